"""The least noise that delivers a guarantee, by the paper's bounds or by exact accounting."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from augshuffle.errors import InputError
from augshuffle.mechanisms.accountant import tight_delta
from augshuffle.mechanisms.fixed_point import exp_down, float_up
from augshuffle.mechanisms.laws import MAX_MEAN, AsymmetricGeometric, Binomial, Floats, WeightTable
from augshuffle.mechanisms.privacy import MIN_BETA, Privacy, check_ranges, law_of
from augshuffle.mechanisms.shapes import gaussian

DEFAULT_DELTA = 1e-12


def calibrate(
    epsilon: float,
    delta: float = DEFAULT_DELTA,
    mechanism: str = "sageo",
    *,
    beta: float | None = None,
    calibration: str = "exact",
    users: int | None = None,
    items: int | None = None,
    weights: Sequence[int] | None = None,
) -> Privacy:
    """Settings that are (epsilon, delta)-DP; for s1geo delta is always 0.

    `beta` defaults to 1. For s1geo it defaults to the value of least error for `users` reports over
    `items` items, or without those to the paper's. `weights` is for the table mechanism.
    """
    law_of(mechanism)
    check_ranges(epsilon, delta, 1.0 if beta is None else beta)
    if calibration not in ("exact", "paper"):
        raise InputError(f"Unknown calibration {calibration!r}.", "Choose exact or paper.")
    check_users(users)
    if (mechanism == "table") != (weights is not None):
        raise InputError("The table mechanism needs weights, and no other takes them.")
    exact = calibration == "exact"

    if mechanism == "s1geo":
        return _s1geo(epsilon, beta, exact, items / users if users and items else None)
    beta = 1.0 if beta is None else float(beta)
    if weights is not None:
        return Privacy(epsilon, delta, mechanism, beta, WeightTable(tuple(weights)))
    if delta == 0:
        raise InputError(f"{mechanism} needs a delta above 0.", "For pure DP choose s1geo.")
    fit = {"sbin": _sbin, "sgauss": _sgauss, "sageo": _sageo}[mechanism]
    return Privacy(epsilon, delta, mechanism, beta, fit(epsilon, delta, beta, exact))


def check_users(users: int | None) -> None:
    if users is not None and not 1 <= users <= 10**15:
        raise InputError(f"users must be from 1 to 10^15, not {users}.")


def paper_trials(epsilon: float, delta: float, beta: float = 1.0) -> int:
    """The least M with 4β·exp(−η²M/2) ≤ δ and η ≥ 0."""
    growth = 1 + math.expm1(epsilon / 2) / beta

    def passes(trials: int) -> bool:
        eta = (growth - 1 - 2 / trials) / (growth + 1)
        return eta >= 0 and 4 * beta * math.exp(-(eta**2) * trials / 2) <= delta

    return _least(passes, lowest=1, guess=1)


def _sbin(epsilon: float, delta: float, beta: float, exact: bool) -> Binomial:
    def passes(trials: int) -> bool:
        return tight_delta(Binomial(trials), beta, epsilon) <= delta

    trials = (_gaussian_trials if exact else paper_trials)(epsilon, delta, beta)
    if trials > 1.9 * MAX_MEAN:  # with room for the search below to overshoot
        raise InputError(
            f"sbin would need about {trials // 2:,} dummies for every item, which is past the "
            f"limit of about {MAX_MEAN:,}.",
            "Choose sageo or s1geo, or a larger epsilon.",
        )
    return Binomial(_least(passes, lowest=1 if exact else trials, guess=trials))


def _sgauss(epsilon: float, delta: float, beta: float, exact: bool) -> WeightTable:
    if not exact:
        raise InputError("The paper has no sgauss.", "Use exact calibration.")
    ratio, least = 1.001, 0.1  # the search is over standard deviations of least × ratio^step

    def law(step: int) -> WeightTable:
        return gaussian(least * ratio**step, delta / 20)

    def passes(step: int) -> bool:
        return tight_delta(law(step), beta, epsilon) <= delta

    deviation = math.sqrt(_gaussian_trials(epsilon, delta, beta)) / 2
    return law(_least(passes, lowest=0, guess=round(math.log(deviation / least, ratio))))


def _gaussian_trials(epsilon: float, delta: float, beta: float) -> int:
    """Where the search starts: M, were the noise Gaussian (Balle and Wang, 2018, theorem 8)."""

    def passes(trials: int) -> bool:
        shift = beta * math.sqrt(8 / trials)
        near, far = (math.erfc((epsilon / shift + s * shift / 2) / 2**0.5) / 2 for s in (-1, 1))
        return near - math.exp(epsilon) * far <= delta

    return _least(passes, lowest=1, guess=1)


def _sageo(epsilon: float, delta: float, beta: float, exact: bool) -> AsymmetricGeometric:
    if not exact and beta < -math.expm1(-epsilon / 2):
        raise InputError(
            f"The paper's sageo needs beta of at least {-math.expm1(-epsilon / 2):.6g} at this "
            f"epsilon, not {beta}.",
            "Raise beta, or use exact calibration.",
        )
    # The count that gains a report may multiply the odds by e^rise, the other by the rest.
    rise = _best_rise(epsilon, beta) if exact and beta < 1 else epsilon / 2
    keep, up = Fraction(beta), exp_down(rise)
    # Not e^(rise − ε): this way up/down stays under the accountant's own lower bound on e^ε.
    down = up / exp_down(epsilon) * (1 + Fraction(1, 10**50))
    q_left = float_up(max(Fraction(0), (down - 1 + keep) / keep))
    q_right = float_up(keep / (up - 1 + keep))

    def passes(nu: int) -> bool:
        if not exact:
            total = q_left * (1 - q_left**nu) / (1 - q_left) + 1 / (1 - q_right)
            if 2 / total * q_left**nu * (1 - (1 - beta) * math.exp(epsilon / 2)) > delta:
                return False
        return tight_delta(AsymmetricGeometric(nu, q_left, q_right), beta, epsilon) <= delta

    return AsymmetricGeometric(_least(passes, lowest=0, guess=0), q_left, q_right)


def _best_rise(epsilon: float, beta: float) -> float:
    """The split of ε between the distribution's two sides that gives the least variance."""

    def variance(rise: Floats) -> Floats:
        q_left = np.maximum(0, (np.expm1(rise - epsilon) + beta) / beta)
        q_right = beta / (np.expm1(rise) + beta)
        total: Floats = q_left / (1 - q_left) ** 2 + q_right / (1 - q_right) ** 2
        return total

    # Below this the left side is already empty, and the right one only gets wider.
    lowest = max(0.0, epsilon + math.log1p(-beta))
    return _minimise(variance, lowest, epsilon)


def _s1geo(
    epsilon: float, beta: float | None, exact: bool, items_per_user: float | None
) -> Privacy:
    papers, ceiling = -math.expm1(-epsilon / 2), -math.expm1(-epsilon)

    def error(beta: Floats) -> Floats:
        q = beta / ((1 - beta) * math.expm1(epsilon))
        dummies: Floats = (items_per_user or 0) * q / ((1 - q) * beta) ** 2
        return (1 - beta) / beta + dummies

    if beta is None:
        # The margin keeps the mean number of dummies within MAX_MEAN.
        highest = ceiling / (1 + 10 * math.exp(-epsilon) / MAX_MEAN) - 1e-15
        beta = _minimise(error, MIN_BETA, highest) if exact and items_per_user else papers
    elif not exact:
        raise InputError(
            "The paper's s1geo sets beta itself.", "Leave beta out, or use exact calibration."
        )
    keep = Fraction(beta)
    growth = exp_down(epsilon) * (1 - Fraction(1, 10**50))
    if keep >= (1 - keep) * (growth - 1):
        raise InputError(f"s1geo needs beta below {ceiling:.6g} at this epsilon, not {beta}.")
    q_right = float_up(keep / ((1 - keep) * (growth - 1)))
    return Privacy(epsilon, 0.0, "s1geo", beta, AsymmetricGeometric(0, 0.0, q_right))


def _least(passes: Callable[[int], bool], lowest: int, guess: int) -> int:
    """The least integer from `lowest` that passes, given that all above it pass too."""
    low, high, step = guess - 1, guess, 1
    while not passes(high):
        low, high, step = high, high + step, 2 * step
    if high == guess:
        while low >= lowest and passes(low):
            low, high, step = max(lowest - 1, low - step), low, 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if passes(middle) else (middle, high)
    return high


def _minimise(function: Callable[[Floats], Floats], low: float, high: float) -> float:
    """Where a function with one valley is least, strictly between the two ends."""
    for _ in range(5):
        grid = np.linspace(low, high, 130)
        best = 1 + int(np.argmin(function(grid[1:-1])))
        low, high = grid[best - 1], grid[best + 1]
    return float(grid[best])
