"""Where each task stands: its windows, its files and what it has spent. Nothing is written."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from augshuffle.mechanisms.composition import compose_all
from augshuffle.release.catalog import Catalog
from augshuffle.release.inventory import look_at, recall
from augshuffle.release.missing import MissingFile, missing_files
from augshuffle.release.prune_notes import PrunedFile, pruned_files
from augshuffle.release.spending import windows_spent
from augshuffle.release.state import TaskState
from augshuffle.release.summary import DamagedFile
from augshuffle.release.timeline import Timeline, WindowStatus, damaged_files
from augshuffle.storage import Location


@dataclass(frozen=True)
class TaskStatus:
    task: str
    task_id: str
    windows: list[WindowStatus]
    released_windows: int
    spent_epsilon: float
    """With `spent_delta`, the guarantee for someone who reported once in each spent window."""
    spent_delta: float
    damaged: list[DamagedFile]
    missing: list[MissingFile]
    spent_windows: int
    """Those released, and those skipped, which a ledger that was lost may have released."""
    ends_at: int | None
    successor: str | None


def task_statuses(
    states: Sequence[TaskState], reports: Location | None, now: int, overdue_after: int
) -> list[TaskStatus]:
    """Without `reports`, the counts of unreleased windows are those that the last run saw."""
    pruned = pruned_files(states[0].root)
    catalogs = map(recall, states) if reports is None else look_at(states, reports, now)
    return [
        _task_status(Timeline(catalog, reports is not None, now, overdue_after), pruned)
        for catalog in catalogs
    ]


def _task_status(timeline: Timeline, pruned: Sequence[PrunedFile]) -> TaskStatus:
    catalog, state = timeline.catalog, timeline.catalog.state
    spent = windows_spent(state, timeline.in_ledger, timeline.now)
    return TaskStatus(
        state.task.label,
        state.task.id.hex(),
        timeline.rows(_late_reports(catalog, pruned)),
        len(timeline.in_ledger),
        *compose_all([(state.task.privacy, spent)]),
        damaged_files(catalog),
        missing_files([catalog]),
        spent,
        state.end,
        state.handover.successor if state.handover else None,
    )


def _late_reports(catalog: Catalog, pruned: Sequence[PrunedFile]) -> Counter[int]:
    """A file may be in a note of `prune` and still in the catalog. It counts once."""
    label = catalog.state.task.label
    by_file = {(each.name, each.size, each.modified): each.late.get(label, {}) for each in pruned}
    for name, known in catalog.files.items():
        by_file[name, known.size, known.modified] = known.late()
    late: Counter[int] = Counter()
    for counts in by_file.values():
        late.update(counts)
    return late
