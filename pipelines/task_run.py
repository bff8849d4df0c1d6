"""One task's share of a run: which files it reads, and which windows it commits and delivers."""

from collections.abc import Mapping, Sequence

from augshuffle.pipelines.job_input import Findings
from augshuffle.pipelines.shuffle_request import ShuffleRequest
from augshuffle.release import explaining
from augshuffle.release.catalog import Catalog
from augshuffle.release.delivery import unfinished_releases, unrecorded_windows
from augshuffle.release.exclusion import ExcludedWindows
from augshuffle.release.holds import Holds
from augshuffle.release.ledger import Ledger, Release
from augshuffle.release.runs import Run, clear_dead_runs
from augshuffle.release.summary import (
    CountedWindow,
    DamagedFile,
    HeldWindow,
    Hold,
    ShuffleSummary,
)
from augshuffle.release.survey import Survey
from augshuffle.schemas.report_folder import ReportFile


class TaskRun:
    """Call `recover`, then `accept` for as long as `plan_reading` asks for a job, then `finish`.

    Each adds what it does to the summary.
    """

    def __init__(self, catalog: Catalog, request: ShuffleRequest, summary: ShuffleSummary) -> None:
        self.state = state = catalog.state
        self.catalog = catalog
        self._request = request
        self._summary = summary
        self._ledger = Ledger(state)
        self._last_due = request.last_due(state.task.window)
        self.accepted: dict[int, int] = {}
        """The n of each window that this run has released."""

        # The outlet is listed first: whatever a rival has published by then is in the ledger.
        present, self._whole = request.outlet.contents(state)
        released = self._ledger.windows()
        self._unrecorded = unrecorded_windows(state, present, released)
        self._excluded = ExcludedWindows.of(state, released | present, self._last_due)
        self._done = self._excluded
        """Also has the windows that an earlier job of this run has dealt with."""
        self.excluded_now = self._excluded
        self.files: list[ReportFile] = []
        self._holds = Holds(
            catalog,
            self._excluded,
            skip_missing=request.skip_missing,
            hold_below=request.hold_below,
        )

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

    def accept(self, found: Findings, run: Run | None) -> None:
        """Releases the windows that the run staged, except those that must wait."""
        for name, survey in found.surveys.items():
            if self._is_in_the_way(name, survey):
                self._holds.has_damage = True
                self.catalog.record_damaged(name)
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

    def finish(self) -> None:
        request = self._request
        self.catalog.settle()
        released = self._ledger.windows().union(self.accepted)  # a rival may have got there first
        held = {start: why for start, why in self._holds.reasons().items() if start not in released}
        held |= dict.fromkeys(self._unrecorded, Hold.NOT_IN_LEDGER)
        if not request.dry_run:
            due = min(self._last_due, self.state.task.window.last_due(request.now))
            checked_through = -1 if self._holds.has_damage else due
            self.catalog.save(held, checked_through, skip_missing=request.skip_missing)
        self._explain(held, released)

    def _is_in_the_way(self, name: str, survey: Survey) -> bool:
        """Whether the file is damaged, and the operator has not said to go on without it."""
        if not survey.damage or survey.vanished or self._request.skip_damaged:
            return False
        return not self.catalog.was_set_aside(name, survey.damage)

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
            summary.problems.append(explaining.lost_ledger(state, self._unrecorded))
        if not request.flush:
            summary.warnings += explaining.closed_early(state, sorted(self.accepted), request.now)
        summary.warnings += explaining.past_the_end(self.catalog, request.now)

    def _window(self, window_start: int, reports: int) -> CountedWindow:
        return CountedWindow(self.state.task.label, window_start, reports)
