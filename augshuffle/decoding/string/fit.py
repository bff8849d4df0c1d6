"""How many reports each string had, by weighted least squares on the cells of its path."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from augshuffle.crypto.rows import Integers
from augshuffle.decoding.contract import Tally
from augshuffle.decoding.string.paths import Paths
from augshuffle.mechanisms.laws import Floats
from augshuffle.metrics.string import ROOT_CELLS, String

_ROUNDS = 25
_OUTLIERS = 1e-4
"""This share of the cells is cut down to size, so that a few huge counts spoil no estimate."""
_OUTLYING_DEVIATIONS = 6


@dataclass(frozen=True)
class Counted:
    count: Floats
    variance: Floats
    """From the dummies, the sampling, each client's choice of a step, and other strings."""

    def __add__(self, other: "Counted") -> "Counted":
        return Counted(self.count + other.count, self.variance + other.variance)


class _Background(NamedTuple):
    """What a cell holds besides the found strings: dummies, and the reports of rare strings."""

    mean: Floats
    variance: Floats
    ceiling: Floats

    @classmethod
    def measure(cls, counts: Integers, taken: Integers) -> "_Background":
        """Each field has two entries: for the cells where paths begin, and for the others."""
        free = np.ones(len(counts), bool)
        free[taken] = False
        figures = []
        for region in (slice(ROOT_CELLS), slice(ROOT_CELLS, None)):
            sample = counts[region][free[region]] if free[region].any() else counts[region]
            ceiling = np.quantile(sample, 1 - _OUTLIERS)
            sample = np.minimum(sample, ceiling)
            figures.append((sample.mean(), max(sample.var(), _OUTLIERS), ceiling))
        return cls(*np.array(figures).T)

    def at(self, cells: Integers) -> "_Background":
        region = (cells >= ROOT_CELLS).astype(np.int64)
        return _Background(*(field[region] for field in self))

    def excess(self, counts: Integers, load: Floats) -> Floats:
        """Over what is expected, in cells to which strings add `load` reports."""
        most = self.ceiling - self.mean + _OUTLYING_DEVIATIONS * np.sqrt(np.maximum(load, 0))
        excess: Floats = np.minimum(counts - self.mean - load, most)
        return excess

    def weights(self, load: Floats) -> Floats:
        return 1 / (self.variance + np.maximum(load, 0))


class Fit:
    """The found strings are fitted together, as their paths may cross."""

    def __init__(self, tally: Tally[String], spellings: Sequence[bytes]) -> None:
        self._kind, self._counts, self._beta = tally.kind, tally.counts[0], tally.noise.beta
        self._spellings, found = spellings, Paths.of(self._kind, spellings)
        self._background = _Background.measure(self._counts, found.cells)
        self._load = np.zeros(len(self._counts))
        used, place, sharing = np.unique(found.cells, return_inverse=True, return_counts=True)
        self.found, load = self._solve(found, place, sharing[place])
        self._load[used] = np.bincount(place, load) / sharing

    def listed(self, items: Sequence[str]) -> Counted:
        """Each item that was not found is fitted by itself, to what the found strings leave."""
        spellings = [self._kind.spelling(item) for item in items]
        paths = Paths.of(self._kind, spellings)
        steps = np.arange(len(paths.cells))
        alone = self._solve(paths, steps, np.ones_like(steps))[0]
        place = {spelling: row for row, spelling in enumerate(self._spellings, len(items))}
        rows = np.array([place.get(each, row) for row, each in enumerate(spellings)], np.int64)
        return Counted(
            np.r_[alone.count, self.found.count][rows],
            np.r_[alone.variance, self.found.variance][rows],
        )

    def _solve(self, paths: Paths, place: Integers, sharing: Integers) -> tuple[Counted, Floats]:
        """Steps with the same `place` share a cell. Also returns the load on each step's cell."""
        counts, background = self._counts[paths.cells], self._background.at(paths.cells)
        fixed = self._load[paths.cells]
        # Other strings only ever add to a cell, so a path's lowest cell is a safe place to start.
        rates = np.maximum(np.minimum.reduceat(counts - background.mean - fixed, paths.starts), 0)
        for _ in range(_ROUNDS):
            load = fixed + np.bincount(place, paths.spread(rates))[place]
            weights = background.weights(load)
            # Strings that share a cell each take a part of its excess, or they would overshoot.
            excess = paths.sums(weights * background.excess(counts, load))
            rates = rates + excess / paths.sums(weights * sharing)
        scale = paths.steps / self._beta
        count = rates * scale
        # The weights treat the number of reports as Poisson. It is fixed, so its variance goes.
        variance = np.maximum(scale**2 / paths.sums(weights) - np.maximum(count, 0), 0)
        return Counted(count, variance), load
