"""Distributions of the number of dummies that a cell gets.

A float parameter stands for the dyadic rational that it denotes. Samplers compare integers only and
cut no tail, so given uniform bits their output has exactly the stated distribution.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from augshuffle.crypto.prf import RandomWords
from augshuffle.crypto.rows import Integers
from augshuffle.errors import InputError
from augshuffle.mechanisms import sampling
from augshuffle.mechanisms.fixed_point import ONE, ceil_div, power_down, power_up

MAX_MEAN = 10**7
MAX_TABLE_LENGTH = 10**5
_NEGLIGIBLE = ONE >> 130
_LEAST_Q_RIGHT = 1e-30
"""Calibration goes down to 1e-19. Far below that, 1/q_right would overflow."""
_MOST_CUT = 4
"""The weight cut off below zero, over the weight that is kept. Calibration stays under 1."""

Floats = NDArray[np.floating[Any]]


class RatioClass(NamedTuple):
    """The counts k that share one value of p(k − 1)/p(k)."""

    mass: int
    """An upper bound on their probability, in units of 1/ONE."""
    numerator: int
    denominator: int


class RatioClasses(NamedTuple):
    """All that the accountant needs of a law. Masses are upper bounds, in units of 1/ONE."""

    classes: list[RatioClass]
    omitted: int = 0
    """The probability that the count is in no class."""
    omitted_after_one: int = 0
    """The probability that the count plus one is in no class."""


class DummyLaw(ABC):
    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def variance(self) -> float: ...

    @abstractmethod
    def pmf(self, counts: NDArray[np.int64]) -> Floats:
        """The probability of each count, in floating point: for estimates, not for privacy."""

    @abstractmethod
    def sample(self, words: RandomWords) -> Integers:
        """One count for each stream of words, with exactly this distribution."""

    @abstractmethod
    def ratio_classes(self) -> RatioClasses: ...


@dataclass(frozen=True)
class Binomial(DummyLaw):
    """The heads in `trials` tosses of a fair coin."""

    trials: int

    def __post_init__(self) -> None:
        if not 1 <= self.trials <= 2 * MAX_MEAN:
            raise InputError(f"trials must be from 1 to {2 * MAX_MEAN:,}, not {self.trials}.")

    @property
    def mean(self) -> float:
        return self.trials / 2

    @property
    def variance(self) -> float:
        return self.trials / 4

    def pmf(self, counts: NDArray[np.int64]) -> Floats:
        trials = self.trials
        heads = np.clip(counts, 0, trials)
        log_gamma = np.vectorize(math.lgamma, otypes=[float])
        log_ways = math.lgamma(trials + 1) - log_gamma(heads + 1) - log_gamma(trials - heads + 1)
        return np.where(heads == counts, np.exp(log_ways - trials * math.log(2)), 0.0)

    def sample(self, words: RandomWords) -> Integers:
        return sampling.heads(self.trials, words, words.everyone())

    def ratio_classes(self) -> RatioClasses:
        # Weights relative to the mode, from there up; the lower half is their mirror image.
        trials = self.trials
        k = (trials + 1) // 2
        weights: dict[int, int] = {}
        low = high = ONE
        total_low = 0
        while high > _NEGLIGIBLE:
            weights[k] = weights[trials - k] = high
            total_low += low if 2 * k == trials else 2 * low
            low, high = low * (trials - k) // (k + 1), ceil_div(high * (trials - k), k + 1)
            k += 1
        # Past k the weights keep falling, so each tail is at most its length times its first.
        tails = 2 * high * (trials - k + 1)

        def mass(weight: int) -> int:
            return ceil_div(weight * ONE, total_low)

        classes = [RatioClass(mass(w), heads, trials - heads + 1) for heads, w in weights.items()]
        return RatioClasses(classes, mass(tails), mass(tails + weights[k - 1]))


@dataclass(frozen=True)
class AsymmetricGeometric(DummyLaw):
    """Proportional to q_left^(ν − k) for 0 ≤ k < ν, and to q_right^(k − ν) from ν on."""

    nu: int
    q_left: float
    q_right: float

    def __post_init__(self) -> None:
        if not 0 <= self.nu <= MAX_MEAN:
            raise InputError(f"nu must be from 0 to {MAX_MEAN:,}, not {self.nu}.")
        largest = 1 - 1 / MAX_MEAN
        if not (0 <= self.q_left <= largest and _LEAST_Q_RIGHT <= self.q_right <= largest):
            raise InputError(
                f"q_left must be at least 0, q_right at least {_LEAST_Q_RIGHT}, and both at most "
                f"{largest}, not {self.q_left} and {self.q_right}."
            )
        # Past this the sampler would keep starting again, and the variance would lose its digits.
        if self.q_left ** (self.nu + 1) / (1 - self.q_left) > _MOST_CUT * self._moments[0]:
            raise InputError(
                f"q_left = {self.q_left} is too near 1 for nu = {self.nu}: nearly all of the "
                "distribution of dummies would lie below zero.",
                "Do not use these settings; init calibrates ones that work.",
            )

    @cached_property
    def _moments(self) -> tuple[float, float, float]:
        """The sums of weight × (k − ν)^j, for j = 0, 1 and 2."""

        def beyond(q: float, start: int) -> Floats:
            odds = q / (1 - q)
            square = start**2 + 2 * start * odds + odds * (1 + 2 * odds)
            return np.multiply([1, start + odds, square], q**start / (1 - q), dtype=np.float64)

        left = beyond(self.q_left, 1) - beyond(self.q_left, self.nu + 1)
        total, first, second = beyond(self.q_right, 0) + left * [1, -1, 1]
        return float(total), float(first), float(second)

    @property
    def mean(self) -> float:
        total, first, _ = self._moments
        return self.nu + first / total

    @property
    def variance(self) -> float:
        total, first, second = self._moments
        return second / total - (first / total) ** 2

    def pmf(self, counts: NDArray[np.int64]) -> Floats:
        weights = np.where(counts < self.nu, self.q_left, self.q_right) ** np.abs(counts - self.nu)
        return np.where(counts >= 0, weights / self._moments[0], 0.0)

    @cached_property
    def _exact(self) -> tuple[Fraction, Fraction, Fraction]:
        """q_left, q_right, and the chance of the left side were nothing cut at zero."""
        left, right = Fraction(self.q_left), Fraction(self.q_right)
        left_weight = left / (1 - left) if self.nu else Fraction(0)
        return left, right, left_weight / (left_weight + 1 / (1 - right))

    def sample(self, words: RandomWords) -> Integers:
        left, right, left_chance = self._exact
        waiting = words.everyone()
        counts = np.empty(len(waiting), np.int64)
        while len(waiting):
            is_left = sampling.coin(left_chance, words, waiting) == 1
            lower, upper = waiting[is_left], waiting[~is_left]
            counts[upper] = self.nu + sampling.geometric(right, words, upper)
            counts[lower] = self.nu - 1 - sampling.geometric(left, words, lower, self.nu)
            waiting = lower[counts[lower] < 0]  # these start again, which conditions on k ≥ 0
        return counts

    def ratio_classes(self) -> RatioClasses:
        left, right, _ = self._exact
        at_zero_low = Fraction(power_down(left, self.nu), ONE)
        at_zero_high = Fraction(power_up(left, self.nu), ONE)
        above_nu = right / (1 - right)
        total_low = (1 - at_zero_high * left) / (1 - left) + above_nu
        weights_and_ratios = [
            (at_zero_high, Fraction(0)),
            ((1 - at_zero_low) / (1 - left), left),
            (above_nu, 1 / right),
        ]
        return RatioClasses(
            [
                RatioClass(math.ceil(ONE * weight / total_low), *ratio.as_integer_ratio())
                for weight, ratio in weights_and_ratios
            ]
        )


@dataclass(frozen=True)
class WeightTable(DummyLaw):
    """k dummies with probability proportional to `weights[k]`."""

    weights: tuple[int, ...]

    def __post_init__(self) -> None:
        if len(self.weights) > MAX_TABLE_LENGTH:
            raise InputError(f"A table holds at most {MAX_TABLE_LENGTH:,} weights.")
        if not all(type(weight) is int and 0 <= weight < 2**63 for weight in self.weights):
            raise InputError("Each weight must be a whole number from 0 to 2^63 − 1.")
        if not any(self.weights):
            raise InputError("A table needs a weight above zero.")

    @cached_property
    def _cumulative(self) -> list[int]:
        return list(accumulate(self.weights))

    @cached_property
    def _choice(self) -> sampling.WeightedChoice:
        return sampling.WeightedChoice(self.weights)

    def _moment(self, power: int) -> Fraction:
        total = sum(weight * k**power for k, weight in enumerate(self.weights))
        return Fraction(total, self._cumulative[-1])

    @cached_property
    def mean(self) -> float:
        return float(self._moment(1))

    @cached_property
    def variance(self) -> float:
        return float(self._moment(2) - self._moment(1) ** 2)

    def pmf(self, counts: NDArray[np.int64]) -> Floats:
        padded = np.array([0, *self.weights, 0], float) / float(self._cumulative[-1])
        return np.take(padded, counts + 1, mode="clip")

    def sample(self, words: RandomWords) -> Integers:
        return self._choice.draw(words, words.everyone())

    def ratio_classes(self) -> RatioClasses:
        total = self._cumulative[-1]
        pairs = list(zip((0, *self.weights), (*self.weights, 0), strict=True))
        classes = [
            RatioClass(ceil_div(weight * ONE, total), before, weight)
            for before, weight in pairs
            if weight
        ]
        before_gaps = sum(before for before, weight in pairs if not weight)
        return RatioClasses(classes, 0, ceil_div(before_gaps * ONE, total))
