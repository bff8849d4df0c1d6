"""The least noise with which several metrics, over many windows, keep to one budget."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

from augshuffle.errors import InputError
from augshuffle.mechanisms.calibration import calibrate
from augshuffle.mechanisms.composition import compose_all, exact_epsilon
from augshuffle.mechanisms.laws import DummyLaw
from augshuffle.mechanisms.privacy import (
    MAX_EPSILON,
    MIN_DELTA,
    MIN_EPSILON,
    Privacy,
    check_ranges,
    law_of,
)
from augshuffle.mechanisms.shapes import SHAPES
from augshuffle.mechanisms.shares import GIVEAWAY_SHARE, window_share
from augshuffle.text import rounded_down, rounded_up

MAX_WEIGHTS = 500_000
"""In all of a collection's tables together. Every command must read and check them."""
_MOST_USED, _ENOUGH_USED = 0.9999, 0.998
"""Of the budget. The first leaves room for another machine's floating point to differ."""
_LEAST_DEVIATION = 0.0008
"""With less, one window of sageo would pass MAX_EPSILON."""

OnWarning = Callable[[str], object]


class Demand(NamedTuple):
    """One metric's claim on the budget."""

    weight: float = 1.0
    """Its variance is to be in inverse proportion to this."""
    is_sparse: bool = False
    """It has so many cells that it must have s1geo, which needs about one dummy for each."""
    cells: int | None = None
    users: int | None = None
    """With `cells`, it tunes β when δ is 0."""


@dataclass(frozen=True)
class Allowance:
    """What the metrics may spend together, over `windows` windows."""

    epsilon: float
    delta: float
    windows: int
    order: float | None = None
    """With an order they get `share` of the budget. Without, they get it all, composed exactly."""
    share: float = 1.0


class _Draft(NamedTuple):
    """Noise whose guarantee for one window has not been worked out yet."""

    mechanism: str
    beta: float
    dummies: DummyLaw


def calibrate_budget(
    allowance: Allowance,
    demands: Sequence[Demand] = (Demand(),),
    mechanism: str | None = None,
    beta: float | None = None,
    on_warning: OnWarning = lambda warning: None,
) -> list[Privacy]:
    """Settings for each demand. By default with sgauss or sageo, whichever gives less error."""
    check_ranges(MIN_EPSILON, allowance.delta, 1.0 if beta is None else beta)
    if mechanism is not None:
        law_of(mechanism)
        return _calibrate(allowance, demands, mechanism, beta)[1]
    if not allowance.delta or all(demand.is_sparse for demand in demands):
        return _calibrate(allowance, demands, "s1geo", beta)[1]
    try:
        gaussian = _calibrate(allowance, demands, "sgauss", beta)
    except InputError as refusal:  # sageo reaches further, so its refusal is the one to give
        deviation, geometric = _calibrate(allowance, demands, "sageo", beta)
        if deviation > _gaussian_deviation(allowance, demands, beta):
            on_warning(
                f"{refusal.cause} So the noise is sageo, with up to 40% more error. Fewer windows "
                "or metrics, or a larger epsilon or delta, would allow sgauss."
            )
        return geometric
    try:
        return min(gaussian, _calibrate(allowance, demands, "sageo", beta), key=itemgetter(0))[1]
    except InputError:
        return gaussian[1]


def _calibrate(
    allowance: Allowance, demands: Sequence[Demand], mechanism: str, beta: float | None
) -> tuple[float, list[Privacy]]:
    """Also gives the standard deviation that a metric of weight 1 gets."""
    _check_choice(allowance, demands, mechanism, beta)
    impure = sum(mechanism != "s1geo" and not demand.is_sparse for demand in demands)
    delta_each = allowance.delta * allowance.share / allowance.windows / max(1, impure)
    edge = 0.45 * GIVEAWAY_SHARE * delta_each  # a release has two edges, and a little to spare

    def drafts(deviation: float) -> list[Privacy | _Draft]:
        made: dict[Demand, Privacy | _Draft] = {}
        for demand in set(demands):
            own = max(_LEAST_DEVIATION, deviation / math.sqrt(demand.weight))
            if demand.is_sparse or mechanism == "s1geo":
                made[demand] = _pure(
                    own, Demand() if allowance.delta or demand.is_sparse else demand
                )
            else:
                made[demand] = _Draft(mechanism, beta or 1.0, SHAPES[mechanism](own, edge))
        chosen = [made[demand] for demand in demands]
        _check_length(chosen)
        return chosen

    guess = _gaussian_deviation(allowance, demands, beta) / 2  # from below, where tables are short
    deviation = _least_deviation(lambda tried: _used(allowance, drafts(tried)), guess)
    chosen = drafts(deviation)
    finished = {each: _finish(each, delta_each) for each in set(chosen)}
    return deviation, [finished[each] for each in chosen]


def _check_choice(
    allowance: Allowance, demands: Sequence[Demand], mechanism: str, beta: float | None
) -> None:
    if mechanism == "table":
        raise InputError(
            "A table of your own cannot be calibrated to a total over windows.",
            "Choose sgauss, sageo, sbin or s1geo.",
        )
    if mechanism != "s1geo" and not allowance.delta:
        raise InputError(f"{mechanism} needs a delta above 0.", "For pure DP choose s1geo.")
    if beta is not None and (mechanism == "s1geo" or any(each.is_sparse for each in demands)):
        raise InputError("For a total over windows, s1geo sets beta itself.", "Leave beta out.")


def _check_length(drafts: Sequence[Privacy | _Draft]) -> None:
    length = sum(len(getattr(each.dummies, "weights", ())) for each in drafts)
    if length > MAX_WEIGHTS:
        raise InputError(
            f"sgauss would need tables of {length:,} weights, and the limit is {MAX_WEIGHTS:,}.",
            "Choose sageo, a larger epsilon, or fewer windows or metrics.",
        )


def _pure(deviation: float, tuning: Demand) -> Privacy:
    """The s1geo whose privacy loss has about the variance of Gaussian noise's."""
    epsilon = min(MAX_EPSILON, rounded_down(2 / deviation))
    if epsilon < MIN_EPSILON:
        raise InputError(
            f"The budget would leave s1geo an epsilon of about {epsilon:.2g} in each window, and "
            f"the least is {MIN_EPSILON}.",
            "Choose a larger epsilon or delta, or fewer windows or metrics.",
        )
    return calibrate(epsilon, 0.0, "s1geo", users=tuning.users, items=tuning.cells)


def _used(allowance: Allowance, noises: Sequence[Privacy | _Draft]) -> float:
    """How much of the allowance these would take. Above 1, it is too much."""
    epsilon, delta, windows = allowance.epsilon, allowance.delta, allowance.windows
    if allowance.order is not None:
        share = windows * window_share(noises, epsilon, delta, allowance.order)
        return math.sqrt(share / allowance.share)  # so that it falls as 1/deviation, like ε
    if not delta:
        pure = [(each, windows) for each in noises if isinstance(each, Privacy)]
        return compose_all(pure).epsilon / epsilon
    return exact_epsilon([(each, windows) for each in noises], delta) / epsilon


def _gaussian_deviation(
    allowance: Allowance, demands: Sequence[Demand], beta: float | None
) -> float:
    """A little over what true Gaussian noise would need."""
    weight = sum(demand.weight for demand in demands)
    if not allowance.delta:
        return 4 * allowance.windows * math.sqrt(weight) / allowance.epsilon
    tail = -math.log(allowance.delta)
    shift = math.sqrt(2 * (tail + allowance.epsilon)) - math.sqrt(2 * tail)
    return math.sqrt(2 * allowance.windows * weight / allowance.share) / shift * (beta or 1)


def _least_deviation(used: Callable[[float], float], guess: float) -> float:
    """One that uses nearly all of the budget. `used` falls about as 1/deviation does."""
    too_little, enough, tried = 0.0, math.inf, guess
    for step in range(60):
        use = used(tried)
        if use <= _MOST_USED:
            enough = tried
        else:
            too_little = tried
        if _ENOUGH_USED <= use <= _MOST_USED or enough < max(too_little * 1.0005, _LEAST_DEVIATION):
            break
        tried *= min(4.0, max(0.25, use / ((_ENOUGH_USED + _MOST_USED) / 2)))
        if too_little and math.isfinite(enough) and (step > 5 or not too_little < tried < enough):
            tried = math.sqrt(too_little * enough)
        elif step > 5:
            tried *= 1.5 if too_little else 1 / 1.5  # the use has stalled, so get past the answer
    if not math.isfinite(enough):
        raise InputError("No noise keeps to this budget.", "Choose a larger epsilon or delta.")
    return enough


def _finish(noise: Privacy | _Draft, delta_each: float) -> Privacy:
    """States one window's guarantee, at a δ such that all the windows' add up to the budget's."""
    if isinstance(noise, Privacy):
        return noise
    delta = max(MIN_DELTA, rounded_down(delta_each))
    epsilon = max(MIN_EPSILON, rounded_up(exact_epsilon([(noise, 1)], delta)))
    if epsilon > MAX_EPSILON:
        raise InputError(
            f"The budget would give one window an epsilon of {epsilon:g}, and the most is "
            f"{MAX_EPSILON:g}.",
            "Choose a smaller epsilon.",
        )
    return Privacy(epsilon, delta, *noise)
