"""How far a weighted sum of noisy counts may be from the truth."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from augshuffle.mechanisms.laws import Floats

ALPHA = 0.05
"""The chance that an interval misses the truth."""
_TAIL = 0.02
"""Less than ALPHA / 2, which leaves room for the approximations."""
_TINY = 1e-300


class Error(NamedTuple):
    """The cumulants of an estimate's error, which add up over independent sources of noise."""

    variance: Floats
    third: Floats
    fourth: Floats

    def deviations(self, tail: float = _TAIL) -> tuple[Floats, Floats]:
        """How many standard deviations the truth may be below the estimate, and above it.

        This is the Cornish-Fisher expansion with only the terms that widen the interval: the
        others overshoot on noise as skewed as a geometric distribution.
        """
        z = NormalDist().inv_cdf(1 - tail)
        variance = np.maximum(self.variance, _TINY)
        skew = self.third / variance / np.sqrt(variance)
        kurtosis = np.maximum(self.fourth / variance / variance, 0)
        heavy = z + (z**3 - 3 * z) / 24 * kurtosis
        below, above = (np.maximum(heavy, z + (z**2 - 1) / 6 * side * skew) for side in (1, -1))
        cantelli = (1 / tail - 1) ** 0.5  # no distribution at all needs more
        return np.minimum(below, cantelli), np.minimum(above, cantelli)


def margin(deviations: Floats, variance: Floats, growth: Floats | float) -> Floats:
    """The distance d that is `deviations` standard deviations, if the variance there is
    `variance + growth * d`.

    Under sampling, reports that the shuffler dropped add variance that the counts do not show.
    """
    if not np.any(growth):
        return deviations * np.sqrt(variance)
    half = deviations**2 * growth / 2
    distance: Floats = half + np.sqrt(half**2 + deviations**2 * variance)
    return distance
