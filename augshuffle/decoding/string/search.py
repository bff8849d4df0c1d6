"""The passes of a search. Common strings come first, and teach it how rarer ones are spelled."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from augshuffle.decoding.string import effort
from augshuffle.decoding.string.evidence import Cells, rate_for_evidence, rate_ladder
from augshuffle.decoding.string.paths import Paths
from augshuffle.decoding.string.spelling import Spelling
from augshuffle.decoding.string.tags import WRONG_GUESSES, TagCheck
from augshuffle.decoding.string.walk import Walk, scores
from augshuffle.metrics.string import ROOT_CELLS, String

MOST_STRINGS = 20_000
_SWEEPS, _SWEEP_RATIO, _SWEEP_FLOOR = 6, 1.7, -5.5
_FAINTEST_EVIDENCE = 0.6
_WIDE_PASSES = ((1.4, 0.1), (0.7, 0.1), (1.0, 0.15), (1.0, 1.0))
"""For each: the evidence that it looks for, as a multiple of the typical need; and its work."""
_FLOOR_FOR_WORK = 3.3
"""A pass with work w keeps the prefixes whose chance is above exp(this) / w."""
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
        self._learn()

    def run(self, on_progress: Callable[[float], object]) -> list[bytes]:
        """The strings in the order found. It hashes at most about twice `work` prefixes."""
        on_progress(0.0)
        self._sweep_rates()
        done, total = 0.15, 0.15 + sum(share for _, share in _WIDE_PASSES)
        typical = self._typical_need()
        for factor, share in _WIDE_PASSES:
            on_progress(done / total)
            work = int(share * self._work)
            guesses = int(WRONG_GUESSES * share / total)
            self._pass(
                self._rate_for(factor * typical), work, _FLOOR_FOR_WORK - math.log(work), guesses
            )
            self._learn()
            done += share
        on_progress(1.0)
        return list(self._found)

    def _sweep_rates(self) -> None:
        """Narrow passes at every rate from the highest down, for as long as they find strings."""
        left = self._work // 2
        for _ in range(_SWEEPS):
            before, faintest = len(self._found), self._rate_for(_FAINTEST_EVIDENCE)
            for rate in rate_ladder(self._histograms[1], _SWEEP_RATIO)[::-1]:
                if rate >= faintest and left > 0:
                    left -= self._pass(rate, left // 2, _SWEEP_FLOOR, WRONG_GUESSES // 512)
            self._learn()
            if len(self._found) <= 1.02 * before:
                return

    def _pass(self, rate: float, work: int, floor: float, guesses: int) -> int:
        """Returns the work that it took."""
        first, other = self._cells.tables(self._histograms, rate)
        room = MOST_STRINGS - len(self._found)
        if not room or not self._histograms[1].shares[other[:-1] > 0.25].any():
            return 0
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
        self._spelling = Spelling.learn(list(dict.fromkeys([*reversed(self._found), *self._known])))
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
