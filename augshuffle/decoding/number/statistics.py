"""The sum, mean and quantiles of a number, with intervals. docs/results.md explains the method.

Each rests on a weighted sum of the cells' counts. Arrays have the cells on their first axis and
the groups on their last.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from augshuffle.decoding.counts import Estimated, Observed
from augshuffle.decoding.margins import Error, margin
from augshuffle.mechanisms.laws import Floats
from augshuffle.metrics import Number

SWAMPED_TAIL = 1e-4
"""The chance that a group with no values is given a mean and quantiles."""
_ROUNDING = 1e-6
"""Of a report: more than floating point loses, so that an exact tie stays a tie."""
_TINY = 1e-30
"""Stands in for zero where it would be divided by."""


class Interval(NamedTuple):
    """Each has an entry for each group."""

    value: Floats
    low: Floats
    high: Floats

    def only_where(self, is_known: NDArray[np.bool_]) -> "Interval":
        return Interval(*(np.where(is_known, each, np.nan) for each in self))


def cell_values(kind: Number) -> Floats:
    """The value that each cell stands for. The cell of missing values gets 0."""
    edges = np.array(kind.edges)
    return np.concatenate([np.repeat(edges, 2)[1:-1], [edges[0], edges[-1], 0]])


class Distribution:
    """The estimated counts of a number's cells. `total` is their true sum, if that is known."""

    def __init__(self, kind: Number, parts: Sequence[Observed], total: int | None) -> None:
        estimated = Estimated.of(parts)
        self._kind, self._edges = kind, np.array(kind.edges)
        self._values = cell_values(kind)[:, None]
        self._is_value = (np.arange(kind.cells) != kind.missing_cell)[:, None].astype(float)
        self._dummies = Error(*(cumulant[:, 0] for cumulant in estimated.dummies))
        self._growth, self._knows_total = estimated.growth, total is not None
        self._counts = np.ascontiguousarray(estimated.count.T)
        self._variance = estimated.variance.T + np.full((kind.cells, 1), _TINY)
        if total is not None:  # generalised least squares: the noisiest cells give way most
            shares = self._variance / self._variance.sum(0)
            self._counts = self._counts + shares * (total - self._counts.sum(0))
        self._count = self._counts[:-1].sum(0)
        if_empty = Error(*(cumulant * kind.missing_cell for cumulant in self._dummies))
        noise = if_empty.deviations(SWAMPED_TAIL)[0] * np.sqrt(if_empty.variance)
        self._has_values = self._count > np.maximum(noise, 0.5)

    def sum(self) -> Interval:
        scale = np.abs(self._edges).max()  # so that fourth powers stay finite
        weights = self._centred(self._values / scale, self._variance)
        error = self._error(weights, self._variance, 1, self._coin_variance(scale))
        value = (self._values * self._counts).sum(0)
        below, above = self._margins(weights, error)
        return Interval(value, value - scale * below, value + scale * above)

    def mean(self) -> Interval:
        """Fieller's interval: the m for which the sum of (value − m) cannot be told from zero."""
        least, most = self._edges[[0, -1]]
        scale, count = most - least, np.where(self._has_values, self._count, 1)
        value = np.clip((self._values * self._counts).sum(0) / count, least, most)
        offsets = self._is_value * (self._values - value) / scale
        excess = (offsets * self._counts).sum(0) / count  # not 0 only if the value was clipped
        weights = self._centred(offsets - excess * self._is_value, self._variance)
        error = self._error(weights, self._variance, 1, self._coin_variance(scale))
        ones = self._centred(self._is_value, self._variance)
        count_variance = (ones**2 * self._variance).sum(0)
        covariance = (ones * weights * self._variance).sum(0)
        ends = []
        for side, z in zip((-1, 1), error.deviations(), strict=True):
            growth = self._growth * np.maximum(side * weights, 0).max(0)
            # The end's distance d solves a·d² − 2b·d − c = 0. If a ≤ 0, nothing bounds it.
            a = np.maximum(count**2 - z**2 * count_variance, _TINY)
            b, c = z**2 * (growth * count / 2 - side * covariance), z**2 * error.variance
            distance = np.where(a > _TINY, (b + np.sqrt(b**2 + a * c)) / a, np.inf)
            ends.append(np.clip(value + scale * (excess + side * distance), least, most))
        says_something = (ends[0] > least) | (ends[1] < most)
        return Interval(value, *ends).only_where(self._has_values & says_something)

    def quantile(self, share: float) -> Interval:
        """Its interval runs between the edges that are surely below it and surely above it."""
        up_to_edge, variance, sizes = self._at_edges
        surplus = up_to_edge - share * self._count
        weights = self._centred(np.array([1 - share, -share, 0])[:, None, None], variance)
        below, above = self._margins(weights, self._error(weights, variance, sizes))

        is_below, is_above = surplus + above < -_ROUNDING, surplus - below > _ROUNDING
        padded = np.concatenate([[-np.inf], self._edges, [np.inf]])
        low = padded[np.logical_and.accumulate(is_below).sum(0)]
        high = padded[-1 - np.logical_and.accumulate(is_above[::-1]).sum(0)]
        value = self._value_at(_buckets_in_deficit(surplus))
        says_something = np.isfinite(low) | np.isfinite(high)
        return Interval(value, low, high).only_where(self._has_values & says_something)

    def _value_at(self, buckets: Floats) -> Floats:
        """The value that has this many buckets' reports below it, such as 3.4.

        A bucket's values are taken to be spread evenly, as far as their mean allows. By Markov's
        inequality, a mean at one edge leaves no room for a quantile elsewhere.
        """
        bucket = np.minimum(buckets.astype(int), self._kind.buckets - 1)
        rank, groups = np.clip(buckets - bucket, 1e-9, 1 - 1e-9), np.arange(len(bucket))
        noise = np.sqrt(self._dummies.variance) + 1e-12  # pulls a faint bucket's mean to its middle
        lower, upper = (np.maximum(self._counts[2 * bucket + up, groups], noise) for up in (0, 1))
        mean = upper / (lower + upper)
        place = np.clip(buckets - bucket, 1 - (1 - mean) / rank, mean / (1 - rank))
        values: Floats = np.interp(bucket + place, np.arange(len(self._edges)), self._edges)
        return values

    @cached_property
    def _at_edges(self) -> tuple[Floats, Floats, Floats]:
        """Each edge parts the cells into three sets: values up to it, values past it, and missing.

        This gives the first set's count, each set's variance, and each set's number of cells.
        """
        within = self._up_to_each_edge(self._variance)
        beyond = np.maximum(self._variance[:-1].sum(0) - within, 0)
        variance = np.array(np.broadcast_arrays(within, beyond, self._variance[-1]))
        cells = 2.0 * np.arange(len(self._edges))[:, None] + 1
        sizes = np.array([cells, self._kind.missing_cell - cells, np.ones_like(cells)])
        return self._up_to_each_edge(self._counts), variance, sizes

    def _up_to_each_edge(self, of_cells: Floats) -> Floats:
        end = self._kind.below_cell
        in_buckets = of_cells[0:end:2] + of_cells[1:end:2]
        return np.cumsum(np.concatenate([of_cells[end : end + 1], in_buckets]), axis=0)

    def _centred(self, weights: Floats, variance: Floats) -> Floats:
        """The weights that the cells' errors have, once the counts are fitted to a known total."""
        if not self._knows_total:
            return weights
        centred: Floats = weights - (weights * variance).sum(0) / variance.sum(0)
        return centred

    def _error(self, weights: Floats, variance: Floats, cells: Any, extra: Any = 0) -> Error:
        """Of a weighted sum of sets of cells, given each set's variance and number of cells."""
        squares = weights * weights
        return Error(
            (squares * variance).sum(0) + extra,
            self._dummies.third * (squares * weights * cells).sum(0),
            self._dummies.fourth * (squares * squares * cells).sum(0),
        )

    def _margins(self, weights: Floats, error: Error) -> tuple[Floats, Floats]:
        """How far the true weighted sum may be below its estimate, and above it."""
        below, above = (
            margin(z, error.variance, self._growth * np.maximum(side * weights, 0).max(0))
            for side, z in zip((-1, 1), error.deviations(), strict=True)
        )
        return below, above

    def _coin_variance(self, scale: float) -> Floats:
        """A bound on what rounding to edges adds to a sum: n·p(1 − p)·width² for each bucket."""
        end = self._kind.below_cell
        lower, upper = self._counts[0:end:2], self._counts[1:end:2]
        in_bucket = np.maximum(lower + upper, 0)
        # As in Agresti and Coull's interval, a side that got no report is taken to have a few.
        lower, upper = (np.maximum(side, 0) + 2 * (1 + self._growth) for side in (lower, upper))
        tosses = np.minimum(lower * upper / (lower + upper), in_bucket / 4)
        variance: Floats = (np.diff(self._edges) / scale) ** 2 @ tosses
        return variance


def _buckets_in_deficit(surplus: Floats) -> Floats:
    """Over how many buckets the line through the edges' surpluses is negative.

    That is where it crosses zero. If noise makes it cross several times, this lies among them.
    """
    deficit, size = np.maximum(-surplus, 0), np.abs(surplus) + 1e-300
    buckets: Floats = ((deficit[:-1] + deficit[1:]) / (size[:-1] + size[1:])).sum(0)
    return buckets
