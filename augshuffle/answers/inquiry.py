"""One question, answered span by span."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from augshuffle.answers.groups import Groups, check_dimensions, find_labels
from augshuffle.answers.spans import Span, Timeline
from augshuffle.answers.stored import Results, StoredTask, StoredWindow, read_windows
from augshuffle.answers.totals import Total, add_windows
from augshuffle.decoding import Answer, Memo, Question, Tally, decoder_for
from augshuffle.decoding.table import answer_table
from augshuffle.errors import InputError
from augshuffle.times import format_time

_EARLIER_WINDOWS = 32
"""How many windows before a span a decoder may learn from."""
_TIME = pa.timestamp("ms", "UTC")
_SEPARATELY = "Ask about each by itself, with --from and --to or by giving its own folder."


class SpanAnswer(NamedTuple):
    span: Span
    reports: int
    groups: Mapping[str, Sequence[str]]
    """The labels of each dimension asked for. The answer's groups are their combinations."""
    answer: Answer
    """Unrounded, and with open ends as ±∞."""
    table: pa.Table
    """The rows of `query`."""


class Inquiry:
    """A question about one metric. The constructor checks it, and `answers` reads the counts."""

    def __init__(
        self,
        results: Results,
        metric: str | None = None,
        *,
        start: int | None = None,
        end: int | None = None,
        every: str = "window",
        by: Sequence[str] = (),
        where: Mapping[str, Iterable[str]] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        """`options` are fields of `Question`."""
        self._history = results.windows_of(metric)
        self._timeline = Timeline(self._history, every, start, end)
        self.tasks, self._by = _tasks_of(self._timeline.windows), list(dict.fromkeys(by))
        all_tasks, where = _tasks_of(self._history), where or {}
        check_dimensions(all_tasks, [*by, *where])
        self._filters = {name: find_labels(all_tasks, name, where[name]) for name in where}
        self._decoder = decoder_for(self.tasks[-1].metric.kind)
        self._question = Question(**(options or {}))
        self._check_tasks(options or {})
        self._groups = {
            tasks: Groups(tasks, self._by, self._filters)
            for tasks in {_tasks_of(span.windows) for span in self._timeline.spans}
        }
        self._has_partial_rows = any(
            groups.are_uneven or self._decoder.lists_differ([task.metric.kind for task in tasks])
            for tasks, groups in self._groups.items()
            if not groups.are_empty
        )
        self._memos: dict[StoredWindow, Memo] = {}
        self.notes = [
            *(f"Left out {folder}: it has no summary.json yet." for folder in results.unfinished),
            *self._timeline.gaps(),
            *self._overlaps(),
        ]
        """Warnings for the user, such as which windows are missing."""
        if self._has_partial_rows:
            self.notes.append(
                "The tasks' lists differ. Where `partial` is true, only some of the span's reports "
                "could carry the label, and the rest counted such values as (other)."
            )

    def answers(self, on_progress: Callable[[int], object] | None = None) -> Iterator[SpanAnswer]:
        """Oldest first. `on_progress` is told how many spans are done."""
        spans = self._timeline.spans
        counts = read_windows([window for span in spans for window in span.windows])
        for done, span in enumerate(spans, 1):
            totals = add_windows(span.windows, islice(counts, len(span.windows)))
            yield self._answer(span, totals)
            if on_progress:
                on_progress(done)

    def _answer(self, span: Span, totals: Mapping[StoredTask, Total]) -> SpanAnswer:
        tasks = _tasks_of(span.windows)
        groups, is_whole = self._groups[tasks], not (self._by or self._filters)
        tallies = [totals[task].tally(task, groups, is_whole) for task in tasks]
        question = replace(self._question, earlier=self._earlier(span))
        try:
            answer = self._decoder.decode(tallies, question)
        except InputError as error:
            raise InputError(
                f"Cannot answer for {_named(tasks)} from {format_time(span.start)}. {error.cause}",
                error.hint or _SEPARATELY,
            ) from None
        reports = sum(tally.reports for tally in tallies)
        table = answer_table(answer, groups.labels)
        leading = {
            "metric": pa.scalar(tasks[-1].metric_name),
            "start": pa.scalar(1000 * span.start, _TIME),
            "end": pa.scalar(1000 * span.end, _TIME),
            "reports": pa.scalar(reports),
        }
        for index, (name, value) in enumerate(leading.items()):
            table = table.add_column(index, name, pa.repeat(value, len(table)))
        if self._has_partial_rows or groups.are_empty:
            could_report = _could_report(tallies, answer)
            if self._has_partial_rows:
                is_partial = ~could_report.all(0) | groups.lacks_a_label
                table = table.append_column("partial", pa.array(is_partial))
            table = table.filter(could_report.any(0))
        return SpanAnswer(span, reports, groups.labels, answer, table)

    def _earlier(self, span: Span) -> list[Memo]:
        """What `collect` found in the windows before a span. Each file is read only once."""
        if not self._decoder.reads_earlier:
            return []
        windows = [window for window in self._history if window.start < span.start]
        windows = windows[-_EARLIER_WINDOWS:]
        self._memos = {
            window: self._memos[window] if window in self._memos else window.read().memo
            for window in windows
        }
        return list(self._memos.values())

    def _check_tasks(self, options: Iterable[str]) -> None:
        newest = self.tasks[-1]
        for task in self.tasks:
            if task.metric.kind.type != newest.metric.kind.type:
                raise InputError(f"{_named([task, newest])} differ in type.", _SEPARATELY)
        with_unit = {task.metric.unit: task for task in self.tasks if task.metric.unit}
        if len(with_unit) > 1:
            raise InputError(f"{_named(with_unit.values())} differ in unit.", _SEPARATELY)
        if unknown := sorted(set(options) - self._decoder.options):
            raise InputError(
                f"--{unknown[0]} does not apply to {newest.metric_name}, which is a "
                f"{newest.metric.kind.type} metric."
            )

    def _overlaps(self) -> Iterator[str]:
        """A warning for each pair of tasks that have results for the same time."""
        told, latest = set(), self._timeline.windows[0]
        for window in self._timeline.windows[1:]:
            pair = frozenset([latest.task, window.task])
            if window.start < latest.end and pair not in told:
                told.add(pair)
                yield (
                    f"{_named([latest.task, window.task])} both have results at "
                    f"{format_time(window.start)}. A row that covers both adds up their reports."
                )
            latest = max(latest, window, key=lambda each: each.end)


def _tasks_of(windows: Iterable[StoredWindow]) -> tuple[StoredTask, ...]:
    """The one that began last comes last."""
    return tuple(dict.fromkeys(window.task for window in windows))


def _named(tasks: Iterable[StoredTask]) -> str:
    return " and ".join(task.label for task in tasks)


def _could_report(tallies: Sequence[Tally[Any]], answer: Answer) -> NDArray[np.bool_]:
    """Whether each task could report each row of the table, of shape (tasks, rows)."""
    rows = len(next(iter(answer.labels.values())))
    lists_row = np.ones((1, rows), bool) if answer.reported_by is None else answer.reported_by
    has_group = np.array([tally.draws > 0 for tally in tallies])
    return np.asarray(has_group[:, :, None] & lists_row[:, None, :]).reshape(len(tallies), -1)
