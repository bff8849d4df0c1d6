"""The rows of a number's answer."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from augshuffle.decoding.contract import Answer, Decoder, Question, Tally
from augshuffle.decoding.counts import Observed, count_columns
from augshuffle.decoding.number import forecast
from augshuffle.decoding.number.statistics import Distribution, Interval
from augshuffle.decoding.outlook import Figure, Subject
from augshuffle.errors import InputError
from augshuffle.mechanisms.privacy import Privacy
from augshuffle.metrics import Number


class NumberDecoder(Decoder[Number]):
    options = frozenset({"quantiles", "buckets"})
    files: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "statistics.csv": {},
        "histogram.csv": {"buckets": True},
    }

    def decode(self, tallies: Sequence[Tally[Number]], question: Question) -> Answer:
        kind, parts = tallies[-1].kind, [Observed.of(tally) for tally in tallies]
        if any(tally.kind != kind for tally in tallies):
            raise InputError("Their buckets have different edges.")
        if question.buckets:
            return _buckets(kind, parts)
        totals = [tally.total for tally in tallies if tally.total is not None]
        total = sum(totals) if len(totals) == len(tallies) else None
        return _statistics(kind, parts, total, question.quantiles)

    def outlook(self, subject: Subject[Number], privacy: Privacy, windows: int = 1) -> list[Figure]:
        return forecast.outlook(subject, privacy, windows)

    def advice(self, subject: Subject[Number], privacy: Privacy) -> list[str]:
        return forecast.advice(subject, privacy)


def quantile_name(share: float) -> str:
    return f"p{100 * share:.12g}"


def _buckets(kind: Number, parts: Sequence[Observed]) -> Answer:
    lower, upper = slice(0, kind.below_cell, 2), slice(1, kind.below_cell, 2)
    pairs = [
        replace(part, counts=part.counts[:, lower] + part.counts[:, upper], draws=2 * part.draws)
        for part in parts
    ]
    edges = np.array(kind.edges)
    return Answer({"low": edges[:-1], "high": edges[1:]}, count_columns(pairs))


def _statistics(
    kind: Number, parts: Sequence[Observed], total: int | None, quantiles: Sequence[float]
) -> Answer:
    distribution = Distribution(kind, parts, total)
    outside = [replace(part, counts=part.counts[:, kind.below_cell :]) for part in parts]
    below, above, missing = _counts(outside)
    if total is None:
        [count] = _counts([_all_values(part) for part in parts])
    else:
        count = Interval(total - missing.value, total - missing.high, total - missing.low)
    rows = {
        "count": count,
        "sum": distribution.sum(),
        "mean": distribution.mean(),
        **{quantile_name(share): distribution.quantile(share) for share in quantiles},
        "below": below,
        "above": above,
        "missing": missing,
    }
    value, low, high = np.array(list(rows.values())).transpose(1, 2, 0)
    return Answer(
        {"statistic": np.array(list(rows), object)},
        {"value": value, "ci_low": low, "ci_high": high},
    )


def _all_values(part: Observed) -> Observed:
    """The sum of every cell but that of missing values."""
    cells = part.counts[:, :-1]
    return replace(part, counts=cells.sum(1, keepdims=True), draws=part.draws * cells.shape[1])


def _counts(parts: Sequence[Observed]) -> list[Interval]:
    """One for each cell."""
    columns = count_columns(parts)
    figures = (columns[name].round(2).T for name in ("count", "ci_low", "ci_high"))
    return list(map(Interval, *figures))
