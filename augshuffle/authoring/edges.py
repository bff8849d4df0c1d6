"""The edges of a number's buckets, from its range."""

import math
from fractions import Fraction

from augshuffle.errors import InputError
from augshuffle.metrics.number import MAX_BUCKETS, MAX_EDGE

LINEAR_BUCKETS = 100
BUCKETS_IN_A_DOUBLING = 8


def linear_edges(low: float, high: float, buckets: int | None = None) -> list[float]:
    buckets = LINEAR_BUCKETS if buckets is None else buckets
    _check(low, high, buckets, least=1)
    # In decimal, so that 0 to 1 in ten steps has 0.3, and not 0.30000000000000004.
    first, last = Fraction(repr(low)), Fraction(repr(high))
    return [float(first + (last - first) * step / buckets) for step in range(buckets + 1)]


def log_edges(low: float, high: float, buckets: int | None = None) -> list[float]:
    """The first bucket is from 0 to `low`. Each of the rest is wider than the last by one ratio."""
    _check(low, high, 2 if buckets is None else buckets, least=2)
    if low < 1 / MAX_EDGE:
        raise InputError(
            f"A log scale needs a range that begins above 0, not at {low:g}.",
            "Begin at the smallest value that matters: a bucket from 0 up to it is added.",
        )
    span = math.log(high) - math.log(low)
    steps = buckets - 1 if buckets else max(1, round(BUCKETS_IN_A_DOUBLING * span / math.log(2)))
    width = span / steps
    inner = (_readable(low * math.exp(width * step), width / 6) for step in range(1, steps))
    return [0.0, low, *inner, high]


def _readable(edge: float, tolerance: float) -> float:
    """With the fewest digits that keep it within this share of itself."""
    rounded = (float(f"{edge:.{digits}g}") for digits in range(1, 17))
    return next((each for each in rounded if abs(each - edge) <= tolerance * edge), edge)


def _check(low: float, high: float, buckets: int, least: int) -> None:
    if not -MAX_EDGE <= low < high <= MAX_EDGE:  # NaN fails this too
        raise InputError(
            f"The range must rise, and lie within ±{MAX_EDGE:g}, but it is {low:g} to {high:g}."
        )
    if not least <= buckets <= MAX_BUCKETS:
        raise InputError(f"There must be from {least} to {MAX_BUCKETS:,} buckets, not {buckets:,}.")
