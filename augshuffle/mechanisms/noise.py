"""Quantiles of what the collector sees of one cell: Binomial(count, β) plus the dummies.

A sum over windows or groups has several independent `draws` of dummies. The quantiles are in
floating point, and serve estimates only: no guarantee rests on them.
"""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from augshuffle.mechanisms.laws import DummyLaw, Floats
from augshuffle.mechanisms.privacy import Privacy

_BINS_IN_A_DEVIATION = 256
_DRAWS_FOR_NORMAL = 64
_DEVIATIONS_EACH_WAY = 64
_COUNTS = np.unique(np.r_[np.arange(32), np.ceil(1.1 ** np.arange(36, 440))])


class Noise(NamedTuple):
    """All that a decoder needs to know of a task's privacy settings."""

    beta: float
    dummies: DummyLaw

    @classmethod
    def of(cls, privacy: Privacy) -> "Noise":
        return cls(privacy.beta, privacy.dummies)


class ObservationBounds(NamedTuple):
    """For rising true counts, the bounds that hold all but `tail` of the observations each side.

    Each whole number is spread over the unit around it, so the bounds are smooth in the count.
    """

    counts: Floats
    low: Floats
    high: Floats


class _Grid(NamedTuple):
    """A distribution on bins of equal width: one count to a bin, unless it is very wide."""

    edges: Floats
    masses: Floats

    @classmethod
    def of(cls, law: DummyLaw, draws: int = 1) -> "_Grid":
        """Of the sum of `draws` numbers of dummies."""
        width = math.ceil(math.sqrt(law.variance + 4) / _BINS_IN_A_DEVIATION)
        centre, half = round(law.mean / width), _bins_each_way(law.variance, width)
        masses = law.pmf(width * (centre + np.arange(-half, half)) + width // 2)
        masses = masses / masses.sum()
        if draws == 1:
            return cls(width * (centre + np.arange(-half, half + 1)) - 0.5, masses)
        # Convolve on a circle that is wide enough for the sum, and cut it opposite the sum's mean.
        offsets = np.arange(-half, half)
        half = _bins_each_way(law.variance * draws, width)
        circle = np.zeros(2 * half)
        circle[offsets] = masses
        drift = draws * float(offsets @ masses)
        summed = np.roll(np.fft.irfft(np.fft.rfft(circle) ** draws), half - round(drift))
        middle = draws * law.mean + width * (round(drift) - drift)
        return cls(middle + width * (np.arange(-half, half + 1) - 0.5), summed)

    def quantile(self, share: float) -> float:
        below = np.maximum.accumulate(np.r_[0, np.cumsum(self.masses)])
        return float(np.interp(share, below, self.edges))

    def plus_binomial(self, trials: float, chance: float) -> "_Grid":
        """By characteristic functions. The bins move with the mean, so nothing wraps round."""
        width = round(self.edges[1] - self.edges[0])
        moved = width * round(trials * chance / width)
        angles = 2 * np.pi * np.fft.rfftfreq(len(self.masses), width)
        binomial = (1 + chance * np.expm1(-1j * angles)) ** trials * np.exp(1j * angles * moved)
        return _Grid(self.edges + moved, np.fft.irfft(np.fft.rfft(self.masses) * binomial))


def _bins_each_way(variance: float, width: int) -> int:
    return 1 << int(_DEVIATIONS_EACH_WAY * math.sqrt(variance + 4) / width).bit_length()


@lru_cache(maxsize=256)
def observation_bounds(noise: Noise, tail: float, draws: int = 1) -> ObservationBounds:
    beta, mean, variance = noise.beta, draws * noise.dummies.mean, draws * noise.dummies.variance
    normal = NormalDist().inv_cdf(1 - tail)
    if _is_normal(noise.dummies, draws):
        reach = normal * np.sqrt(variance + _COUNTS * beta * (1 - beta))
        middle = mean + beta * _COUNTS
        return ObservationBounds(_COUNTS, np.maximum.accumulate(middle - reach), middle + reach)
    grid = _Grid.of(noise.dummies, draws)
    dummies_alone = np.array([grid.quantile(tail), grid.quantile(1 - tail)])

    def bounds(count: float) -> Floats:
        sampling = count * beta * (1 - beta)
        if sampling <= variance / 1000:
            return np.array(dummies_alone + beta * count)
        if sampling >= 25 * (variance + 4):
            reach = normal * math.sqrt(sampling + variance)
            return mean + beta * count + np.array([-reach, reach], np.float64)
        both = grid.plus_binomial(count, beta)
        return np.array([both.quantile(tail), both.quantile(1 - tail)])

    low, high = np.maximum.accumulate([bounds(count) for count in _COUNTS]).T
    return ObservationBounds(_COUNTS, low, high)


@lru_cache(maxsize=256)
def dummies_exceed(law: DummyLaw, chance: float, draws: int = 1) -> int:
    """The least number that a cell's dummies exceed with at most this chance."""
    if _is_normal(law, draws):
        # So far out in the tail, Cornish and Fisher's corrections still matter.
        z, deviation = -NormalDist().inv_cdf(chance), math.sqrt(draws * law.variance)
        third, fourth = (max(cumulant / law.variance, 0) for cumulant in higher_cumulants(law))
        correction = (z**2 - 1) / 6 * third + max(z**3 - 3 * z, 0) / 24 * fourth / deviation
        return math.ceil(draws * law.mean + z * deviation + correction)
    return math.ceil(_Grid.of(law, draws).quantile(1 - chance) - 0.5)


def share_below(law: DummyLaw, draws: int, stray: float, counts: Floats) -> Floats:
    """The share of cells below each count, if a cell has its dummies and Poisson(stray) reports."""
    mean, variance = draws * law.mean + stray, draws * law.variance + stray
    if _is_normal(law, draws) or stray > 25 * (draws * law.variance + 4):
        return np.array([NormalDist(mean, math.sqrt(variance)).cdf(count) for count in counts])
    grid = _Grid.of(law, draws).plus_binomial(stray * 1e6, 1e-6)
    return np.interp(counts, grid.edges, np.maximum.accumulate(np.r_[0, np.cumsum(grid.masses)]))


def _is_normal(law: DummyLaw, draws: int) -> bool:
    """Whether the sum is so nearly normal that its grid, which would be large, can be spared."""
    return draws * min(law.variance, 1) >= _DRAWS_FOR_NORMAL


@lru_cache(maxsize=256)
def higher_cumulants(law: DummyLaw) -> tuple[float, float]:
    """The third and fourth, which measure its skew and the weight of its tails."""
    grid = _Grid.of(law)
    offsets = grid.edges[:-1] - grid.edges[:-1] @ grid.masses
    second, third, fourth = (float(offsets**power @ grid.masses) for power in (2, 3, 4))
    return third, fourth - 3 * second**2
