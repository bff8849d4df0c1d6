"""Each mechanism's distribution of dummies, for a given standard deviation.

`edge` is the most probability to leave on each count that gives a report away, such as 0 dummies.
"""

import math
from collections.abc import Callable

import numpy as np

from augshuffle.errors import InputError
from augshuffle.mechanisms.laws import (
    MAX_MEAN,
    MAX_TABLE_LENGTH,
    AsymmetricGeometric,
    Binomial,
    DummyLaw,
    WeightTable,
)

_MOST_WEIGHT = 2**53 - 1
"""JavaScript reads whole numbers up to this one exactly."""
_EDGE_WEIGHT = 1e5
"""Enough that rounding to whole numbers hardly changes the ratio of neighbouring weights."""


def gaussian(deviation: float, edge: float) -> WeightTable:
    """A discrete Gaussian around its mean, cut off at 0 and at twice the mean."""
    total = max(1.0, deviation * math.sqrt(2 * math.pi))
    reach = math.sqrt(2 * max(0.0, -math.log(edge * total)))
    mean = math.ceil(max(3.0, reach) * deviation)
    if 2 * mean >= MAX_TABLE_LENGTH:
        raise _too_many("sgauss", mean, MAX_TABLE_LENGTH // 2)
    if edge * total * _MOST_WEIGHT < 1:
        raise InputError(
            "sgauss cannot reach so small a delta.", "Raise delta, or choose the mechanism sageo."
        )
    heights = np.exp(-0.5 * (np.arange(-mean, mean + 1) / deviation) ** 2)
    peak = _EDGE_WEIGHT / max(heights[0], _EDGE_WEIGHT / _MOST_WEIGHT)
    weights = np.clip(np.rint(heights * peak), 1, _MOST_WEIGHT).astype(np.int64)
    return WeightTable(tuple(weights.tolist()))


def geometric(deviation: float, edge: float) -> AsymmetricGeometric:
    """The same ratio q on both sides, so the variance is 2q/(1 − q)²."""
    variance = deviation**2
    q = variance / (variance + 1 + math.sqrt(2 * variance + 1))
    nu = max(1, math.ceil(math.log(edge * (1 + q) / (1 - q)) / math.log(q)))
    if nu > MAX_MEAN:
        raise _too_many("sageo", nu, MAX_MEAN)
    return AsymmetricGeometric(nu, q, q)


def binomial(deviation: float, edge: float) -> Binomial:
    trials = math.ceil(max(4 * deviation**2, -math.log2(edge)))
    if trials > 2 * MAX_MEAN:
        raise _too_many("sbin", trials // 2, MAX_MEAN)
    return Binomial(trials)


SHAPES: dict[str, Callable[[float, float], DummyLaw]] = {
    "sgauss": gaussian,
    "sageo": geometric,
    "sbin": binomial,
}


def _too_many(mechanism: str, mean: int, limit: int) -> InputError:
    return InputError(
        f"{mechanism} would need about {mean:,} dummies for every cell, which is past its limit "
        f"of {limit:,}.",
        "Choose a larger epsilon, or fewer windows or metrics.",
    )
