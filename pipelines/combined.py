"""Both roles in one Beam pipeline, for trials and for a single trusted operator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import apache_beam as beam

from augshuffle import times
from augshuffle.crypto.engine import Engine
from augshuffle.mechanisms.estimation import Adjustment
from augshuffle.pipelines.arguments import Tasks, load_tasks, refuse_file, refuse_nesting
from augshuffle.pipelines.collect_summary import CollectSummary
from augshuffle.pipelines.collector import Collector, Keys, match_keys, stored_shards
from augshuffle.pipelines.execution import Execution
from augshuffle.pipelines.releasing import ShuffleRequest, release_due_windows
from augshuffle.release import delivery
from augshuffle.release.ledger import Release
from augshuffle.release.runs import Run
from augshuffle.release.state import TaskState
from augshuffle.release.summary import ShuffleSummary
from augshuffle.schemas.report_folder import list_report_files
from augshuffle.schemas.results import RESULT_FILES, result_folder
from augshuffle.storage import Where, locate
from augshuffle.transforms import Shard


@dataclass(frozen=True)
class RunSummary:
    shuffle: ShuffleSummary
    collect: CollectSummary


def run(
    task: Tasks,
    *,
    key: Keys,
    reports: Where,
    state: Where,
    out: Where,
    until: datetime | float | None = None,
    flush: bool = False,
    skip_damaged: bool = False,
    adjustment: Adjustment = "projection",
    engine: Engine = "auto",
    beam_args: Sequence[str] = (),
) -> RunSummary:
    """Approves the tasks, and writes a result for each due window, once.

    Whoever runs this holds both the key and the reports, so only the results are private.
    """
    execution = Execution(engine, beam_args)
    tasks = load_tasks(task, execution)
    keys = match_keys(tasks, key)
    refuse_nesting(reports=locate(reports), state=locate(state))
    refuse_file(locate(out))
    list_report_files(locate(reports))  # a mistyped path must leave no state behind
    outlet = _Results(
        {
            each.id: Collector(each, keys[each.id], locate(out), adjustment, execution)
            for each in tasks
        }
    )
    request = ShuffleRequest(
        reports=locate(reports),
        outlet=outlet,
        until=None if until is None else times.to_seconds(until),
        flush=flush,
        skip_damaged=skip_damaged,
        execution=execution,
    )
    states = [TaskState.approve(state, each) for each in tasks]
    return RunSummary(release_due_windows(states, request), outlet.summary)


class _Results:
    """The job writes results into the run's own folder. They show only once the ledger agrees."""

    def __init__(self, collectors: Mapping[bytes, Collector]) -> None:
        self._collectors = collectors
        self.summary = CollectSummary()

    def contents(self, state: TaskState) -> tuple[set[int], set[int]]:
        collector = self._collectors[state.task.id]
        present = delivery.files_by_window(collector.results / state.task.label)
        return set(present), collector.finished_windows()

    def attach(self, state: TaskState, run: Run, shards: beam.PCollection[Shard]) -> None:
        replace(self._collectors[state.task.id], results=run.folder).attach(shards)

    def deliver(
        self, state: TaskState, releases: Sequence[Release], run: Run | None
    ) -> dict[int, str]:
        collector, from_staging = self._collectors[state.task.id], []
        for release in releases:
            window_start = release.manifest.window_start
            if run and release.run_id == run.id:
                source = result_folder(run.folder, state.task, window_start)
                target = result_folder(collector.results, state.task, window_start)
                for name in RESULT_FILES:
                    (target / name).write((source / name).read())
                self.summary.collected.append(collector.collected(window_start))
            else:
                places = delivery.staged_shards(state, release)
                from_staging += stored_shards(release.manifest, places)
        failures = collector.collect(from_staging, self.summary)
        for release in releases:
            if release.manifest.window_start not in failures:
                delivery.mark_delivered(state, release)
        return failures
