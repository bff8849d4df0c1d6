"""Quantiles of what the collector sees of one item: Binomial(count, β) plus the dummies.

They are in floating point, and serve estimates only: no guarantee rests on them.
"""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from augshuffle.mechanisms.laws import DummyLaw, Floats
from augshuffle.mechanisms.privacy import Privacy

_CELLS_IN_A_DEVIATION = 256
_DEVIATIONS_EACH_WAY = 64
_COUNTS = np.unique(np.r_[np.arange(32), np.ceil(1.1 ** np.arange(36, 440))])


class ObservationBounds(NamedTuple):
    """For rising true counts, the bounds that hold all but `tail` of the observations each side.

    Each whole number is spread over the unit around it, so the bounds are smooth in the count.
    """

    counts: Floats
    low: Floats
    high: Floats


class _Cells(NamedTuple):
    """A law on cells of equal width. It is one count to a cell unless the law is very wide."""

    edges: Floats
    masses: Floats

    @classmethod
    def of(cls, law: DummyLaw) -> "_Cells":
        deviation = math.sqrt(law.variance + 4)
        width = math.ceil(deviation / _CELLS_IN_A_DEVIATION)
        half = 1 << int(_DEVIATIONS_EACH_WAY * deviation / width).bit_length()
        edges = width * (round(law.mean / width) + np.arange(-half, half + 1))
        masses = law.pmf(edges[:-1] + width // 2)
        return cls(edges - 0.5, masses / masses.sum())

    def quantile(self, share: float) -> float:
        below = np.maximum.accumulate(np.r_[0, np.cumsum(self.masses)])
        return float(np.interp(share, below, self.edges))

    def plus_binomial(self, trials: float, chance: float) -> "_Cells":
        """By characteristic functions. The cells move with the mean, so nothing wraps round."""
        width = self.edges[1] - self.edges[0]
        moved = width * round(trials * chance / width)
        angles = 2 * np.pi * np.fft.rfftfreq(len(self.masses), width)
        binomial = (1 + chance * np.expm1(-1j * angles)) ** trials * np.exp(1j * angles * moved)
        return _Cells(self.edges + moved, np.fft.irfft(np.fft.rfft(self.masses) * binomial))


@lru_cache(maxsize=8)
def observation_bounds(privacy: Privacy, tail: float) -> ObservationBounds:
    law, beta, cells = privacy.dummies, privacy.beta, _Cells.of(privacy.dummies)
    dummies_alone = np.array([cells.quantile(tail), cells.quantile(1 - tail)])
    normal = NormalDist().inv_cdf(1 - tail)

    def bounds(count: float) -> Floats:
        sampling = count * beta * (1 - beta)
        if sampling <= law.variance / 1000:
            return np.array(dummies_alone + beta * count)
        if sampling >= 25 * (law.variance + 4):
            reach = normal * math.sqrt(sampling + law.variance)
            return law.mean + beta * count + np.array([-reach, reach], np.float64)
        both = cells.plus_binomial(count, beta)
        return np.array([both.quantile(tail), both.quantile(1 - tail)])

    low, high = np.maximum.accumulate([bounds(count) for count in _COUNTS]).T
    return ObservationBounds(_COUNTS, low, high)


@lru_cache(maxsize=8)
def dummies_exceed(law: DummyLaw, chance: float) -> int:
    """The least number that an item's dummies exceed with at most this chance."""
    return math.ceil(_Cells.of(law).quantile(1 - chance) - 0.5)
