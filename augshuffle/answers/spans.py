"""Dividing windows among the spans of time that get their own rows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from augshuffle.answers.stored import StoredWindow
from augshuffle.errors import InputError
from augshuffle.text import count
from augshuffle.times import format_duration, format_time, parse_duration

_LAST_TIME = 253_402_214_400
"""The last day of the year 9999."""


class Span(NamedTuple):
    start: int
    end: int
    windows: list[StoredWindow]


class Timeline:
    """The windows that start from `start` and before `end`. `windows` are oldest first."""

    def __init__(
        self, windows: Sequence[StoredWindow], every: str, start: int | None, end: int | None
    ) -> None:
        self.windows = [
            window
            for window in windows
            if (start is None or window.start >= start) and (end is None or window.start < end)
        ]
        if not self.windows:
            raise InputError(
                "No window starts between --from and --to.",
                f"The results run from {format_time(windows[0].start)} to "
                f"{format_time(max(window.end for window in windows))}.",
            )
        first, last = self.windows[0], max(self.windows, key=lambda window: window.end)
        self._start = first.start if start is None else _next_start(first, start)
        self._end = last.end if end is None else max(_next_start(last, end), last.end)
        self._limit = _LAST_TIME if end is None else self._end
        self.spans = self._divide(every.strip(), first.start, last.end)

    def gaps(self) -> Iterator[str]:
        """A sentence for each stretch of the time asked about that no window covers."""
        covered, seconds = self._start, self.windows[0].task.window_seconds
        for window in self.windows:
            if window.start > covered:
                yield _gap(covered, window.start, seconds)
            covered, seconds = max(covered, window.end), window.task.window_seconds
        if (end := max(self._end, self.spans[-1].end)) > covered:
            yield _gap(covered, end, seconds)

    def _divide(self, every: str, first_start: int, last_end: int) -> list[Span]:
        if every.lower() == "all":
            return [Span(first_start, last_end, self.windows)]
        seconds = None if every.lower() == "window" else _span_length(every)
        spans = defaultdict(list)
        for window in self.windows:
            bounds = window.start, window.end
            spans[bounds if seconds is None else self._around(window, seconds)].append(window)
        return [Span(*bounds, windows) for bounds, windows in sorted(spans.items())]

    def _around(self, window: StoredWindow, seconds: int) -> tuple[int, int]:
        start = window.start - (window.start - self._start) % seconds
        if window.end > start + seconds:
            raise InputError(
                f"Spans of {format_duration(seconds)} from {format_time(self._start)} would split "
                f"the window of {window.task.label} that starts at {format_time(window.start)} "
                f"and lasts {format_duration(window.task.window_seconds)}.",
                "Give --every a multiple of the window's length, or move --from.",
            )
        return start, min(start + seconds, self._limit)


def _span_length(every: str) -> int:
    try:
        seconds = parse_duration(every)
    except InputError:
        seconds = 0
    if not seconds:
        raise InputError(
            f"--every cannot be {every[:80]!r}.",
            "Give window, all, or a duration like 6h or 7d. "
            "For a month or a year, give all, with --from and --to.",
        )
    return seconds


def _next_start(window: StoredWindow, time: int) -> int:
    """The first time from `time` on at which a window of this one's task would start."""
    return min(time + (window.start - time) % window.task.window_seconds, _LAST_TIME)


def _gap(start: int, end: int, window_seconds: int) -> str:
    windows = count(-((start - end) // window_seconds), "window")
    return f"Missing {windows}: there is no result from {format_time(start)} to {format_time(end)}."
