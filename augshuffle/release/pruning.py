"""Deleting what no run can need again. The ledger is never touched."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from augshuffle import times
from augshuffle.release.catalog import Catalog
from augshuffle.release.delivery import delivery_times, staged_windows
from augshuffle.release.inventory import look_at, read_anew
from augshuffle.release.ledger import Ledger
from augshuffle.release.prune_notes import PrunedFile, note_pruned
from augshuffle.release.runs import clear_dead_runs
from augshuffle.release.state import TaskState
from augshuffle.schemas.report_folder import ReportFile, list_folder
from augshuffle.storage import Location
from augshuffle.task import Rejection


@dataclass
class PruneSummary:
    dry_run: bool
    report_files: list[str] = field(default_factory=list)
    staged_windows: list[str] = field(default_factory=list)
    bytes_freed: int = 0
    kept: Counter[str] = field(default_factory=Counter)
    """How many report files stay, by reason."""


class _Expiry:
    """A window has expired if it was published by the time `before`, or is skipped for good."""

    def __init__(self, state: TaskState, before: int) -> None:
        self._state = state
        self._committed = Ledger(state).windows()
        self._published = {start for start, time in delivery_times(state).items() if time <= before}

    def __contains__(self, window_start: int) -> bool:
        if window_start in self._committed:
            return window_start in self._published
        return self._state.skips(window_start)


def prune(
    states: Sequence[TaskState], reports: Location | None, before: int, *, dry_run: bool
) -> PruneSummary:
    summary = PruneSummary(dry_run)
    expiries = [_Expiry(state, before) for state in states]
    if reports is not None:
        _prune_reports(look_at(states, reports, times.now()), expiries, before, summary)
        if not dry_run:
            reports.sweep()  # a killed writer's hidden file holds reports too
    for state, expired in zip(states, expiries, strict=True):
        _prune_staging(state, expired, summary)
    return summary


def _prune_reports(
    catalogs: Sequence[Catalog], expiries: Sequence[_Expiry], before: int, summary: PruneSummary
) -> None:
    first = catalogs[0]

    def reasons() -> dict[ReportFile, str | None]:
        files = first.listing.values()
        return {file: _reason_to_keep(file, catalogs, expiries, before) for file in files}

    # A deletion cannot be undone, so it rests on reading the file now, and never on the catalog.
    doomed = [file for file, reason in reasons().items() if not reason]
    unread = [file for file in doomed if file.name not in first.just_read]
    read_anew(catalogs, first.folder, unread, times.now())
    doomed, unchanged = [], set(list_folder(first.folder, lambda _: True).files)
    for file, reason in reasons().items():
        if reason or file not in unchanged:
            summary.kept[reason or "it changed just now"] += 1
        else:
            doomed.append(file)
    summary.report_files = [file.name for file in doomed]
    summary.bytes_freed += sum(file.size for file in doomed)
    if doomed and not summary.dry_run:
        note_pruned(first.state.root, [_pruned(file, catalogs) for file in doomed])
        for file in doomed:
            (first.folder / file.name).delete()


def _pruned(file: ReportFile, catalogs: Sequence[Catalog]) -> PrunedFile:
    late = {each.state.task.label: each.files[file.name].late() for each in catalogs}
    return PrunedFile(file.name, file.size, file.modified, {k: v for k, v in late.items() if v})


def _reason_to_keep(
    file: ReportFile, catalogs: Sequence[Catalog], expiries: Sequence[_Expiry], before: int
) -> str | None:
    surveys = [catalog.files[file.name].survey for catalog in catalogs]
    if file.is_journal:
        return "a server has not finished it"
    if any(survey.damage for survey in surveys):
        return "it is damaged"
    addressed = sum(survey.windows.total() + survey.rejected.total() for survey in surveys)
    if addressed + surveys[0].unaddressed < surveys[0].records:
        return "it has another task's reports"
    expired = [
        start in expiry
        for survey, expiry in zip(surveys, expiries, strict=True)
        for start in survey.windows
    ]
    if any(survey.rejected[Rejection.EARLY] for survey in surveys) or not all(expired):
        return "a window in it is unreleased, or within the retention time"
    if not (expired or any(survey.past_end for survey in surveys)):
        return "it has no released report"
    return "it is within the retention time" if int(file.modified) > before else None


def _prune_staging(state: TaskState, expired: _Expiry, summary: PruneSummary) -> None:
    if not summary.dry_run:
        clear_dead_runs(state)
    for start, files in sorted(staged_windows(state).items()):
        if start in expired:
            summary.staged_windows.append(f"{state.task.label}/{times.window_label(start)}")
            summary.bytes_freed += sum(files.values())
            if not summary.dry_run:
                state.staged_window(start).clear()
