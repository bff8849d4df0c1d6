"""The tight δ of sampling plus dummies. docs/privacy.md derives it."""

from bisect import bisect_left
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate

from augshuffle.mechanisms.fixed_point import ONE, ceil_div, exp_down, float_up
from augshuffle.mechanisms.laws import DummyLaw


@lru_cache(maxsize=64)  # a collection's metrics often have the same noise
def tight_delta(law: DummyLaw, beta: float, epsilon: float) -> float:
    """An upper bound, tight to about 1e-30, on δ at ε for replacing one report's value.

    Replacing a value changes two counts, a and b. With L(k) = 1 − β + β·p(k − 1)/p(k),
    δ = Σ p(a)·p(b)·max(0, L(a) − e^ε·L(b)). The sum is exact in integers, and each of its inputs is
    rounded in the direction that raises it. It is 0 only if the mechanism is ε-DP.
    """
    classes, omitted, omitted_after_one = law.ratio_classes()
    kept, out_of = beta.as_integer_ratio()
    growth = int(exp_down(epsilon) * ONE)

    gains, costs = [], []
    for mass, numerator, denominator in classes:
        top, bottom = (out_of - kept) * denominator + kept * numerator, out_of * denominator
        gains.append((ceil_div(top * ONE, bottom), mass))
        costs.append((growth * top // bottom, mass))
    costs.sort()
    cost_levels = [cost for cost, _ in costs]
    mass_below = [0, *accumulate(mass for _, mass in costs)]
    cost_below = [0, *accumulate(cost * mass for cost, mass in costs)]

    total = 0
    for gain, mass in gains:
        cheaper = bisect_left(cost_levels, gain)
        total += mass * (gain * mass_below[cheaper] - cost_below[cheaper])

    # An outcome with a or b in no class counts as a total loss of privacy.
    outside = (2 - Fraction(beta)) * omitted + Fraction(beta) * omitted_after_one
    return min(1.0, float_up(Fraction(total, ONE**3) + outside / ONE))
