"""Intervals for strings that are shown only because their counts came out high enough.

Near the threshold, a string is found when the noise is in its favour, so its plain estimate is too
high. Here a string counts as found when its estimate, plus a second error of the same size that
stands for the luck of the search, passes its threshold. Estimates are then conditional on that.
"""

import math
from functools import cache
from statistics import NormalDist

import numpy as np

from augshuffle.decoding.margins import ALPHA, margin
from augshuffle.decoding.string.fit import Counted
from augshuffle.mechanisms.laws import Floats

_Z = NormalDist().inv_cdf(1 - ALPHA / 2)
_FARTHEST_BELOW = -1.0
"""In standard errors. If a string was found further below its threshold, the threshold is wrong."""


def columns(counted: Counted, growth: float, thresholds: Floats | None) -> dict[str, Floats]:
    """`growth` is the variance that each further report adds. Listed strings have no thresholds."""
    count, variance = counted.count, counted.variance
    stderr, deviations = np.sqrt(variance), np.full(len(count), _Z)
    low, high = count - _Z * stderr, count + margin(deviations, variance, growth)
    if thresholds is not None:
        above = np.maximum((count - thresholds) / np.maximum(stderr, 1e-9), _FARTHEST_BELOW)
        truth, mean, upper = _estimates_when_found()
        low = np.maximum(count + stderr * np.interp(above, upper, truth - upper), 0)
        count = np.maximum(count + stderr * np.interp(above, mean, truth - mean), 0)
    return {
        "count": count,
        "stderr": stderr,
        "ci_low": np.floor(low),
        "ci_high": np.ceil(np.maximum(high, count)),
    }


@cache
def _estimates_when_found() -> tuple[Floats, Floats, Floats]:
    """True counts; and for each, the mean and the upper quantile of the estimate, if it is found.

    All are in standard errors above the threshold.
    """
    truth, normal = np.linspace(-9, 9, 181), NormalDist()
    z = truth / math.sqrt(2)
    mills = np.array([normal.pdf(each) / (math.erfc(-each / math.sqrt(2)) / 2) for each in z])
    mean = truth + mills / math.sqrt(2)
    return truth, mean, mean + _Z * np.sqrt(1 - mills * (mills + z) / 2)
