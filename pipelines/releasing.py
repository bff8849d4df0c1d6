"""The shuffler's driver: stage, commit, deliver, and account for every report."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field

from augshuffle import times
from augshuffle.errors import InputError
from augshuffle.pipelines.execution import Execution, load_beam
from augshuffle.pipelines.job_input import Findings, JobInput, readers_of
from augshuffle.pipelines.outlets import Outlet
from augshuffle.release import explaining
from augshuffle.release.catalog import Catalog
from augshuffle.release.delivery import unfinished_releases
from augshuffle.release.exclusion import ExcludedWindows
from augshuffle.release.holds import Holds
from augshuffle.release.inventory import open_catalogs, spool_catalog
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
from augshuffle.schemas.report_folder import ReportFile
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
    skip_missing: bool = False
    hold_below: float | None = None
    now: int = field(default_factory=lambda: times.now())
    """Taken before the files are listed, so the listing has every report that came before it."""

    def __post_init__(self) -> None:
        if self.hold_below is not None and not 0 <= self.hold_below <= 100:
            raise InputError(f"--hold-below is a percentage from 0 to 100, not {self.hold_below}.")


def release_due_windows(
    states: Sequence[TaskState],
    request: ShuffleRequest,
    spool: Sequence[ReportFile] | None = None,
) -> ShuffleSummary:
    """A stream gives the listing of its `spool`, and answers for it that no file is missing."""
    summary = ShuffleSummary(request.dry_run)
    if spool is None:
        catalogs, in_progress = open_catalogs(states, request.reports, request.now)
        summary.in_progress = len(in_progress)
    else:
        catalogs = [spool_catalog(state, request.reports, spool, request.now) for state in states]
    tasks = [_TaskRun(catalog, request, summary) for catalog in catalogs]
    for task in tasks:
        task.recover()
    # One job is the rule. Another follows if it found damaged files, or filled a held window.
    while reading := [task for task in tasks if task.plan_reading()]:
        _read_and_release(reading, request, summary)
    for task in tasks:
        task.finish()
    summary.account = Account.of([(task.catalog, task.accepted) for task in tasks])
    explaining.explain_input(summary, catalogs, request.skip_missing)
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

    def __init__(self, catalog: Catalog, request: ShuffleRequest, summary: ShuffleSummary) -> None:
        self.state = state = catalog.state
        self.catalog = catalog
        self._request = request
        self._summary = summary
        self._ledger = Ledger(state)
        self.accepted: dict[int, int] = {}

        # The outlet is listed first: whatever a rival has published by then is in the ledger.
        present, self._whole = request.outlet.contents(state)
        released = self._ledger.windows()
        self._unrecorded = unrecorded_windows(state, present, released)
        self._excluded = ExcludedWindows.of(state, released | present, self._last_due())
        self._done = self.excluded_now = self._excluded
        self.files: list[ReportFile] = []
        self._holds = Holds(
            catalog,
            self._excluded,
            skip_missing=request.skip_missing,
            hold_below=request.hold_below,
        )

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
        self.catalog.take_back_mended()

    def plan_reading(self) -> bool:
        """Sets `files` and `excluded_now` for the next job. False if there is nothing to read."""
        if self._holds.has_damage:
            return False
        self.excluded_now = self._done.plus(self._holds.not_worth_a_job())
        self.files = self.catalog.to_read(self.excluded_now.allows)
        return bool(self.files)

    def finish(self) -> None:
        request = self._request
        self.catalog.settle()
        released = self._ledger.windows().union(self.accepted)  # a rival may have got there first
        held = {start: why for start, why in self._holds.reasons().items() if start not in released}
        held |= dict.fromkeys(self._unrecorded, Hold.NOT_IN_LEDGER)
        if not request.dry_run:
            due = min(self._last_due(), self.state.task.window.last_due(request.now))
            checked_through = -1 if self._holds.has_damage else due
            self.catalog.save(held, checked_through, skip_missing=request.skip_missing)
        self._explain(held, released)

    def accept(self, found: Findings, run: Run | None) -> None:
        """Releases the windows that the run staged, except those that must wait."""
        for name, survey in found.surveys.items():
            is_in_the_way = survey.damage and not (survey.vanished or self._request.skip_damaged)
            if is_in_the_way and not self.catalog.was_set_aside(name, survey.damage):
                self._holds.has_damage = True
                self._summary.damaged.append(DamagedFile(name, survey.damage, False))
            else:
                self.catalog.record(name, survey)
        # If a file could not be read to its end, what was staged may have a part of it.
        whole = {}
        if not any(survey.damage for survey in found.surveys.values()):
            self._holds.distinct |= found.reports
            held = self._holds.reasons()
            whole = {start: n for start, n in sorted(found.reports.items()) if start not in held}
            self._done = self._done.plus(filter(self.excluded_now.allows, self.catalog.inputs()))
        if run:
            for window_start in found.staged.keys() - whole.keys():
                self.state.staging(window_start, run.id).clear()
            self._commit(run, found, whole)

    def _commit(self, run: Run, found: Findings, whole: Mapping[int, int]) -> None:
        if self._request.dry_run:
            self.accepted |= whole
            self._summary.released += [self._window(*window) for window in whole.items()]
            return
        inputs = self.catalog.inputs()
        releases = [
            self._ledger.commit(run.id, staged, inputs[window_start])
            for window_start, staged in sorted(found.staged.items())
            if window_start in whole
        ]
        won = [release.manifest for release in releases if release.run_id == run.id]
        self.accepted |= {manifest.window_start: manifest.reports for manifest in won}
        self.catalog.just_released.update(self.accepted)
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

    def _explain(self, held: Mapping[int, Hold], released: set[int]) -> None:
        summary, state, request = self._summary, self.state, self._request
        for name, known in self.catalog.files.items():
            if known.survey.damage:
                summary.damaged.append(DamagedFile(name, known.survey.damage, True))
        lacking = [start for start, reason in held.items() if reason is Hold.MISSING_INPUT]
        reports = dict.fromkeys(lacking, 0) | self._holds.reports()
        summary.held_back += [
            HeldWindow(state.task.label, start, reports[start], held.get(start, Hold.OPEN))
            for start in sorted(reports.keys() - released)
            if not state.skips(start)
        ]
        for start, usual in self._holds.usual.items():
            summary.problems.append(explaining.below_usual(state, start, reports[start], usual))
        if self._unrecorded:
            summary.problems.append(lost_ledger(state, self._unrecorded))
        if not request.flush:
            summary.warnings += explaining.closed_early(state, sorted(self.accepted), request.now)
        summary.warnings += explaining.past_the_end(self.catalog, request.now)

    def _window(self, window_start: int, reports: int) -> CountedWindow:
        return CountedWindow(self.state.task.label, window_start, reports)
