"""One window: its items as bars, the curve of them all, and those that may be zero."""

from typing import NamedTuple

import numpy as np

from augshuffle.page import wording
from augshuffle.page.axes import Axis, Tick
from augshuffle.page.history import by_rank
from augshuffle.page.lines import Line, draw_line
from augshuffle.schemas.list_summary import Summary

MOST_BARS = 1000
_MOST_NAMES = 24
_MOST_POINTS = 400


class Bar(NamedTuple):
    item: str
    estimate: float
    frequency: float
    low: float
    high: float
    significant: bool
    places: list[float]
    """Of zero, the estimate and the interval's two ends."""


class Bars(NamedTuple):
    ticks: list[Tick]
    bars: list[Bar]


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


def bars(summary: Summary, first: int, last: int) -> Bars:
    """For the ranks from `first` up to `last`, on an axis of their own."""
    shown, it = by_rank(summary)[first:last], summary.estimates
    low, high = min(0, it.ci_low[shown].min()), max(1, it.ci_high[shown].max())
    axis = Axis.spanning(low, high, steps=5, least_step=1).cut(low, high)
    return Bars(
        axis.labelled(wording.short),
        [
            Bar(
                summary.items[item],
                it.count[item],
                it.frequency[item],
                it.ci_low[item],
                it.ci_high[item],
                it.significant[item],
                axis.places([0, it.count[item], it.ci_low[item], it.ci_high[item]]),
            )
            for item in shown
        ],
    )


def curve(summary: Summary) -> Curve:
    """Every item's count against its rank."""
    it, items = summary.estimates, len(summary.items)
    ranks = np.unique(np.linspace(0, items - 1, _MOST_POINTS).round())
    shown = by_rank(summary)[ranks.astype(int)]
    across, up = Axis(0, items - 1, []), Axis.powers_of_ten(it.ci_high.max())
    counts = np.array([it.count[shown], it.ci_low[shown], it.ci_high[shown]])
    [faint_from] = across.places([np.count_nonzero(it.significant) - 0.5])
    return Curve(
        draw_line(across.places(ranks), counts, up), up.labelled(wording.short), faint_from
    )


def faint(summary: Summary) -> Faint:
    ranked = by_rank(summary)
    items = ranked[~summary.estimates.significant[ranked]]
    names = [summary.items[item] for item in items[:_MOST_NAMES]]
    return Faint(len(items), names, summary.estimates.ci_high[items].max(initial=0))
