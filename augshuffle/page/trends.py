"""Figures from window to window, each in a small panel."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from augshuffle.answers import SpanAnswer, StoredWindow
from augshuffle.mechanisms.laws import Floats
from augshuffle.page import wording
from augshuffle.page.axes import Axis, Tick
from augshuffle.page.bars import Counts
from augshuffle.page.history import History
from augshuffle.page.lines import Line, draw_line

ITEMS_SHOWN = 7
_MOST_POINTS, _MOST_DOTS = 120, 16
_WIDEST_SHARES = 0.5
"""A share with a wider interval says nothing, and would flatten the rest of its line."""
_HOUR, _DAY = 3600, 86_400
_ROUND_SPANS = (60, 600, _HOUR, 3 * _HOUR, 6 * _HOUR, _DAY, 7 * _DAY, 14 * _DAY, 28 * _DAY)
"""Whole days and weeks, so that the hour and the weekday do not make a line zigzag."""


class Panel(NamedTuple):
    title: str
    latest: str
    line: Line
    ticks: list[Tick]


class Trends:
    """A metric's windows on a time axis. If they are too many to draw, neighbours share a point."""

    def __init__(self, history: History, most_windows: int | None = None) -> None:
        self._history, window_seconds = history, history.task.window_seconds
        starts = history.starts[-(most_windows or 0) :]
        windows = [window for window in history.windows if window.start >= starts[0]]
        self.windows = len(starts)
        self.ends = wording.ends(starts[0], starts[-1], window_seconds)
        self.missing = _missing(windows)
        """Windows between the first and the last that have no result."""
        self.point_seconds = _point_seconds(starts[-1] - starts[0], window_seconds)

        # Counted back from the latest window, so that the last point is a whole one.
        slots: dict[int, list[StoredWindow]] = defaultdict(list)
        for window in windows:
            slots[-((starts[-1] - window.start) // self.point_seconds)].append(window)
        self._points = list(slots.values())
        self._places = Axis(min(*slots, -1), 0, []).places(list(map(float, slots)))
        self._breaks = {
            at
            for at, (before, after) in enumerate(pairwise(self._points), 1)
            if after[0].start - before[-1].end >= self.point_seconds
        }
        self._reports: list[float] = []
        self.is_pooled = len(self._points) < self.windows
        self.swamped = False
        """Whether the noise leaves a gap in some line."""
        self.panels: list[Panel] = []

    def follow(self, pick: Callable[[SpanAnswer], Floats], **options: Any) -> Floats:
        """Asks about each point. What `pick` takes from the answers is stacked on a last axis."""
        picked, self._reports = [], []
        for windows in self._points:
            span = self._history.ask_total(windows, **options)
            picked.append(pick(span))
            self._reports.append(span.reports / len({window.start for window in windows}))
        return np.stack(picked, axis=-1)

    def add_panel(
        self, title: str, latest: str, values: Floats, up: Axis, spell: Callable[[float], str]
    ) -> None:
        """`values` has three rows, the estimate and its interval's ends, and a column a point."""
        line = draw_line(self._places, values, up, self._breaks, len(self._points) <= _MOST_DOTS)
        self.panels.append(Panel(title, latest, line, up.labelled(spell)))

    def add_reports(self) -> None:
        """The last panel: how many reports a window had. It needs an earlier call of `follow`."""
        axis = Axis.spanning(0, max(self._reports), steps=3, least_step=1)
        values = np.array([self._reports] * 3)
        self.add_panel("Reports", wording.whole(self._reports[-1]), values, axis, wording.short)

    def add_shares(self, items: Sequence[str], **options: Any) -> None:
        """Panels for those of the items that had the most reports, with their shares."""
        shares = self.follow(lambda span: _shares(span, items), **options)
        sizes = np.nansum(shares[0] * self._reports, axis=-1)
        for column in np.argsort(-sizes, kind="stable")[:ITEMS_SHOWN]:
            is_swamped = shares[2, column] - shares[1, column] > _WIDEST_SHARES
            self.swamped |= bool(is_swamped.any())
            values = np.where(is_swamped, np.nan, np.clip(shares[:, column], 0, 1))
            known = values[~np.isnan(values)]
            most = known.max(initial=0)
            least = known.min(initial=min(most, 0.99))
            # With a least step, a steady share looks steady.
            axis = Axis.spanning(least, most, 3, least_step=max(most / 30, 1e-6))
            latest = "" if np.isnan(values[0, -1]) else wording.percent(values[0, -1])
            self.add_panel(items[column], latest, values, axis.cut(0, 1), wording.round_percent)


def _shares(span: SpanAnswer, items: Sequence[str]) -> Floats:
    """Estimates and their intervals' ends. NaN for an item that some of the span's tasks lack."""
    counts, reported_by = Counts.of(span), span.answer.reported_by
    if reported_by is not None:
        counts = counts.take(np.flatnonzero(reported_by.all(0)))
    rows = dict(zip(counts.items.tolist(), range(len(counts.items)), strict=True))
    figures = np.c_[[counts.estimate, counts.low, counts.high], np.full(3, np.nan)]
    shares: Floats = figures[:, [rows.get(item, -1) for item in items]] / span.reports
    return shares


def _point_seconds(first_to_last: int, window_seconds: int) -> int:
    least = first_to_last // _MOST_POINTS + 1
    spans = (span for span in (window_seconds, *_ROUND_SPANS) if span % window_seconds == 0)
    fallback = window_seconds * math.ceil(least / window_seconds)
    return next((span for span in spans if span >= least), fallback)


def _missing(windows: Sequence[StoredWindow]) -> int:
    missing, covered = 0, windows[0].end
    for window in windows:
        missing += max(0, window.start - covered) // window.task.window_seconds
        covered = max(covered, window.end)
    return missing
