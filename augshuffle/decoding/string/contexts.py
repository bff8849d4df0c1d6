"""Predicting each byte from the few before it, with Kneser-Ney smoothing."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from augshuffle.crypto.rows import Integers
from augshuffle.decoding.string.alphabet import SYMBOLS, generic
from augshuffle.metrics.string import END

Tables = tuple[NDArray[np.float32], NDArray[np.uint16]]
"""By state and next symbol: the symbol's chance, and the state that it leads to."""

_LONGEST_CONTEXT = 6
_DISCOUNT = 0.85
_GENERIC_WEIGHT = 30
"""Until it has seen about this many symbols, the model leans on what any text is like."""
_MOST_SYMBOLS, _MOST_STATES = 60_000, 24_000


def by_context(examples: Sequence[bytes]) -> Tables:
    """A state is a context that the examples have. Those of one symbol are numbered by it."""
    text = _joined(examples)
    symbols, contexts = text[1:], _contexts(text)
    states = _number_states(contexts)
    size = max(SYMBOLS, *(int(numbers.max(initial=0)) + 1 for numbers in states))
    chances = np.empty((size, SYMBOLS), np.float32)
    following = np.empty((size, SYMBOLS), np.uint16)

    pairs = np.unique(text[:-1] * SYMBOLS + symbols)
    singles = np.bincount(pairs % SYMBOLS, minlength=SYMBOLS)
    chances[:SYMBOLS] = (singles + _GENERIC_WEIGHT * generic()) / (len(pairs) + _GENERIC_WEIGHT)
    following[:SYMBOLS] = np.arange(SYMBOLS)

    longer_contexts = [*contexts[1:], np.arange(len(symbols))]
    for order, (state, longer) in enumerate(zip(states, longer_contexts, strict=True)):
        at = np.flatnonzero(state >= 0)
        if order:  # a state begins as a copy of the one that forgets its oldest symbol
            own, first = np.unique(state[at], return_index=True)
            shorter = states[order - 1][at[first]]
            chances[own], following[own] = chances[shorter], following[shorter]
        _mix_in(chances, state[at], symbols[at], longer[at])
        if order + 1 < len(states):
            after = np.r_[states[order + 1][1:], -1]
            at = np.flatnonzero(after >= 0)
            following[state[at], symbols[at]] = after[at]
    return chances, following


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
    for _ in range(_LONGEST_CONTEXT - 1):
        too_long = (contexts[-1] < 0) | (oldest == END)
        oldest = np.roll(oldest, 1)
        numbers = np.unique(contexts[-1] * SYMBOLS + oldest, return_inverse=True)[1]
        contexts.append(np.where(too_long, unlike, numbers))
    return contexts


def _number_states(contexts: list[Integers]) -> list[Integers]:
    """The state of each context, or −1. If there are too many, the rarest get no state."""
    longer = contexts[1:]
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
