"""Estimates of counts, summed over any windows, groups and tasks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from augshuffle.crypto.rows import Integers
from augshuffle.decoding.contract import Tally
from augshuffle.decoding.margins import ALPHA, Error, margin
from augshuffle.mechanisms.laws import Floats
from augshuffle.mechanisms.noise import Noise, dummies_exceed, higher_cumulants, observation_bounds

_MOST_EXACT_CASES = 16
"""Each different number of draws needs its own table of quantiles, which takes time to make."""


@dataclass(frozen=True, eq=False)
class Observed:
    """Counts that are each Binomial(reports, β) plus `draws` numbers of dummies."""

    noise: Noise
    counts: NDArray[Any]
    draws: Integers
    """It broadcasts to the shape of `counts`."""

    @classmethod
    def of(cls, tally: Tally[Any]) -> Self:
        """If all groups have the same draws, the errors that follow are worked out only once."""
        is_even = (tally.draws == tally.draws[:1]).all()
        return cls(tally.noise, tally.counts, tally.draws[: 1 if is_even else None, None])

    @property
    def estimate(self) -> Floats:
        estimate: Floats = (self.counts - self.draws * self.noise.dummies.mean) / self.noise.beta
        return estimate


@dataclass(frozen=True, eq=False)
class Estimated:
    """Unbiased counts, with what is known of their errors."""

    count: Floats
    dummies: Error
    """The part of the error that the dummies cause."""
    variance: Floats
    """Of the whole error: the dummies' and the sampling's. It broadcasts to `count`'s shape."""
    growth: float
    """The most variance that one more report can add."""

    @classmethod
    def of(cls, parts: Sequence[Observed]) -> Self:
        count = sampling = variance = third = fourth = np.zeros(())
        for part in parts:
            beta, dummies, estimate = part.noise.beta, part.noise.dummies, part.estimate
            count = count + estimate
            if beta < 1:
                sampling = sampling + np.maximum(estimate, 0) * (1 / beta - 1)
            variance = variance + part.draws * (dummies.variance / beta**2)
            third_of_one, fourth_of_one = higher_cumulants(dummies)
            third = third + part.draws * (third_of_one / beta**3)
            fourth = fourth + part.draws * (fourth_of_one / beta**4)
        growth = max(1 / part.noise.beta - 1 for part in parts)
        return cls(count, Error(variance, third, fourth), variance + sampling, growth)


def count_columns(parts: Sequence[Observed]) -> dict[str, NDArray[Any]]:
    """An answer's columns for the sum of the parts. `significant` allows for the number of rows."""
    estimated = Estimated.of(parts)
    count, tail = estimated.count, ALPHA / max(estimated.count.size, 1)
    draws = sum((part.draws for part in parts[1:]), parts[0].draws)
    cases = np.unique(draws[draws > 0]).tolist()
    if len({part.noise for part in parts}) > 1 or len(cases) > _MOST_EXACT_CASES:
        low, high, significant = _from_cumulants(estimated, tail)
    else:
        noise, seen = parts[0].noise, sum((part.counts for part in parts[1:]), parts[0].counts)
        low, high = np.zeros((2, *count.shape))
        significant = np.zeros(count.shape, bool)
        for case in cases:
            # Indexing by `...` takes everything, and spares the copies that a mask would make.
            here = ... if draws.size == 1 else np.broadcast_to(draws == case, count.shape)
            low[here], high[here] = exact_interval(noise, seen[here], case)
            significant[here] = seen[here] > dummies_exceed(noise.dummies, tail, case) + 0.5
    return {
        "count": count,
        "stderr": np.full_like(count, np.sqrt(estimated.variance)),
        "ci_low": np.minimum(low, count),
        "ci_high": np.maximum(high, count),
        "significant": significant,
    }


def exact_interval(noise: Noise, seen: NDArray[Any], draws: int = 1) -> tuple[Floats, Floats]:
    """Neyman's interval: the true counts under which `seen` is in neither tail."""
    counts, low, high = observation_bounds(noise, ALPHA / 2, draws)

    def count_at(level: Floats, bound: Floats) -> Floats:
        excess: Floats = level - bound[0]
        if noise.beta == 1:  # each report then moves the bound by exactly one
            return excess
        # Like the estimate itself, the interval goes on below zero.
        below_zero: Floats = np.minimum(excess, 0) / noise.beta
        return np.interp(level, bound, counts) + below_zero

    # Adding 0.0 makes −0.0 into 0.0.
    return np.ceil(count_at(seen - 0.5, high)) + 0.0, np.floor(count_at(seen + 0.5, low))


def _from_cumulants(estimated: Estimated, tail: float) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    count, dummies, variance = estimated.count, estimated.dummies, estimated.variance
    below, above = dummies._replace(variance=variance).deviations()
    threshold = dummies.deviations(tail)[0] * np.sqrt(dummies.variance) + 0.5
    low = np.floor(count - margin(below, variance, 0))
    return low, np.ceil(count + margin(above, variance, estimated.growth)), count > threshold
