"""Counts of items as bars with their intervals."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from augshuffle.answers import SpanAnswer
from augshuffle.mechanisms.laws import Floats
from augshuffle.page import wording
from augshuffle.page.axes import Axis, Tick

_ALL_IN_VIEW, _IN_VIEW = 25, 20


class Counts(NamedTuple):
    """One group's rows of an answer."""

    items: NDArray[Any]
    estimate: Floats
    low: Floats
    high: Floats
    significant: NDArray[np.bool_]

    @classmethod
    def of(cls, span: SpanAnswer, group: int = 0) -> Self:
        figures, names = span.answer.figures, ("count", "ci_low", "ci_high", "significant")
        return cls(span.answer.labels["item"], *(figures[name][group] for name in names))

    def take(self, rows: NDArray[np.intp] | slice) -> Self:
        columns: list[NDArray[Any]] = [column[rows] for column in self]
        return type(self)(*columns)

    def ranked(self) -> Self:
        """From the largest estimate down."""
        return self.take(np.argsort(-self.estimate, kind="stable"))


class Bar(NamedTuple):
    item: str
    estimate: float
    low: float
    high: float
    significant: bool
    share: str
    places: list[float]
    """Of zero, the estimate and the interval's two ends."""


class Bars(NamedTuple):
    ticks: list[Tick]
    bars: list[Bar]


class Ranking(NamedTuple):
    """The leading items, and those after them, which the reader can unfold."""

    first: Bars
    folded: Bars
    left_out: int


def draw_bars(counts: Counts, reports: int) -> Bars:
    """On an axis of their own."""
    low, high = counts.low.min(initial=0), counts.high.max(initial=1)
    axis = Axis.spanning(low, high, steps=5, least_step=1).cut(low, high)
    return Bars(
        axis.labelled(wording.short),
        [_bar(row, reports, axis) for row in zip(*counts, strict=True)],
    )


def draw_ranking(ranked: Counts, reports: int, most_rows: int) -> Ranking:
    items = len(ranked.items)
    in_view = items if items <= _ALL_IN_VIEW else _IN_VIEW
    parts = ranked.take(slice(in_view)), ranked.take(slice(in_view, most_rows))
    first, folded = (draw_bars(part, reports) for part in parts)
    return Ranking(first, folded, max(0, items - most_rows))


def _bar(row: Sequence[Any], reports: int, axis: Axis) -> Bar:
    item, estimate, low, high, significant = row
    share = (
        wording.percent(estimate / reports)
        if significant
        else wording.percent_at_most(high / reports)
    )
    return Bar(item, estimate, low, high, significant, share, axis.places([0, estimate, low, high]))
