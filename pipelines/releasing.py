"""The shuffler's driver: stage, commit, deliver, and account for every report."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field

from augshuffle import times
from augshuffle.pipelines.execution import Execution, load_beam
from augshuffle.pipelines.job_input import Findings, JobInput, readers_of
from augshuffle.pipelines.outlets import Outlet
from augshuffle.release.catalog import Catalog
from augshuffle.release.delivery import unfinished_releases
from augshuffle.release.exclusion import ExcludedWindows
from augshuffle.release.ledger import Ledger, Release
from augshuffle.release.runs import Run, clear_dead_runs, new_run
from augshuffle.release.state import TaskState
from augshuffle.release.summary import (
    Account,
    CountedWindow,
    DamagedFile,
    HeldWindow,
    Hold,
    ShuffleSummary,
)
from augshuffle.schemas.report_folder import ReportFile, list_report_files
from augshuffle.storage import Location


@dataclass(frozen=True)
class ShuffleRequest:
    reports: Location
    outlet: Outlet
    execution: Execution
    until: int | None = None
    flush: bool = False
    dry_run: bool = False
    skip_damaged: bool = False
    now: int = field(default_factory=lambda: times.now())
    """Taken before the files are listed, so the listing has every report that came before it."""


def release_due_windows(
    states: Sequence[TaskState],
    request: ShuffleRequest,
    listing: Sequence[ReportFile] | None = None,
) -> ShuffleSummary:
    listing = list_report_files(request.reports) if listing is None else listing
    summary = ShuffleSummary(request.dry_run)
    tasks = [_TaskRun(state, request, listing, summary) for state in states]
    for task in tasks:
        task.recover()
    # One job is the rule. Another follows if it found damaged files, or filled a short window.
    while reading := [task for task in tasks if task.plan_reading()]:
        _read_and_release(reading, request, summary)
    for task in tasks:
        task.finish()
    summary.account = Account.of([(task.catalog, task.accepted) for task in tasks])
    summary.damaged = list(dict.fromkeys(summary.damaged))
    summary.problems += [
        f"The report file {request.reports / file.name} is damaged, so no window was released. "
        f"{file.cause} Restore or mend it, or go on without it with --skip-damaged."
        for file in summary.damaged
        if not file.set_aside
    ]
    return summary


def _read_and_release(
    tasks: Sequence["_TaskRun"], request: ShuffleRequest, summary: ShuffleSummary
) -> None:
    """Reads each file once, for all the tasks that need it."""
    job_input = JobInput(
        request.reports,
        [task.state.task for task in tasks],
        [task.excluded_now for task in tasks],
        request.now,
    )
    readers = readers_of([task.files for task in tasks])
    if findings := job_input.survey_if_nothing_is_due(readers):
        for task, found in zip(tasks, findings, strict=True):
            task.accept(found, None)
        return

    load_beam()
    from augshuffle.pipelines.staging import run_staging_job

    with ExitStack() as stack:
        runs = [(task.state, stack.enter_context(new_run(task.state))) for task in tasks]
        attach = None if request.dry_run else request.outlet.attach
        findings, engines = run_staging_job(job_input, readers, runs, request.execution, attach)
        summary.engines = sorted(engines.union(summary.engines))
        for task, found, (_, run) in zip(tasks, findings, runs, strict=True):
            task.accept(found, run)


def unrecorded_windows(state: TaskState, present: set[int], released: set[int]) -> set[int]:
    """Those that the output has and the ledger lacks, unless the operator has skipped them."""
    return {start for start in present - released if start >= state.first_window}


def lost_ledger(state: TaskState, unrecorded: set[int]) -> str:
    return (
        f"The output already has window {times.window_label(max(unrecorded))} of "
        f"{state.task.label}, and the ledger does not, so the state folder is lost, restored or "
        "the wrong one. Check --state; after a loss, run approve --from now."
    )


class _TaskRun:
    """One task's share of a run. It adds what it does to the summary."""

    def __init__(
        self,
        state: TaskState,
        request: ShuffleRequest,
        listing: Sequence[ReportFile],
        summary: ShuffleSummary,
    ) -> None:
        self.state = state
        self._request = request
        self._summary = summary
        self._ledger = Ledger(state)
        self.catalog = Catalog(state, listing, request.now)
        self.accepted: dict[int, int] = {}
        self._distinct: dict[int, int] = {}
        self._blocked = False

        # The outlet is listed first: whatever a rival has published by then is in the ledger.
        present, self._whole = request.outlet.contents(state)
        released = self._ledger.windows()
        self._unrecorded = unrecorded_windows(state, present, released)
        self._excluded = ExcludedWindows(
            state.first_window, frozenset(released | present), self._last_due()
        )
        self._done = self.excluded_now = self._excluded
        self.files: list[ReportFile] = []

    def _last_due(self) -> int:
        request, schedule = self._request, self.state.task.window
        until = request.now if request.until is None else request.until
        last = schedule.window_at(until) if request.flush else schedule.last_due(until)
        return min(last, schedule.window_at(request.now))

    def recover(self) -> None:
        """Finishes what earlier runs left."""
        if not self._request.dry_run:
            clear_dead_runs(self.state)
            self._deliver(unfinished_releases(self.state, self._whole), None)
        self.catalog.take_back_mended(self._request.reports, self._request.now)

    def plan_reading(self) -> bool:
        """Sets `files` and `excluded_now` for the next job. False if there is nothing to read."""
        # A window that is known to be short waits until a job has found it more reports.
        self.excluded_now = self._done.plus(self._short_windows())
        self.files = [] if self._blocked else self.catalog.to_read(self.excluded_now.allows)
        return bool(self.files)

    def finish(self) -> None:
        self.catalog.settle()
        if not self._request.dry_run:
            self.catalog.save()
        self._explain()

    def _short_windows(self) -> set[int]:
        least, inputs = self.state.task.window.min_reports, self.catalog.inputs()
        return {start for start, counts in inputs.items() if sum(counts.values()) < least}

    def accept(self, found: Findings, run: Run | None) -> None:
        """Releases what the run staged, unless one of the task's files turned out to be damaged."""
        skip_damaged = self._request.skip_damaged
        damaged = {name: survey.damage for name, survey in found.surveys.items() if survey.damage}
        for name, survey in found.surveys.items():
            if skip_damaged or not survey.damage:
                self.catalog.record(name, survey)
        if not damaged:
            if run:
                self._commit(run, found)
            self._done = self._done.plus(filter(self.excluded_now.allows, self.catalog.inputs()))
            return
        if run:
            for window_start in found.staged:
                self.state.staging(window_start, run.id).clear()
        if not skip_damaged:
            self._blocked = True
            self._summary.damaged += [DamagedFile(*file, False) for file in damaged.items()]

    def _commit(self, run: Run, found: Findings) -> None:
        self._distinct |= found.reports
        if self._request.dry_run:
            least = self.state.task.window.min_reports
            enough = {start: n for start, n in sorted(found.reports.items()) if n >= least}
            self.accepted |= enough
            self._summary.released += [self._window(*window) for window in enough.items()]
            return
        inputs = self.catalog.inputs()
        releases = [
            self._ledger.commit(run.id, staged, inputs[window_start])
            for window_start, staged in sorted(found.staged.items())
        ]
        won = [release.manifest for release in releases if release.run_id == run.id]
        self.accepted |= {manifest.window_start: manifest.reports for manifest in won}
        self._deliver(releases, run)

    def _deliver(self, releases: Sequence[Release], run: Run | None) -> None:
        failures = self._request.outlet.deliver(self.state, releases, run)
        self._summary.problems += failures.values()
        for release in releases:
            start, reports = release.manifest.window_start, release.manifest.reports
            if start in self.accepted:
                self._summary.released.append(self._window(start, reports))
            elif start not in failures:
                self._summary.republished.append(self._window(start, reports))

    def _explain(self) -> None:
        summary, label = self._summary, self.state.task.label
        closed = set(self.accepted)
        for name, known in self.catalog.files.items():
            closed.update(known.in_time)
            if known.survey.damage:
                summary.damaged.append(DamagedFile(name, known.survey.damage, True))
        for start, inputs in sorted(self.catalog.inputs().items()):
            if start not in closed:
                reports = self._distinct.get(start, sum(inputs.values()))
                summary.held_back.append(HeldWindow(label, start, reports, self._hold(start)))
        if self._unrecorded:
            summary.problems.append(lost_ledger(self.state, self._unrecorded))

    def _hold(self, window_start: int) -> Hold:
        if window_start in self._unrecorded:
            return Hold.NOT_IN_LEDGER
        if window_start in self._excluded:
            return Hold.OPEN
        return Hold.DAMAGED_INPUT if self._blocked else Hold.TOO_FEW

    def _window(self, window_start: int, reports: int) -> CountedWindow:
        return CountedWindow(self.state.task.label, window_start, reports)
