"""The rows of a number's answer."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from augshuffle.decoding.contract import Answer, Decoder, Question, Tally
from augshuffle.decoding.counts import Observed, count_columns
from augshuffle.decoding.number.statistics import Distribution, Interval
from augshuffle.errors import InputError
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
    missing = _count(parts, slice(kind.missing_cell, None))
    rows = {
        "count": _count(parts, slice(kind.missing_cell))
        if total is None
        else Interval(total - missing.value, total - missing.high, total - missing.low),
        "sum": distribution.sum(),
        "mean": distribution.mean(),
        **{quantile_name(share): distribution.quantile(share) for share in quantiles},
        "below": _count(parts, slice(kind.below_cell, kind.above_cell)),
        "above": _count(parts, slice(kind.above_cell, kind.missing_cell)),
        "missing": missing,
    }
    value, low, high = np.array(list(rows.values())).transpose(1, 2, 0)
    return Answer(
        {"statistic": np.array(list(rows), object)},
        {"value": value, "ci_low": low, "ci_high": high},
    )


def _count(parts: Sequence[Observed], cells: slice) -> Interval:
    """How many reports these cells hold together."""
    summed = []
    for part in parts:
        counts = part.counts[:, cells]
        draws = part.draws * counts.shape[1]
        summed.append(replace(part, counts=counts.sum(1, keepdims=True), draws=draws))
    columns = count_columns(summed)
    return Interval(*(columns[name][:, 0].round(2) for name in ("count", "ci_low", "ci_high")))
