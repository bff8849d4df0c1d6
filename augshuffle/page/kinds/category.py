"""A category: its items as bars, the same for each group, and their shares over time."""

from typing import NamedTuple

import numpy as np

from augshuffle.page import wording
from augshuffle.page.axes import Axis, Tick
from augshuffle.page.bars import Bars, Counts, draw_bars, draw_ranking
from augshuffle.page.history import History
from augshuffle.page.kinds.contract import BaseView, Headline
from augshuffle.page.lines import Line, draw_line
from augshuffle.page.trends import Trends

_ITEMS_FOLLOWED = 1000
_MOST_NAMES, _MOST_POINTS = 24, 400
_MOST_GROUPS, _ITEMS_IN_A_GROUP = 12, 6


class Curve(NamedTuple):
    line: Line
    ticks: list[Tick]
    faint_from: float
    """The place from which items cannot be told from zero."""


class Faint(NamedTuple):
    """The items that cannot be told from zero."""

    number: int
    names: list[str]
    ceiling: float
    """The highest that any of their intervals reaches."""


class Breakdown(NamedTuple):
    dimension: str
    groups: dict[str, Bars]
    left_out: int


class View(BaseView):
    def __init__(self, history: History, most_rows: int) -> None:
        latest = history.ask_latest()
        ranked = Counts.of(latest).ranked()
        self.items = len(ranked.items)
        self.ranking = draw_ranking(ranked, latest.reports, most_rows)
        self.curve = _curve(ranked) if self.ranking.folded.bars else None
        self.faint = _faint(ranked)
        self.breakdowns = [_breakdown(history, each.name) for each in history.metric.by]
        self.trends = Trends(history)
        if self.trends.windows > 1:
            self.trends.add_shares(ranked.items[:_ITEMS_FOLLOWED].tolist())
            self.trends.add_reports()
        top = self.ranking.first.bars[0]
        self.headline = (
            Headline(top.item, f"the commonest, with {top.share}")
            if top.significant
            else Headline("", "swamped by the noise")
        )


def _curve(ranked: Counts) -> Curve:
    """Every item's count against its rank."""
    items = len(ranked.items)
    ranks = np.unique(np.linspace(0, items - 1, _MOST_POINTS).round())
    shown = ranked.take(ranks.astype(np.intp))
    across, up = Axis(0, items - 1, []), Axis.powers_of_ten(ranked.high.max())
    line = draw_line(across.places(ranks), np.array([shown.estimate, shown.low, shown.high]), up)
    [faint_from] = across.places([np.count_nonzero(ranked.significant) - 0.5])
    return Curve(line, up.labelled(wording.short), faint_from)


def _faint(ranked: Counts) -> Faint:
    faint = ranked.take(np.flatnonzero(~ranked.significant))
    return Faint(len(faint.items), faint.items[:_MOST_NAMES].tolist(), faint.high.max(initial=0))


def _breakdown(history: History, dimension: str) -> Breakdown:
    """The largest groups, each with the same items in the same order."""
    span = history.ask_latest([dimension])
    counts, labels = span.answer.figures["count"], span.groups[dimension]
    items = np.argsort(-counts.sum(0), kind="stable")[:_ITEMS_IN_A_GROUP]
    largest = np.argsort(-counts.sum(1), kind="stable")[:_MOST_GROUPS].tolist()
    groups = {
        labels[group]: draw_bars(Counts.of(span, group).take(items), span.reports)
        for group in largest
    }
    return Breakdown(dimension, groups, len(labels) - len(groups))
