"""What one report file holds, as one task sees it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

from augshuffle.documents import Fields
from augshuffle.errors import DamagedFileError
from augshuffle.reports.blocks import ReportBlock
from augshuffle.schemas.report_folder import Part, read_part
from augshuffle.storage import Location
from augshuffle.task import Rejection, Task


@dataclass
class Survey:
    """Its size follows the task's past windows, whatever the file claims."""

    records: int = 0
    unaddressed: int = 0
    """Records with no usable task id, which are malformed for every task."""
    windows: Counter[int] = field(default_factory=Counter)
    """Valid reports, duplicates included, for each window that has begun."""
    rejected: Counter[str] = field(default_factory=Counter)
    """The task's other reports, by reason."""
    first_early_window: int | None = None
    """When this window begins, the survey is out of date."""
    damage: str = ""

    def read(self, folder: Location, part: Part, task: Task, now: int) -> Iterator[ReportBlock]:
        """Counts a part's blocks as it gives them. Damage is noted, and ends them."""
        try:
            for block in read_part(folder, part):
                self.count(block, task, now)
                yield block
        except DamagedFileError as error:
            self.damage = self.damage or error.cause

    def count(self, block: ReportBlock, task: Task, now: int) -> None:
        self.records += len(block)
        if block.task_id != task.id:
            self.unaddressed += len(block) * (len(block.task_id) != len(task.id))
        elif reason := task.rejection(block.task_id, block.window_start, block.width):
            self.rejected[reason] += len(block)
        elif block.window_start > now:
            self.rejected[Rejection.EARLY] += len(block)
            self._note_early(block.window_start)
        else:
            self.windows[block.window_start] += len(block)

    def absorb(self, other: Self) -> None:
        self.records += other.records
        self.unaddressed += other.unaddressed
        self.windows.update(other.windows)
        self.rejected.update(other.rejected)
        self.damage = self.damage or other.damage
        if other.first_early_window is not None:
            self._note_early(other.first_early_window)

    def _note_early(self, window_start: int) -> None:
        self.first_early_window = min(window_start, self.first_early_window or window_start)

    def document(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(
            fields.take("records", int),
            fields.take("unaddressed", int),
            Counter(counts_by_window(fields.take("windows", dict))),
            Counter(fields.take("rejected", dict)),
            fields.take("first_early_window", int) if "first_early_window" in fields else None,
            fields.take("damage", str),
        )


def counts_by_window(table: dict[str, int]) -> dict[int, int]:
    """JSON's keys are text."""
    return {int(window_start): int(count) for window_start, count in table.items()}
