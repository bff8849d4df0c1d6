"""A model of how strings are spelled, so that the search tries likely bytes first.

It only steers the search: the bound on false strings does not rest on the model being right.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from augshuffle.decoding.string.alphabet import SYMBOLS, generic
from augshuffle.decoding.string.contexts import Tables, by_context
from augshuffle.mechanisms.laws import Floats
from augshuffle.metrics.string import END

_SURPRISE = 0.01
"""The chance that is kept for symbols unlike any in the examples."""
_LEAST_TO_COMPARE, _MOST_TO_COMPARE = 20, 200


@dataclass(frozen=True)
class Spelling:
    """A state stands for what matters of the bytes so far. A string starts in state END."""

    log_chances: NDArray[np.float32]
    """By state and next symbol."""
    following: NDArray[np.uint16]
    """The next state, by state and next symbol."""

    @classmethod
    def learn(cls, examples: Sequence[bytes]) -> Self:
        """By context, as suits words and names; or by position, as suits hashes and UUIDs."""
        if len(examples) < _LEAST_TO_COMPARE:
            return cls._of(by_context(examples))
        taught, tested = examples[:_MOST_TO_COMPARE:2], examples[1:_MOST_TO_COMPARE:2]
        trials = {method: cls._of(method(taught)) for method in (by_context, _by_position)}
        best = min(trials, key=lambda way: sum(trials[way].costs(each).sum() for each in tested))
        return cls._of(best(examples))

    @classmethod
    def _of(cls, tables: Tables) -> Self:
        chances, following = tables
        chances *= 1 - _SURPRISE
        chances += (_SURPRISE * generic().mean(axis=0)).astype(np.float32)
        return cls(np.log(chances, out=chances), following)

    def costs(self, spelling: bytes) -> Floats:
        """−log P, for each byte and for the end."""
        state, costs = END, []
        for symbol in (*spelling, END):
            costs.append(-self.log_chances[state, symbol])
            state = self.following[state, symbol]
        return np.array(costs, np.float64)


def _by_position(examples: Sequence[bytes]) -> Tables:
    """With Witten-Bell smoothing. After n bytes, the state is n − 1."""
    times = np.zeros((SYMBOLS, SYMBOLS), np.float32)
    for example in examples:
        times[[END, *range(len(example))], [*example, END]] += 1
    anywhere = (times.sum(axis=0) + generic().mean(axis=0)) / (times.sum() + 1)
    kinds = np.count_nonzero(times, axis=1)[:, None] + 1
    chances = (times + kinds * anywhere) / (times.sum(axis=1)[:, None] + kinds)
    following = np.repeat((np.arange(SYMBOLS) + 1) % SYMBOLS, SYMBOLS).reshape(SYMBOLS, SYMBOLS)
    return chances.astype(np.float32), following.astype(np.uint16)
