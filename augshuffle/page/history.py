"""One metric's windows, and the questions that the page asks of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from augshuffle.answers import Inquiry, Results, SpanAnswer, StoredTask, StoredWindow
from augshuffle.metrics import Metric


@dataclass(frozen=True, eq=False)
class History:
    """The windows of a task and its rotations, oldest first."""

    results: Results
    windows: Sequence[StoredWindow]

    @cached_property
    def tasks(self) -> list[StoredTask]:
        """The one that began last comes last."""
        return list(dict.fromkeys(window.task for window in self.windows))

    @cached_property
    def starts(self) -> list[int]:
        return sorted({window.start for window in self.windows})

    @cached_property
    def latest(self) -> list[StoredWindow]:
        """More than one while clients move from a task to its rotation."""
        return [window for window in self.windows if window.start == self.starts[-1]]

    @property
    def task(self) -> StoredTask:
        """The newest that has the latest window."""
        return max((window.task for window in self.latest), key=self.tasks.index)

    @property
    def metric(self) -> Metric:
        return self.task.metric

    @cached_property
    def reports(self) -> int:
        """In the latest window."""
        return sum(window.read().reports for window in self.latest)

    @cached_property
    def invalid(self) -> int:
        """In the latest window."""
        return sum(window.read().invalid for window in self.latest)

    def ask_latest(self, by: Sequence[str] = (), **options: Any) -> SpanAnswer:
        """`options` are fields of `Question`. A decoder may learn from the earlier windows."""
        return self._ask(self.windows, start=self.starts[-1], by=by, options=options)

    def ask_total(self, windows: Sequence[StoredWindow], **options: Any) -> SpanAnswer:
        return self._ask(windows, options=options)

    def _ask(self, windows: Sequence[StoredWindow], **question: Any) -> SpanAnswer:
        name = windows[0].task.metric_name
        [answer] = Inquiry(self.results.only(windows), name, every="all", **question).answers()
        return answer
