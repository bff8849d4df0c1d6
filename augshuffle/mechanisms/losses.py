"""The distribution of the privacy loss, which adds up over releases.

Each step rounds the distribution towards more loss, and sums positive terms only, so the result is
an upper bound up to floating point's relative error. docs/privacy.md has the method.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from augshuffle.mechanisms.fixed_point import ONE
from augshuffle.mechanisms.laws import DummyLaw, Floats

_MOST_POINTS = 4096
_NEGLIGIBLE = 1e-40
_LEAST_STEP = 1e-12


class CellLoss(NamedTuple):
    """The loss from one cell's count: `values[i]` has probability `masses[i]`."""

    values: Floats
    masses: Floats
    infinite: float
    """The probability of a count that gives the report away."""


@lru_cache(maxsize=256)
def cell_losses(dummies: DummyLaw, beta: float) -> tuple[CellLoss, CellLoss]:
    """Of the cell that gains a report, and of the cell that loses it. They are independent."""
    classes, omitted, omitted_after_one = dummies.ratio_classes()
    masses = np.array([each.mass / ONE for each in classes])
    odds = 1 - beta + beta * np.array([each.numerator / each.denominator for each in classes])
    impossible = float(masses[odds == 0].sum())
    masses, odds = masses[odds > 0], odds[odds > 0]
    values = np.log(odds)
    return (
        CellLoss(values, masses * odds, (omitted + beta * omitted_after_one) / ONE),
        CellLoss(-values, masses, omitted / ONE + impossible),
    )


class Losses(NamedTuple):
    """A loss of `step` × (first + i) has probability `masses[i]`."""

    step: float
    first: int
    masses: Floats
    infinite: float

    @classmethod
    def of_one_release(cls, dummies: DummyLaw, beta: float) -> "Losses":
        gain, loss = cell_losses(dummies, beta)
        step = max(2 * float(np.abs(gain.values).max()) / (_MOST_POINTS // 2), _LEAST_STEP)
        return cls.on_grid(*gain, step).plus(cls.on_grid(*loss, step))

    @property
    def values(self) -> Floats:
        return self.step * (self.first + np.arange(len(self.masses), dtype=np.float64))

    @classmethod
    def on_grid(cls, values: Floats, masses: Floats, infinite: float, step: float) -> "Losses":
        """Splits each mass between two grid points, keeping its probability under both inputs."""
        below = np.floor(values / step).astype(np.int64)
        raised = masses * np.clip(np.expm1(below * step - values) / math.expm1(-step), 0, 1)
        first = int(below.min())
        summed = np.bincount(np.r_[below, below + 1] - first, np.r_[masses - raised, raised])
        return cls(step, first, np.asarray(summed, float), infinite)

    def coarsened(self, step: float) -> "Losses":
        if step <= self.step:
            return self
        return self.on_grid(self.values, self.masses, self.infinite, step)

    def plus(self, other: "Losses") -> "Losses":
        left, right = self.coarsened(other.step), other.coarsened(self.step)
        masses = np.convolve(left.masses, right.masses)
        kept = np.flatnonzero(masses >= min(_NEGLIGIBLE, masses.max()))
        start, end = int(kept[0]), int(kept[-1]) + 1
        infinite = left.infinite + right.infinite + masses[:start].sum() + masses[end:].sum()
        total = Losses(left.step, left.first + right.first + start, masses[start:end], infinite)
        return total.coarsened(total.step * (1 + (end - start > _MOST_POINTS)))

    def times(self, count: int) -> "Losses":
        if count == 1:
            return self
        half = self.times(count // 2)
        return half.plus(half).plus(self) if count % 2 else half.plus(half)

    def delta_at(self, epsilon: float) -> float:
        return self.infinite - float(self.masses @ np.expm1(np.minimum(epsilon - self.values, 0)))

    def epsilon_at(self, delta: float) -> float:
        """Infinite if no ε is enough."""
        if not self.infinite <= delta:
            return math.inf
        low, high = 0.0, max(0.0, float(self.values[-1]))
        for _ in range(45):
            middle = (low + high) / 2
            low, high = (low, middle) if self.delta_at(middle) <= delta else (middle, high)
        return high
