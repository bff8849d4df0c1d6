"""A string metric's answer: the strings that were found or listed, with their counts."""

import math
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import add

import numpy as np

from augshuffle.decoding.contract import Answer, Decoder, Question, Tally
from augshuffle.decoding.margins import ALPHA
from augshuffle.decoding.outlook import Figure, Subject
from augshuffle.decoding.string import selection, tags
from augshuffle.decoding.string.effort import TYPICAL_LENGTH
from augshuffle.decoding.string.findings import Findings, latest_strings, shown
from augshuffle.decoding.string.fit import Fit
from augshuffle.decoding.string.forecast import reports_needed
from augshuffle.decoding.string.pool import Pool
from augshuffle.decoding.string.search import MOST_STRINGS
from augshuffle.errors import InputError
from augshuffle.mechanisms.noise import Noise
from augshuffle.mechanisms.privacy import Privacy
from augshuffle.metrics import String

MOST_LISTED = 100_000
LOOKUP_FALSE_CHANCE = 0.001 - tags.FALSE_CHANCE
"""With the search's own, this makes 0.1%: the most chance that a window shows an unsent string."""


class StringDecoder(Decoder[String]):
    options = frozenset({"strings"})
    reads_earlier = True

    def decode(self, tallies: Sequence[Tally[String]], question: Question) -> Answer:
        memos = [memo for tally in tallies for memo in tally.memos]
        kinds = dict.fromkeys(tally.kind for tally in tallies)
        pools = [Pool([tally for tally in tallies if tally.kind == kind]) for kind in kinds]
        if question.strings is not None:
            return _listed(tallies, pools, question.strings, latest_strings(memos, MOST_STRINGS))

        windows = sum(tally.draws[0] for tally in tallies)
        if windows == 1 and memos:  # collect has searched this very window
            findings, found_in_a_window = Findings.from_memo(memos[0]), []
            known = latest_strings(question.earlier, MOST_STRINGS)
        else:
            found_in_a_window = latest_strings(memos, MOST_STRINGS)
            known = latest_strings([*question.earlier, *memos], MOST_STRINGS)
            findings = _search(pools, known, question.on_progress)
        proven = dict(findings.thresholds)
        for pool in pools:
            unfound = [spelling for spelling in known if spelling not in proven]
            proven |= pool.look_up(unfound, list(proven), LOOKUP_FALSE_CHANCE / len(pools))
        # These would be shown even with a lower count, so selection does not bias their counts.
        found_again = [spelling for spelling in known if spelling in findings.thresholds]
        no_threshold = dict.fromkeys([*found_again, *found_in_a_window], -math.inf)
        return _found(tallies, proven | no_threshold, proven, findings)

    def outlook(self, subject: Subject[String], privacy: Privacy, windows: int = 1) -> list[Figure]:
        need = reports_needed(Noise.of(privacy), subject.users, subject.kind.cells, windows=windows)
        return [Figure("reports_needed", "reports for a string to be found", need, f"{need:,}")]

    def advice(self, subject: Subject[String], privacy: Privacy) -> list[str]:
        return [
            f"With that many reports, half of all strings of {TYPICAL_LENGTH} bytes are found, and "
            "with twice as many nearly all. A longer string needs more."
        ]


def _search(
    pools: Sequence[Pool], known: Sequence[bytes], on_progress: Callable[[float], object] | None
) -> Findings:
    """Tasks with different salts cannot be added up, so each salt has a search of its own."""

    def progress(pools_done: int, share: float) -> None:
        if on_progress:
            on_progress((pools_done + share) / len(pools))

    check = tags.TagCheck()
    each = [pool.search(known, check, partial(progress, done)) for done, pool in enumerate(pools)]
    thresholds = {spelling: needed for one in each for spelling, needed in one.thresholds.items()}
    return replace(each[-1], thresholds=thresholds)


def _found(
    tallies: Sequence[Tally[String]],
    thresholds: dict[bytes, float],
    proven: Container[bytes],
    findings: Findings,
) -> Answer:
    """A row for each string in `thresholds`. Those that these counts prove are `significant`.

    The others were found in one window of the sum, and the other windows' noise drowns them.
    """
    spellings = list(thresholds)
    counted = reduce(add, (Fit(tally, spellings).found for tally in tallies))
    figures = selection.columns(counted, _growth(tallies), np.array(list(thresholds.values())))
    significant = np.array([spelling in proven for spelling in spellings], bool)
    order = np.argsort(-figures["count"], kind="stable")
    reports = sum(tally.reports for tally in tallies)
    explained = min(1.0, float(figures["count"].sum()) / max(1, reports))
    needed = findings.reports_needed
    if len(findings.thresholds) >= MOST_STRINGS:  # the search stopped before it reached rarer ones
        needed = max(needed, round(figures["count"][order[MOST_STRINGS - 1]]))
    return Answer(
        {"item": np.array([shown(spelling) for spelling in spellings], object)[order]},
        {name: column[None, order] for name, column in figures.items()}
        | {"significant": significant[None, order]},
        facts={
            "strings_found": len(spellings),
            "share_explained": round(explained, 4),
            "reports_needed": needed,
            "typical_length": findings.typical_length,
        },
        memo=findings.memo(),
    )


def _listed(
    tallies: Sequence[Tally[String]],
    pools: Sequence[Pool],
    items: Sequence[str],
    found: Sequence[bytes],
) -> Answer:
    """The strings that each window found are fitted too, as they may share cells with these."""
    if len(items) > MOST_LISTED:
        raise InputError(
            f"The list has {len(items):,} strings, and the limit is {MOST_LISTED:,}.",
            "Split it, and ask about each part.",
        )
    significant = np.zeros(len(items), bool)
    for pool in pools:
        spellings = [pool.kind.spelling(item) for item in items]
        sent = {*found, *pool.look_up(spellings, found, ALPHA / len(pools))}
        significant |= np.array([spelling in sent for spelling in spellings], bool)
    counted = reduce(add, (Fit(tally, found).listed(items) for tally in tallies))
    figures = selection.columns(counted, _growth(tallies), None)
    return Answer(
        {"item": np.array(items, object)},
        {name: column[None] for name, column in figures.items()}
        | {"significant": significant[None]},
    )


def _growth(tallies: Sequence[Tally[String]]) -> float:
    """The most variance that one more report adds to a count, by being sampled."""
    return max(1 / tally.noise.beta - 1 for tally in tallies)
