"""Exact draws for many cells at once. Each function gives one number for each of the `chosen`.

Only whole numbers are compared, and no tail is cut. So given uniform words, each output has exactly
the stated distribution. docs/privacy.md has the argument.
"""

from bisect import bisect_right
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate

import numpy as np

from augshuffle.crypto.prf import WORD_BITS, RandomWords
from augshuffle.crypto.rows import Integers

_STEPS_IN_A_DRAW = 128
_TOSSES_IN_A_DRAW = 4096


class WeightedChoice:
    """Draws k with probability `weights[k] / sum(weights)`, for whole weights of any size.

    The weights cut [0, 1) into intervals, and a uniform number U picks one. The first word of U is
    nearly always enough. When it equals the first word of a boundary, more words are drawn.
    """

    def __init__(self, weights: Iterable[int]) -> None:
        self._sums = list(accumulate(weights))
        total, largest = self._sums[-1], (1 << WORD_BITS) - 1
        boundaries = [min((part << WORD_BITS) // total, largest) for part in self._sums]
        self._boundaries = np.array(boundaries, np.uint64)

    def draw(self, words: RandomWords, chosen: Integers) -> Integers:
        boundaries = self._boundaries >> np.uint64(WORD_BITS - words.bits)
        first = words.take(chosen)
        drawn = np.searchsorted(boundaries, first).astype(np.int64)
        for tie in np.flatnonzero(boundaries[drawn] == first):
            drawn[tie] = self._break_tie(int(first[tie]), words, chosen[tie : tie + 1])
        return drawn

    def _break_tie(self, prefix: int, words: RandomWords, one: Integers) -> int:
        """Lengthens U until [prefix, prefix + 1) / 2^bits lies inside a single interval."""
        bits, total = words.bits, self._sums[-1]
        while True:
            lowest = bisect_right(self._sums, (prefix * total) >> bits)
            if (prefix + 1) * total <= self._sums[lowest] << bits:
                return lowest
            prefix, bits = (prefix << words.bits) | int(words.take(one)[0]), bits + words.bits


def coin(chance: Fraction, words: RandomWords, chosen: Integers) -> Integers:
    """1 with this chance, and otherwise 0."""
    weights = chance.denominator - chance.numerator, chance.numerator
    return WeightedChoice(weights).draw(words, chosen)


def heads(tosses: int, words: RandomWords, chosen: Integers) -> Integers:
    """The heads in so many tosses of a fair coin."""
    total = np.zeros(len(chosen), np.int64)
    for done in range(0, tosses, _TOSSES_IN_A_DRAW):
        total += _binomial(min(_TOSSES_IN_A_DRAW, tosses - done)).draw(words, chosen)
    return total


def geometric(
    ratio: Fraction, words: RandomWords, chosen: Integers, give_up_at: int | None = None
) -> Integers:
    """k ≥ 0 with probability (1 − ratio)·ratio^k.

    With `give_up_at`, an output from that number up says only that k is at least that number.
    """
    choice = _geometric_steps(ratio)
    total, going_on = np.zeros(len(chosen), np.int64), np.arange(len(chosen))
    while len(going_on) and (give_up_at is None or total[going_on[0]] < give_up_at):
        steps = choice.draw(words, chosen[going_on])
        total[going_on] += steps
        going_on = going_on[steps == _STEPS_IN_A_DRAW]  # what is left is geometric again
    return total


@lru_cache(maxsize=64)
def _binomial(tosses: int) -> WeightedChoice:
    return WeightedChoice(
        accumulate(range(tosses), lambda ways, k: ways * (tosses - k) // (k + 1), initial=1)
    )


@lru_cache(maxsize=256)
def _geometric_steps(ratio: Fraction) -> WeightedChoice:
    """The last outcome stands for the whole tail: at least so many steps."""
    top, bottom, last = ratio.numerator, ratio.denominator, _STEPS_IN_A_DRAW
    stops = [(bottom - top) * top**k * bottom ** (last - 1 - k) for k in range(last)]
    return WeightedChoice([*stops, top**last])
