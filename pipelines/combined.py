"""Both roles in one Beam pipeline, for trials and for a single trusted operator."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from augshuffle import times
from augshuffle.crypto.engine import Engine
from augshuffle.decoding.estimates import Adjustment
from augshuffle.pipelines.arguments import load_tasks, refuse_file, refuse_nesting
from augshuffle.pipelines.collect_plan import CollectPlan, Keys, OnProgress, match_keys
from augshuffle.pipelines.collect_summary import CollectSummary
from augshuffle.pipelines.collector import Collector
from augshuffle.pipelines.execution import Execution
from augshuffle.pipelines.outlets import TaskRuns
from augshuffle.pipelines.releasing import release_due_windows
from augshuffle.pipelines.shuffle_request import ShuffleRequest
from augshuffle.release import delivery
from augshuffle.release.approval import approve
from augshuffle.release.ledger import Release
from augshuffle.release.runs import Run
from augshuffle.release.state import TaskState
from augshuffle.release.summary import ShuffleSummary
from augshuffle.schemas.report_folder import list_report_files
from augshuffle.schemas.results import copy_result, result_folder
from augshuffle.schemas.stored_shards import stored_shards
from augshuffle.sharing import Shared
from augshuffle.storage import Where, locate
from augshuffle.task import Tasks
from augshuffle.task.loading import load_task_files

if TYPE_CHECKING:
    import apache_beam as beam


@dataclass(frozen=True)
class RunSummary:
    """What `run` did in each of its two roles."""

    shuffle: ShuffleSummary
    collect: CollectSummary


def run(
    task: Tasks,
    *,
    key: Keys,
    reports: Where,
    state: Where,
    out: Where,
    until: times.Moment | None = None,
    flush: bool = False,
    skip_damaged: bool = False,
    skip_missing: bool = False,
    hold_below: float | None = None,
    adjustment: Adjustment = "projection",
    engine: Engine = "auto",
    beam_args: Sequence[str] = (),
    on_progress: OnProgress | None = None,
) -> RunSummary:
    """Approves the tasks, and writes a result for each due window, once.

    Whoever runs this holds both the key and the reports, so only the results are private.
    The keywords are those of `shuffle` and `collect`, and `out` is the folder of results. Look at
    `problems` in both parts of the summary, and at `shuffle.held_back`: they raise no exception.
    """
    execution = Execution(engine, beam_args)
    task_files = load_task_files(task)
    tasks = load_tasks(task_files, execution)
    plan = CollectPlan(
        match_keys(tasks, key, execution), adjustment, execution, Shared(on_progress)
    )
    refuse_nesting(reports=locate(reports), state=locate(state), results=locate(out))
    refuse_file(locate(out))
    list_report_files(locate(reports))  # a mistyped path must leave no state behind
    collector = Collector(plan, locate(out), CollectSummary())
    request = ShuffleRequest(
        reports=locate(reports),
        outlet=_Results(collector),
        until=None if until is None else times.read_moment(until),
        flush=flush,
        skip_damaged=skip_damaged,
        skip_missing=skip_missing,
        hold_below=hold_below,
        execution=execution,
    )
    for each in task_files:
        approve(each, state=state, max_dummies=math.inf)
    states = [TaskState.open(state, each) for each in tasks]
    return RunSummary(release_due_windows(states, request), collector.summary)


class _Results:
    """The job writes results into the run's own folder. They show only once the ledger agrees."""

    def __init__(self, collector: Collector) -> None:
        self._collector = collector

    def contents(self, state: TaskState) -> tuple[set[int], set[int]]:
        present = delivery.files_by_window(self._collector.results / state.task.label)
        return set(present), self._collector.finished_windows(state.task)

    def attach(self, runs: TaskRuns, shards: "beam.PCollection[Any]") -> None:
        from augshuffle.pipelines.collecting import WriteResults

        targets = [(state.task, run.folder) for state, run in runs]
        shards | WriteResults(self._collector.plan, targets)

    def deliver(
        self, state: TaskState, releases: Sequence[Release], run: Run | None
    ) -> dict[int, str]:
        collector, from_staging = self._collector, []
        for release in releases:
            window_start = release.manifest.window_start
            if run and release.run_id == run.id:
                source = result_folder(run.folder, state.task, window_start)
                target = result_folder(collector.results, state.task, window_start)
                copy_result(source, target, state.task)
                collector.note_collected(state.task, window_start)
            else:
                places = delivery.staged_shards(state, release)
                from_staging += stored_shards(release.manifest, places)
        causes = collector.collect([(state.task, from_staging)])
        failures = {window_start: cause for (_, window_start), cause in causes.items()}
        for release in releases:
            if release.manifest.window_start not in failures:
                delivery.mark_delivered(state, release)
        return failures
