"""How strongly each cell's count suggests that a string's path runs through it.

A *rate* is the number of reports that a string adds to each cell of its path, on average. The
*evidence* of a count is log(P(count | a path of that rate) / P(count | no path)), in nats. "No
path" is measured from the cells themselves, so it covers any dummies, any sum of windows, and the
reports of rare strings.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from augshuffle.crypto.rows import Integers
from augshuffle.mechanisms.laws import Floats
from augshuffle.metrics.string import ROOT_CELLS

MOST_EVIDENCE = 12.0
"""No one cell counts for more than this, for a path or against it."""
_LEVELS_IN_A_DEVIATION, _EVEN_DEVIATIONS, _GROWTH = 4, 8, 1.1
_RATE_SPREAD = np.geomspace(1 / 1.25, 1.25, 5)
_LARGEST_EXACT_RATE = 150


@dataclass(frozen=True)
class Histogram:
    """The share of cells at each level. A level is a range of counts, narrow among common ones."""

    edges: Floats
    """Level i holds the counts from edges[i] up to, but not including, edges[i + 1]."""
    shares: Floats

    def with_path(self, rate: float) -> Floats:
        """The shares among cells that also hold a path of about this rate."""
        added, chances = _reports_added(rate)
        held = np.flatnonzero(self.shares)
        middles = (self.edges[held] + self.edges[held + 1] - 1) / 2
        moved = np.searchsorted(self.edges, middles[:, None] + added, side="right") - 1
        weights = self.shares[held, None] * chances
        return np.bincount(moved.ravel(), weights.ravel(), len(self.edges))[:-1].astype(np.float64)

    def evidence(self, rate: float) -> Floats:
        """For each level. The mean of exp(evidence) over all cells is at most 1."""
        with_path = self.with_path(rate)
        ratio = with_path / np.maximum(self.shares, 1e-300)
        # A count far too high for this rate says little: a commoner string may share the cell.
        above = np.arange(len(ratio)) > np.argmax(with_path)
        ratio = np.where(above, np.maximum(ratio, 1), ratio)
        ratio = np.clip(ratio, math.exp(-MOST_EVIDENCE), math.exp(MOST_EVIDENCE))
        return np.log(ratio / max(1.0, float(ratio @ self.shares)))


class Histograms(NamedTuple):
    first: Histogram
    """Of the cells where paths begin, which are more crowded."""
    later: Histogram
    """Of the cells for all later steps."""

    def evidence(self, rate: float) -> tuple[Floats, Floats]:
        """For each level of first cells, and of later ones. Cells that are set aside give none."""
        return np.r_[self.first.evidence(rate), 0.0], np.r_[self.later.evidence(rate), 0.0]


def level_edges(lowest: float, middle: float, highest: float, deviation: float) -> Floats:
    """Even steps within the noise around `middle`, then steps that grow up to `highest`."""
    step = max(1, round(deviation / _LEVELS_IN_A_DEVIATION))
    reach = step * _LEVELS_IN_A_DEVIATION * _EVEN_DEVIATIONS
    even = np.arange(-reach, reach, step)
    steps = math.log(max(2.0, 2 * (highest - middle) / reach), _GROWTH)
    growing = np.ceil(reach * _GROWTH ** np.arange(math.ceil(steps) + 1))
    edges = round(middle) + np.r_[even, growing]
    return np.unique(np.r_[lowest, edges[edges > lowest]]).astype(np.float64)


@dataclass(frozen=True)
class Cells:
    """Each cell's level. Cells on the paths of strings already found are set aside."""

    edges: Floats
    levels: NDArray[np.uint16]

    @classmethod
    def of(cls, counts: Floats) -> Self:
        low, middle, high = np.quantile(counts[ROOT_CELLS:][: 1 << 16], [0.16, 0.5, 0.84])
        edges = level_edges(counts.min(), middle, counts.max(), (high - low) / 2)
        return cls(edges, (np.searchsorted(edges, counts, side="right") - 1).astype(np.uint16))

    @property
    def _aside(self) -> int:
        return len(self.edges) - 1

    def set_aside(self, cells: Integers) -> None:
        self.levels[cells] = self._aside

    def histograms(self) -> Histograms:
        def histogram(levels: NDArray[np.uint16]) -> Histogram:
            cells = np.bincount(levels, minlength=self._aside + 1)[:-1]
            return Histogram(self.edges, cells / max(1, cells.sum()))

        return Histograms(histogram(self.levels[:ROOT_CELLS]), histogram(self.levels[ROOT_CELLS:]))


def rate_for_evidence(histogram: Histogram, wanted: Floats) -> Floats:
    """The least rates at which a path's cells give this much evidence each, on average."""
    rates = rate_ladder(histogram, 1.25)
    means = []
    for rate in rates:
        means.append(histogram.with_path(rate) @ histogram.evidence(rate))
        if means[-1] >= wanted.max(initial=0):
            break
    return np.interp(wanted, np.maximum.accumulate(means), rates[: len(means)])


def rate_ladder(histogram: Histogram, ratio: float) -> Floats:
    """Rising rates, from one too faint to see to the highest that any cell could hold."""
    widths = np.diff(histogram.edges)
    faintest = float(widths.min()) / 4
    highest = float(histogram.edges[-1] - histogram.edges[0]) / 2
    return faintest * ratio ** np.arange(math.ceil(math.log(highest / faintest, ratio)) + 1)


def _reports_added(rate: float) -> tuple[Floats, Floats]:
    """Numbers of reports, and their chances: Poisson, with a mean that is only about `rate`."""
    if rate > _LARGEST_EXACT_RATE:
        deviations = np.linspace(-4, 4, 201)
        added, chances = rate * 1.2**deviations, np.exp(-(deviations**2) / 2)
    else:
        added = np.arange(2 * rate + 25)
        means = rate * _RATE_SPREAD[:, None]
        log_factorials = np.cumsum(np.log(np.maximum(added, 1)))
        chances = np.exp(added * np.log(means) - means - log_factorials).sum(axis=0)
    return added, chances / chances.sum()
