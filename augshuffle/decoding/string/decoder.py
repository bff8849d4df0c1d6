"""A string metric's answer: the strings that were found or listed, with their counts."""

from collections.abc import Callable, Sequence

import numpy as np

from augshuffle.decoding.contract import Answer, Decoder, Question, Tally
from augshuffle.decoding.margins import ALPHA
from augshuffle.decoding.string import selection, tags
from augshuffle.decoding.string.findings import Findings, latest_strings, shown
from augshuffle.decoding.string.fit import Counted, Fit
from augshuffle.decoding.string.paths import Paths
from augshuffle.decoding.string.pool import Pool
from augshuffle.decoding.string.search import MOST_STRINGS
from augshuffle.metrics import String

LOOKUP_FALSE_CHANCE = 0.001 - tags.FALSE_CHANCE
"""With the search's own, the chance that an answer has a string that nobody sent is 0.1%."""


class StringDecoder(Decoder[String]):
    options = frozenset({"strings"})
    reads_earlier = True

    def decode(self, tallies: Sequence[Tally[String]], question: Question) -> Answer:
        memos = [memo for tally in tallies for memo in tally.memos]
        kinds = dict.fromkeys(tally.kind for tally in tallies)
        pools = [Pool([tally for tally in tallies if tally.kind == kind]) for kind in kinds]
        if question.strings is not None:
            return _listed(tallies, pools, question.strings, latest_strings(memos, MOST_STRINGS))

        known = latest_strings([*question.earlier, *memos], MOST_STRINGS)
        if len(memos) == 1 == sum(tally.draws[0] for tally in tallies):
            findings = Findings.from_memo(memos[0])
        else:
            findings = _search(pools, known, question.on_progress or (lambda share: None))
        thresholds = dict(findings.thresholds)
        for pool in pools:
            unfound = [spelling for spelling in known if spelling not in thresholds]
            thresholds |= pool.look_up(unfound, list(thresholds), LOOKUP_FALSE_CHANCE / len(pools))
        return _found(tallies, thresholds, findings)


def _search(
    pools: Sequence[Pool], known: Sequence[bytes], on_progress: Callable[[float], object]
) -> Findings:
    """Tasks with different salts cannot be added up, so each salt has a search of its own."""
    check, thresholds = tags.TagCheck(), {}
    for index, pool in enumerate(pools):
        findings = pool.search(
            known, check, lambda share, done=index: on_progress((done + share) / len(pools))
        )
        thresholds |= findings.thresholds
    return Findings(thresholds, findings.reports_needed, findings.typical_length)


def _found(
    tallies: Sequence[Tally[String]], thresholds: dict[bytes, int], findings: Findings
) -> Answer:
    spellings = list(thresholds)
    counted = _total(
        [_fit(tally, spellings).found for tally in tallies],
    )
    figures = selection.columns(counted, _growth(tallies), np.array(list(thresholds.values())))
    order = np.argsort(-figures["count"], kind="stable")
    reports = sum(tally.reports for tally in tallies)
    explained = min(1.0, float(figures["count"].sum()) / max(1, reports))
    return Answer(
        {"item": np.array([shown(spelling) for spelling in spellings], object)[order]},
        {name: column[None, order] for name, column in figures.items()}
        | {"significant": np.ones((1, len(order)), bool)},
        facts={
            "strings_found": len(spellings),
            "share_explained": round(explained, 4),
            "reports_needed": findings.reports_needed,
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
    place = {spelling: index for index, spelling in enumerate(found)}
    parts = []
    for tally in tallies:
        spellings, fit = [tally.kind.spelling(item) for item in items], _fit(tally, found)
        others = fit.others(Paths.of(tally.kind, spellings))
        rows = [place.get(each, len(found) + row) for row, each in enumerate(spellings)]
        parts.append(Counted(*np.hstack([fit.found, others])[:, rows]))
    significant = np.zeros(len(items), bool)
    for pool in pools:
        spellings = [pool.kind.spelling(item) for item in items]
        sent = place.keys() | pool.look_up(spellings, found, ALPHA / len(pools)).keys()
        significant |= np.array([spelling in sent for spelling in spellings], bool)
    figures = selection.columns(_total(parts), _growth(tallies), None)
    return Answer(
        {"item": np.array(items, object)},
        {name: column[None] for name, column in figures.items()}
        | {"significant": significant[None]},
    )


def _fit(tally: Tally[String], spellings: Sequence[bytes]) -> Fit:
    return Fit(tally.counts[0], tally.noise.beta, Paths.of(tally.kind, spellings))


def _total(parts: Sequence[Counted]) -> Counted:
    return Counted(*np.sum(parts, axis=0))


def _growth(tallies: Sequence[Tally[String]]) -> float:
    return max(1 / tally.noise.beta - 1 for tally in tallies)
