"""A beam search along the paths of cells, for strings of about one rate.

The search takes a path's first two steps as the string's tag, and never computes a tag itself.
tags.py does that, and the bound on false strings relies on the separation.
"""

import math
from dataclasses import dataclass
from hashlib import sha256
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from augshuffle.crypto.rows import Integers
from augshuffle.decoding.string.alphabet import SYMBOLS
from augshuffle.decoding.string.spelling import Spelling
from augshuffle.mechanisms.laws import Floats
from augshuffle.metrics.string import END, ROOT_CELLS, TAG_BYTES, String

Bytes = NDArray[np.uint8]
Scores = NDArray[np.int8]

_UNITS = 4
"""Scores are whole quarters of a nat. In one byte each, 257 of them are added at once."""
HIGHEST_COST = 16
"""In nats. With more, a step's score would not fit in a byte."""
_PRIOR = math.log(100 / 256**TAG_BYTES)
"""The log odds that a given tag has a string of this rate, if about 100 strings have the rate."""
_LONGEST_PERIOD = 4
"""Of a run, in bytes: enough for any one character."""
_REPEAT_COST = 2
_BLOCK = 2048
_STEPS_AHEAD = 12
"""Each step gets one twelfth of the work that is left, so the beam narrows smoothly."""
_OVERRUN = 0.25
"""A walk may exceed its work by this share, so that the longest strings still reach their ends."""


class Candidate(NamedTuple):
    log_chance: float
    """The log chance that somebody sent it, before its tag is checked."""
    tag: bytes
    spelling: bytes


class Walked(NamedTuple):
    candidates: list[Candidate]
    """The likeliest first."""
    work: int
    """How many prefixes were hashed."""


@dataclass(frozen=True)
class _Beam:
    """Prefixes of one length, in the order of their tags."""

    prefixes: Bytes
    states: NDArray[np.uint16]
    log_odds: Floats
    """The log odds that a string begins with the prefix, against no string having its tag."""
    log_rest: Floats
    """The same for the other possibilities: its tag has no string, or one that already ended."""

    def take(self, which: Integers) -> "_Beam":
        return _Beam(
            self.prefixes[which], self.states[which], self.log_odds[which], self.log_rest[which]
        )

    def log_totals(self, log_odds: Floats) -> Floats:
        """For each prefix, `log_rest` plus the sum of these odds over all that share its tag."""
        tags = self.prefixes[:, :TAG_BYTES].copy().view(f"S{TAG_BYTES}").ravel()
        starts = np.flatnonzero(np.r_[True, tags[1:] != tags[:-1]])
        totals = np.logaddexp(np.logaddexp.reduceat(log_odds, starts), self.log_rest[starts])
        return np.repeat(totals, np.diff(np.r_[starts, len(tags)]))


def scores(nats: Floats) -> Scores:
    quarters: Floats = np.rint(np.maximum(nats, -HIGHEST_COST) * _UNITS)
    return quarters.astype(np.int8)


def bases(kind: String, prefixes: Bytes) -> Integers:
    """`String.base` of each row, several times as fast."""
    head = np.frombuffer(kind.salt + b"n", np.uint8)
    rows = np.hstack([np.broadcast_to(head, (len(prefixes), len(head))), prefixes])
    messages = rows.view(f"V{rows.shape[1]}").ravel().tolist()
    digests = np.frombuffer(b"".join([sha256(message).digest() for message in messages]), ">u8")
    offsets: Integers = (digests[::4] % (kind.cells - ROOT_CELLS - END)).astype(np.int64)
    return ROOT_CELLS + offsets


class Walk:
    """Prefixes with one tag compete: once one is clearly right, its misspellings are dropped."""

    def __init__(
        self, kind: String, evidence: Scores, costs: Scores, spelling: Spelling, floor: float
    ) -> None:
        """`evidence` has a score for each cell. Prefixes with a log chance below `floor` go."""
        self._kind, self._floor = kind, floor
        self._first = evidence[:ROOT_CELLS] / _UNITS + _PRIOR
        self._next = sliding_window_view(evidence, SYMBOLS)
        self._costs, self._following = costs, spelling.following

    def run(self, work: int, most_candidates: int) -> Walked:
        """Hashes about `work` prefixes at most: see _OVERRUN."""
        beam, done = self._tags(work // _STEPS_AHEAD)
        left = work
        candidates: list[Candidate] = []
        for length in range(self._kind.max_length + 1):
            if not len(beam.states):
                break
            left -= len(beam.states)
            beam, ended = self._step(beam, self._width(length, work, left), most_candidates)
            candidates = sorted(candidates + ended, reverse=True)[:most_candidates]
        return Walked(candidates, done + work - left)

    def _width(self, length: int, work: int, left: int) -> int:
        """How many prefixes may grow longer than `length` bytes."""
        if not (steps_left := self._kind.max_length - length):
            return 0
        narrowest = int(_OVERRUN * work / self._kind.max_length)
        return min(work // _STEPS_AHEAD, max(narrowest, left // min(_STEPS_AHEAD, steps_left)))

    def _tags(self, width: int) -> tuple[_Beam, int]:
        # The second step seldom makes up for a first that is far behind.
        roots = np.flatnonzero(self._first > self._floor - HIGHEST_COST / 2)
        roots = roots[_best(self._first[roots], width)]
        heads = roots.astype(">u2").view(np.uint8).reshape(-1, 2)
        no_end = np.r_[np.zeros(END), -HIGHEST_COST][None]
        states = np.zeros(len(roots), np.uint16)
        root, byte, gain = self._children(heads, scores(no_end), states, self._first[roots], width)
        log_odds = self._first[roots][root] + gain
        tags = np.column_stack([heads[root], byte.astype(np.uint8)])
        beam = _Beam(tags, np.full(len(tags), END, np.uint16), log_odds, np.zeros(len(tags)))
        return beam.take(np.flatnonzero(byte != END)), len(roots)

    def _step(self, beam: _Beam, width: int, most_ended: int) -> tuple[_Beam, list[Candidate]]:
        log_chances = beam.log_odds - beam.log_totals(beam.log_odds)
        parent, symbol, gain = self._children(
            beam.prefixes, self._costs, beam.states, log_chances, max(2 * width, len(beam.states))
        )
        beam = beam.take(parent)
        if not len(parent):
            return beam, []
        log_odds, ends = beam.log_odds + gain, symbol == END
        log_chances = log_odds - beam.log_totals(log_odds)
        likely = log_chances > self._floor

        ended = np.flatnonzero(likely & ends)
        ended = ended[_best(log_chances[ended], most_ended)]
        candidates = [
            Candidate(chance, row[:TAG_BYTES].tobytes(), row[TAG_BYTES:].tobytes())
            for chance, row in zip(log_chances[ended].tolist(), beam.prefixes[ended], strict=True)
        ]
        going = np.flatnonzero(likely & ~ends)
        children = _Beam(
            np.column_stack([beam.prefixes, symbol.astype(np.uint8)]),
            self._following[beam.states, symbol],
            log_odds,
            beam.log_totals(np.where(ends, log_odds, -np.inf)),
        )
        return children.take(going[_best(log_chances[going], width)]), candidates

    def _children(
        self,
        prefixes: Bytes,
        costs: Scores,
        states: NDArray[np.uint16],
        log_chances: Floats,
        most: int,
    ) -> tuple[Integers, Integers, Floats]:
        """The likeliest next steps: each one's parent, its symbol, and the log odds it adds."""
        bar, held = self._floor, 0
        places, gains = [np.zeros(0, np.int64)], [np.zeros(0)]
        for start in range(0, len(states), _BLOCK):
            block = slice(start, start + _BLOCK)
            sums = self._next[bases(self._kind, prefixes[block])]
            sums += _cheap_repeats(costs[states[block]], prefixes[block, TAG_BYTES:])
            needed = np.clip(np.floor((bar - log_chances[block]) * _UNITS), -128, 127)
            passed = np.flatnonzero(sums > needed.astype(np.int8)[:, None])
            places.append(passed + start * SYMBOLS)
            gains.append(sums.ravel()[passed] / _UNITS)
            held += len(passed)
            # Thinning as we go bounds the memory, even if every cell is high.
            if held > 2 * most or (held > most and block.stop >= len(states)):
                place, gain = np.concatenate(places), np.concatenate(gains)
                keys = log_chances[place // SYMBOLS] + gain
                best = _best(keys, most)
                places, gains, held = [place[best]], [gain[best]], most
                bar = keys[best].min(initial=0)
        parent, symbol = np.divmod(np.concatenate(places), SYMBOLS)
        return parent, symbol, np.concatenate(gains)


def _cheap_repeats(costs: Scores, spelled: Bytes) -> Scores:
    """After `--` or `abab`, carrying on the run costs little, whatever the model says."""
    for period in range(1, min(_LONGEST_PERIOD, spelled.shape[1] // 2) + 1):
        rows = np.flatnonzero(spelled[:, -1] == spelled[:, -1 - period])
        for back in range(2, period + 1):
            rows = rows[spelled[rows, -back] == spelled[rows, -back - period]]
        expected = rows, spelled[rows, -period]
        costs[expected] = np.maximum(costs[expected], -_REPEAT_COST * _UNITS)
    return costs


def _best(values: Floats, count: int) -> Integers:
    """The places of the highest values, in their old order. Of equal ones, the first win."""
    if len(values) <= count or count == 0:
        return np.arange(min(len(values), count))
    lowest = np.partition(values, -count)[-count]
    kept = values > lowest
    kept[np.flatnonzero(values == lowest)[: count - np.count_nonzero(kept)]] = True
    return np.flatnonzero(kept)
