"""Adding up the windows of each task."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from augshuffle.answers.groups import Groups
from augshuffle.answers.stored import StoredTask, StoredWindow
from augshuffle.decoding import Memo, Tally
from augshuffle.decoding.histogram import valid_reports
from augshuffle.schemas.counts import WindowCounts


@dataclass
class Total:
    """The sum of some windows of one task."""

    counts: NDArray[Any] = field(default_factory=lambda: np.zeros(1, np.int64))
    reports: int = 0
    invalid: int = 0
    memos: list[Memo] = field(default_factory=list)

    def add(self, window: WindowCounts) -> None:
        # Stored counts are unsigned. Those recovered from the first release's estimates are floats.
        is_stored = window.counts.dtype.kind == "u"
        self.counts = self.counts + (window.counts.astype(np.int64) if is_stored else window.counts)
        self.reports += window.reports
        self.invalid += window.invalid
        self.memos.append(window.memo)

    def tally(self, task: StoredTask, groups: Groups, is_of_all_reports: bool) -> Tally[Any]:
        counts, draws = groups.add_up(task, self.counts)
        total = valid_reports(task.noise, self.reports, self.invalid) if is_of_all_reports else None
        kind, memos = task.metric.kind, tuple(self.memos)
        return Tally(kind, task.noise, counts, draws * len(memos), self.reports, total, memos)


def add_windows(
    windows: Sequence[StoredWindow], counts: Iterable[WindowCounts]
) -> dict[StoredTask, Total]:
    totals: dict[StoredTask, Total] = defaultdict(Total)
    for window, its_counts in zip(windows, counts, strict=True):
        totals[window.task].add(its_counts)
    return totals
