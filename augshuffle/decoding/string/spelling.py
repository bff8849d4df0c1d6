"""A model of how strings are spelled, so that the search tries likely bytes first.

It predicts each byte from the few before it, with Kneser-Ney smoothing. It only steers the search:
whether a string is shown never rests on the model being right.
"""

import string
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from augshuffle.crypto.rows import Integers
from augshuffle.mechanisms.laws import Floats
from augshuffle.metrics.string import END

SYMBOLS = END + 1
"""The 256 bytes, and the end. As the symbol before a byte, END stands for the string's start."""
_LONGEST_CONTEXT = 6
_DISCOUNT = 0.85
_GENERIC_WEIGHT = 30
"""Until it has seen about this many symbols, the model leans on what any text is like."""
_SURPRISE = 0.01
_MOST_SYMBOLS, _MOST_STATES = 60_000, 24_000


@dataclass(frozen=True)
class Spelling:
    """A state stands for the last few symbols. A string starts in state END."""

    log_chances: NDArray[np.float32]
    """By state and next symbol."""
    following: NDArray[np.uint16]
    """The next state, by state and next symbol."""

    @classmethod
    def learn(cls, examples: Sequence[bytes]) -> Self:
        text = _joined(examples)
        symbols, contexts = text[1:], _contexts(text)
        states = _number_states(contexts)
        size = max(SYMBOLS, *(int(numbers.max(initial=0)) + 1 for numbers in states))
        chances = np.empty((size, SYMBOLS), np.float32)
        following = np.empty((size, SYMBOLS), np.uint16)

        pairs = np.unique(text[:-1] * SYMBOLS + symbols)
        singles = np.bincount(pairs % SYMBOLS, minlength=SYMBOLS)
        chances[:SYMBOLS] = (singles + _GENERIC_WEIGHT * _generic()) / (
            len(pairs) + _GENERIC_WEIGHT
        )
        following[:SYMBOLS] = np.arange(SYMBOLS)

        for order, state in enumerate(states):
            at = np.flatnonzero(state >= 0)
            own, first = np.unique(state[at], return_index=True)
            if order:  # a state begins as a copy of the one that forgets its oldest symbol
                shorter = states[order - 1][at[first]]
                chances[own], following[own] = chances[shorter], following[shorter]
            _mix_in(chances, state[at], symbols[at], contexts[order + 1][at])
            if order + 1 < len(states):
                longer = np.r_[states[order + 1][1:], -1]
                at = np.flatnonzero(longer >= 0)
                following[state[at], symbols[at]] = longer[at]
        chances += _SURPRISE * (_generic().mean(axis=0) - chances)
        return cls(np.log(chances, out=chances), following)

    def costs(self, spelling: bytes) -> Floats:
        """−log P, for each byte and for the end."""
        state, costs = END, []
        for symbol in (*spelling, END):
            costs.append(-self.log_chances[state, symbol])
            state = self.following[state, symbol]
        return np.array(costs, np.float64)


def _joined(examples: Sequence[bytes]) -> Integers:
    """The first examples that fit, with END before and after each."""
    text = [END]
    for example in examples:
        if len(text) < _MOST_SYMBOLS:
            text += [*example, END]
    return np.array(text, np.int64)


def _contexts(text: Integers) -> list[Integers]:
    """For 1, 2, … symbols of context, a number for the context of each symbol after the first.

    A context that would reach back past its string's start is negative, and unlike any other.
    """
    oldest, contexts = text[:-1], [text[:-1]]
    unlike = -1 - np.arange(len(oldest))
    for _ in range(_LONGEST_CONTEXT):
        too_long = (contexts[-1] < 0) | (oldest == END)
        oldest = np.roll(oldest, 1)
        numbers = np.unique(contexts[-1] * SYMBOLS + oldest, return_inverse=True)[1]
        contexts.append(np.where(too_long, unlike, numbers))
    return contexts


def _number_states(contexts: list[Integers]) -> list[Integers]:
    """The state of each context, or −1. If there are too many, the rarest get no state."""
    longer = contexts[1:_LONGEST_CONTEXT]
    seen = [np.bincount(context[context >= 0], minlength=1) for context in longer]
    least = 1
    while sum(np.count_nonzero(times >= least) for times in seen) > _MOST_STATES:
        least += 1
    states, taken = [contexts[0]], SYMBOLS
    for context, times in zip(longer, seen, strict=True):
        kept = times >= least
        numbers = np.where(kept, taken + np.cumsum(kept) - 1, -1)
        states.append(np.where(context >= 0, numbers[np.maximum(context, 0)], -1))
        taken += int(kept.sum())
    return states


def _mix_in(
    chances: NDArray[np.float32], states: Integers, symbols: Integers, longer: Integers
) -> None:
    """Kneser-Ney: a symbol counts once for each longer context in which it followed the state."""
    once = np.unique(longer * SYMBOLS + symbols, return_index=True)[1]
    pairs, times = np.unique(states[once] * SYMBOLS + symbols[once], return_counts=True)
    state, symbol = np.divmod(pairs, SYMBOLS)
    own, index, kinds = np.unique(state, return_inverse=True, return_counts=True)
    totals = np.bincount(index, times)
    chances[own] *= (_DISCOUNT * kinds / totals).astype(np.float32)[:, None]
    chances[state, symbol] += (times - _DISCOUNT) / totals[index]


@cache
def _generic() -> Floats:
    """P(next symbol | the one before) in UTF-8 text of which nothing else is known."""
    groups = [
        list(string.ascii_lowercase.encode()),
        list(string.digits.encode()),
        list(f"{string.ascii_uppercase}{string.punctuation} ".encode()),
        [END],
        list(range(0xC2, 0xF5)),  # the first byte of a longer character
        list(range(0x80, 0xC0)),  # its further bytes
        list(range(SYMBOLS)),
    ]
    rows = np.zeros((SYMBOLS, SYMBOLS))
    for before, shares in [
        (slice(0, 0x80), [0.53, 0.17, 0.19, 0.07, 0.03, 0.0, 0.01]),
        (slice(0x80, 0xC0), [0.08, 0.01, 0.04, 0.07, 0.42, 0.37, 0.01]),
        (slice(0xC0, END), [0.0, 0.0, 0.0, 0.0, 0.0, 0.99, 0.01]),
        (slice(END, SYMBOLS), [0.42, 0.12, 0.22, 0.03, 0.2, 0.0, 0.01]),
    ]:
        for group, share in zip(groups, shares, strict=True):
            rows[before, group] += share / len(group)
    return rows
