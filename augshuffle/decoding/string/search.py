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
from augshuffle.decoding.string.walk import HIGHEST_COST, Walk, scores
from augshuffle.metrics.string import ROOT_CELLS, String

MOST_STRINGS = 20_000


class _Sweep(NamedTuple):
    """Cheap passes at every rate from the highest down. They find the common strings."""

    floor: float
    """The log chance below which a prefix is dropped."""
    lowest_rate: float
    """As a multiple of the faintest rate at which a path can be followed."""
    guesses: int
    """How many candidates may fail the tag check in each pass."""
    highest_cost: float = HIGHEST_COST
    """The most nats that a byte costs, however unlikely the model of spelling finds it."""


class _WidePass(NamedTuple):
    """A costly pass at one rate. It finds the strings that are only just common enough."""

    evidence: float
    """The evidence that it expects of each step, as a multiple of what a typical string needs."""
    share: float
    """Its share of the search's work."""


_SWEEPS = (
    _Sweep(floor=-5.5, lowest_rate=1, guesses=16),
    _Sweep(floor=-9, lowest_rate=4, guesses=128),  # for strings that are hard to guess
    _Sweep(floor=-15, lowest_rate=8, guesses=256),  # or that share a found string's tag
    # A step's evidence has a limit, however common the string is. So one that is unlike all the
    # others, such as 64 quotation marks, is found only if the model is overruled.
    _Sweep(floor=-15, lowest_rate=6, guesses=64, highest_cost=4),
)
_MOST_REPEATS, _SWEEP_RATIO = 7, 1.7
_FAINTEST_EVIDENCE = 0.6
_WIDE_PASSES = (_WidePass(1.4, 0.1), _WidePass(0.7, 0.1), _WidePass(1, 0.15), _WidePass(1, 1))
_NARROWING = 2.5
"""At first, a wide pass with work w keeps the prefixes whose chance is above exp(this) / w."""
_SAMPLE = 400
"""How many found strings are enough to tell what evidence a typical one needs."""


class Search:
    """It changes `cells`: those of each string that it finds are set aside."""

    def __init__(
        self, kind: String, cells: Cells, known: Sequence[bytes], work: int, check: TagCheck
    ) -> None:
        """`known` strings serve only as examples of spelling."""
        self._kind, self._cells, self._known, self._work = kind, cells, known, work
        self._found: dict[bytes, None] = {}
        self._check = check
        self._histograms = cells.histograms()
        self._found_when_learnt: int | None = None
        self._learn()

    def run(self, on_progress: Callable[[float], object]) -> list[bytes]:
        """The strings in the order found. It hashes at most about four times `work` prefixes."""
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
        """A sweep is repeated while it finds strings, as they help to find more."""
        repeats, kept_for_wide_passes = _MOST_REPEATS, self._check.guesses_left // 2
        for sweep in _SWEEPS:
            while self._sweep(sweep, kept_for_wide_passes) and repeats:
                repeats -= 1

    def _sweep(self, sweep: _Sweep, kept_guesses: int) -> bool:
        """Returns whether it added more than 2% to the strings found."""
        before, left = len(self._found), self._work // 6
        lowest = sweep.lowest_rate * self._rate_for(_FAINTEST_EVIDENCE)
        for rate in rate_ladder(self._histograms.later, _SWEEP_RATIO)[::-1]:
            if rate >= lowest:
                guesses = min(sweep.guesses, max(1, self._check.guesses_left - kept_guesses))
                left -= self._pass(rate, left // 2, sweep.floor, guesses, sweep.highest_cost)
        self._learn()
        return len(self._found) > 1.02 * before

    def _pass(
        self, rate: float, work: int, floor: float, guesses: int, highest_cost: float = HIGHEST_COST
    ) -> int:
        """Returns the work that it took."""
        room, later = MOST_STRINGS - len(self._found), self._histograms.later
        some_cell_fits_the_rate = later.shares[later.evidence(rate) > 0.25].any()
        if not room or not some_cell_fits_the_rate:
            return 0
        first, others = self._histograms.evidence(rate)
        evidence = scores(others).take(self._cells.levels)
        evidence[:ROOT_CELLS] = scores(first).take(self._cells.levels[:ROOT_CELLS])
        costs = np.maximum(self._costs, scores(np.array(-highest_cost)))
        walk = Walk(self._kind, evidence, costs, self._spelling, floor)
        candidates, done = walk.run(work, MOST_STRINGS)
        unseen = (each for each in candidates if each.spelling not in self._found)
        if new := self._check.confirm(self._kind, unseen, guesses)[:room]:
            self._found |= dict.fromkeys(new)
            self._cells.set_aside(Paths.of(self._kind, new).cells)
            self._histograms = self._cells.histograms()
        return done

    def _learn(self) -> None:
        """The latest finds come first, as they are most like the strings that are left."""
        if self._found_when_learnt != len(self._found):
            self._found_when_learnt = len(self._found)
            examples = dict.fromkeys([*reversed(self._found), *self._known])
            self._spelling = Spelling.learn(list(examples))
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
        return float(rate_for_evidence(self._histograms.later, np.array([evidence]))[0])
