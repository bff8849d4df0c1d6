"""The passes of a search. Common strings come first, and teach it how rarer ones are spelled."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from augshuffle.decoding.string import effort
from augshuffle.decoding.string.evidence import Cells, rate_for_evidence, rate_ladder
from augshuffle.decoding.string.paths import Paths
from augshuffle.decoding.string.spelling import Spelling
from augshuffle.decoding.string.tags import TagCheck
from augshuffle.decoding.string.walk import Walk, scores
from augshuffle.metrics.string import ROOT_CELLS, String

MOST_STRINGS = 20_000


class _Sweep(NamedTuple):
    """Narrow passes at every rate from the highest down."""

    floor: float
    """The log chance below which a prefix is dropped."""
    lowest_rate: float
    """As a multiple of the faintest rate at which a path can be followed."""
    guesses: int
    """Wrong ones that each pass may make. The sweeps together may make half of all."""


class _WidePass(NamedTuple):
    evidence: float
    """That it looks for in each step, as a multiple of what a typical string needs."""
    share: float
    """Of the work."""


# The later sweeps are for common strings that are hard to guess, or share a found string's tag.
_SWEEPS = (_Sweep(-5.5, 1, 16), _Sweep(-9, 4, 128), _Sweep(-15, 8, 256))
_MOST_SWEEPS, _SWEEP_RATIO = 10, 1.7
_FAINTEST_EVIDENCE = 0.6
_WIDE_PASSES = (_WidePass(1.4, 0.1), _WidePass(0.7, 0.1), _WidePass(1, 0.15), _WidePass(1, 1))
_NARROWING = 2.5
"""At first, a wide pass with work w keeps the prefixes whose chance is above exp(this) / w."""
_SAMPLE = 400


class Search:
    """It sets aside the cells of each string that it finds."""

    def __init__(
        self, kind: String, cells: Cells, known: Sequence[bytes], work: int, check: TagCheck
    ) -> None:
        """`known` strings serve only as examples of spelling."""
        self._kind, self._cells, self._known, self._work = kind, cells, known, work
        self._found: dict[bytes, None] = {}
        self._check = check
        self._histograms = cells.histograms()
        self._learnt: int | None = None
        self._learn()

    def run(self, on_progress: Callable[[float], object]) -> list[bytes]:
        """The strings in the order found. It hashes at most about three times `work` prefixes."""
        on_progress(0.0)
        self._sweep_rates()
        done, total = 0.15, 0.15 + sum(share for _, share in _WIDE_PASSES)
        typical, narrowing = self._typical_need(), _NARROWING
        for factor, share in _WIDE_PASSES:
            on_progress(done / total)
            work, guesses = int(share * self._work), int(self._check.guesses_left * share / 2)
            used = self._pass(
                self._rate_for(factor * typical), work, narrowing - math.log(work), guesses
            )
            if used > 0.9 * work:  # it left too little for the ends of long strings
                narrowing += 1
            self._learn()
            done += share
        on_progress(1.0)
        return list(self._found)

    def _sweep_rates(self) -> None:
        """Each sweep is repeated while it finds strings, as they help to find more."""
        sweeps, spared = list(_SWEEPS), self._check.guesses_left // 2
        for _ in range(_MOST_SWEEPS):
            before, left, sweep = len(self._found), self._work // 6, sweeps[0]
            lowest = sweep.lowest_rate * self._rate_for(_FAINTEST_EVIDENCE)
            for rate in rate_ladder(self._histograms[1], _SWEEP_RATIO)[::-1]:
                if rate >= lowest:
                    guesses = min(sweep.guesses, max(1, self._check.guesses_left - spared))
                    left -= self._pass(rate, left // 2, sweep.floor, guesses)
            self._learn()
            if len(self._found) <= 1.02 * before and not (sweeps := sweeps[1:]):
                return

    def _pass(self, rate: float, work: int, floor: float, guesses: int) -> int:
        """Returns the work that it took."""
        room, rest = MOST_STRINGS - len(self._found), self._histograms[1]
        if not room or not rest.shares[rest.evidence(rate) > 0.25].any():
            return 0
        first, other = self._cells.tables(self._histograms, rate)
        evidence = scores(other).take(self._cells.levels)
        evidence[:ROOT_CELLS] = scores(first).take(self._cells.levels[:ROOT_CELLS])
        walk = Walk(self._kind, evidence, self._costs, self._spelling, floor)
        candidates, done = walk.run(work, MOST_STRINGS)
        unseen = (each for each in candidates if each.spelling not in self._found)
        if new := self._check.confirm(self._kind, unseen, guesses)[:room]:
            self._found |= dict.fromkeys(new)
            self._cells.set_aside(Paths.of(self._kind, new).cells)
            self._histograms = self._cells.histograms()
        return done

    def _learn(self) -> None:
        """The latest finds come first, as they are most like the strings that are left."""
        if self._learnt != len(self._found):
            examples = dict.fromkeys([*reversed(self._found), *self._known])
            self._spelling, self._learnt = Spelling.learn(list(examples)), len(self._found)
            self._costs = scores(self._spelling.log_chances)

    def _typical_need(self) -> float:
        latest = list(self._found)[-_SAMPLE:]
        costs = effort.unseen_costs(latest, self._known[:_SAMPLE])
        length = min(effort.TYPICAL_LENGTH, self._kind.max_length)
        needs = [effort.evidence_needed(each, self._work) for each in costs]
        return float(
            np.median([*needs, effort.evidence_needed(effort.typical_costs(length), self._work)])
        )

    def _rate_for(self, evidence: float) -> float:
        return float(rate_for_evidence(self._histograms[1], np.array([evidence]))[0])
