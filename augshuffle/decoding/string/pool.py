"""The cells of all the windows that spell strings the same way, added up to be searched."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from augshuffle.crypto.rows import Integers
from augshuffle.decoding.contract import Tally
from augshuffle.decoding.string import effort, lookup
from augshuffle.decoding.string.evidence import Cells, rate_for_evidence
from augshuffle.decoding.string.findings import Findings
from augshuffle.decoding.string.paths import Paths
from augshuffle.decoding.string.search import Search
from augshuffle.decoding.string.tags import TagCheck
from augshuffle.mechanisms.laws import Floats
from augshuffle.metrics.string import String

_COST_OF_UNKNOWN_RATE = 2.5
"""A lookup tries every rate, and so needs about this many more nats of evidence."""


class Pool:
    def __init__(self, tallies: Sequence[Tally[String]]) -> None:
        """The tallies have equal kinds, and perhaps different noise."""
        self.kind, self._tallies = tallies[0].kind, tallies
        kept = np.array([tally.noise.beta * max(1, tally.reports) for tally in tallies])
        noise = np.array([tally.draws[0] * tally.noise.dummies.variance for tally in tallies])
        # Weights by signal over variance keep a noisy task from drowning a quiet one.
        weights = kept / (noise + kept / self.kind.cells)
        self._weights = weights / weights.max()
        self._beta = float(self._weights @ kept) / sum(max(1, tally.reports) for tally in tallies)
        self._work = effort.work_for(float(kept.sum()))

    @cached_property
    def _cells(self) -> Cells:
        parts = zip(self._weights, self._tallies, strict=True)
        return Cells.of(np.rint(sum(weight * tally.counts[0] for weight, tally in parts)))

    def search(
        self, known: Sequence[bytes], check: TagCheck, on_progress: Callable[[float], object]
    ) -> Findings:
        found = Search(self.kind, self._cells, known, self._work, check).run(on_progress)
        costs = effort.unseen_costs(found[::-1], known)[::-1]
        needs = np.array([effort.evidence_needed(each, self._work) for each in costs])
        lengths = np.array([len(spelling) for spelling in found])
        thresholds = self._reports_for(needs, lengths + effort.EXTRA_STEPS)
        if len(found) >= effort.ENOUGH_EXAMPLES:
            length, need = int(np.median(lengths)), float(np.median(needs))
        else:
            length = min(effort.TYPICAL_LENGTH, self.kind.max_length)
            need = effort.evidence_needed(effort.typical_costs(length), self._work)
        [typical] = self._reports_for(np.array([need]), np.array([length + effort.EXTRA_STEPS]))
        return Findings(dict(zip(found, thresholds, strict=True)), typical, length)

    def look_up(
        self, spellings: Sequence[bytes], found: Sequence[bytes], false_chance: float
    ) -> dict[bytes, int]:
        """The `spellings` that were sent, each with the reports that it needed in order to pass.

        Cells on the paths of the `found` strings are high anyway, so they give no evidence.
        """
        if not spellings:
            return {}
        self._cells.set_aside(Paths.of(self.kind, found).cells)
        paths = Paths.of(self.kind, spellings)
        passed = np.flatnonzero(lookup.were_sent(self._cells, paths, false_chance)).tolist()
        steps = paths.steps[passed]
        hurdle = lookup.hurdle(len(spellings), false_chance) + _COST_OF_UNKNOWN_RATE
        thresholds = self._reports_for(hurdle / steps, steps)
        return {spellings[at]: needed for at, needed in zip(passed, thresholds, strict=True)}

    def _reports_for(self, evidence: Floats, steps: Integers) -> list[int]:
        """How many reports give each step of a path this much evidence."""
        rates = rate_for_evidence(self._cells.histograms().later, evidence)
        return [round(reports) for reports in (rates * steps / self._beta).tolist()]
