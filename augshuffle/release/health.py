"""Whether the shuffler needs its operator: what `status --check` and the gauges are made from."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from augshuffle import times
from augshuffle.release.status import TaskStatus
from augshuffle.release.summary import Hold
from augshuffle.release.timeline import WindowStatus
from augshuffle.text import count

RECENT_WINDOWS = 10
"""Late reports and too few reports may never be mended, so only recent windows are checked."""


@dataclass(frozen=True)
class Health:
    status: TaskStatus
    overdue: list[WindowStatus]
    held: list[WindowStatus]
    most_late: WindowStatus | None
    """The recent release with the largest share of late reports."""

    @classmethod
    def of(cls, status: TaskStatus) -> Self:
        rows = status.windows
        closed = [row for row in rows if row.reports and row.status not in ("open", "skipped")]
        recent = closed[-RECENT_WINDOWS:]
        return cls(
            status,
            [row for row in rows if row.overdue],
            [row for row in rows if row.held and (row.held != Hold.TOO_FEW or row in recent)],
            max((row for row in recent if row.late), key=_late_share, default=None),
        )

    @property
    def overdue_windows(self) -> int:
        return sum(row.windows for row in self.overdue)

    @property
    def late_share(self) -> float:
        return 0.0 if self.most_late is None else _late_share(self.most_late)

    @property
    def empty_streak(self) -> int:
        """How many of the latest due windows had no reports at all."""
        due = [row for row in self.status.windows if row.status not in ("open", "skipped")]
        return due[-1].windows if due and due[-1].status == "empty" else 0

    @property
    def files_in_the_way(self) -> int:
        damaged = sum(not file.set_aside for file in self.status.damaged)
        return damaged + len(self.status.missing)

    def problems(self, max_late_percent: float) -> Iterator[str]:
        task = self.status.task
        if self.overdue:
            yield (
                f"{task} has {count(self.overdue_windows, 'overdue window')}, from "
                f"{_label(self.overdue[0])}. Check that shuffle runs, and read what it says."
            )
        for reason, windows in Counter(row.held for row in self.held).items():
            first = next(row for row in self.held if row.held == reason)
            yield (
                f"{task} has {count(windows, 'window')} held for {reason}, from {_label(first)}. "
                "Run shuffle --dry-run for the cause and the way out."
            )
        if self.files_in_the_way:
            yield f"{task} waits for {count(self.files_in_the_way, 'damaged or missing file')}."
        if self.most_late and 100 * self.late_share > max_late_percent:
            yield (
                f"{self.late_share:.1%} of the reports of {task}/{_label(self.most_late)} came "
                f"late, and the limit is {max_late_percent:g}%. Run shuffle later, or with --until."
            )


def _late_share(row: WindowStatus) -> float:
    return row.late / (row.late + row.reports)


def _label(row: WindowStatus) -> str:
    return times.window_label(row.window_start)
