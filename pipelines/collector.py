"""The collector: batches in, one result for each window out."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from augshuffle.crypto.engine import Engine
from augshuffle.decoding.estimates import Adjustment
from augshuffle.documents import read_json
from augshuffle.errors import AugshuffleError, InputError
from augshuffle.pipelines.arguments import load_tasks, refuse_file
from augshuffle.pipelines.collect_plan import CollectPlan, Keys, OnProgress, match_keys
from augshuffle.pipelines.collect_summary import CollectedWindow, CollectSummary
from augshuffle.pipelines.execution import Execution, load_beam
from augshuffle.release.delivery import files_by_window
from augshuffle.schemas.batches import MANIFEST, Manifest
from augshuffle.schemas.results import RESULT_FILES, RESULT_FORMAT, SUMMARY, result_folder
from augshuffle.schemas.stored_shards import StoredShard, stored_shards
from augshuffle.sharing import Shared
from augshuffle.storage import Location, Where, locate
from augshuffle.task import Task, Tasks
from augshuffle.times import window_label


def collect(
    task: Tasks,
    *,
    key: Keys,
    batches: Where,
    out: Where,
    adjustment: Adjustment = "projection",
    engine: Engine = "auto",
    beam_args: Sequence[str] = (),
    on_progress: OnProgress | None = None,
) -> CollectSummary:
    """Writes the result of each complete batch that has none yet.

    `key` is a path or URL, or a `CollectorKey` if the workers are threads of this process, as they
    are by default. Such workers tell `on_progress` what share of a long decoding is done.

    Look at the summary's `problems`: a damaged batch is named there, and is not an exception.
    """
    execution = Execution(engine, beam_args)
    tasks = load_tasks(task, execution)
    plan = CollectPlan(
        match_keys(tasks, key, execution), adjustment, execution, Shared(on_progress)
    )
    folder, summary = locate(batches), CollectSummary()
    if not folder.is_folder():
        raise InputError(
            f"The batches folder {folder} does not exist.",
            "Check the path. It appears when shuffle releases its first window.",
        )
    refuse_file(locate(out))
    collector, shards = Collector(plan, locate(out), summary), []
    for each in tasks:
        _refuse_inner_folder(folder, each)
        finished = collector.finished_windows(each)
        shards.append((each, _new_shards(each, folder / each.label, finished, summary)))
    summary.problems += collector.collect(shards).values()
    return summary


def _refuse_inner_folder(batches: Location, task: Task) -> None:
    """Rejects a path inside BATCHES: a cron job would find no batches there and still exit 0."""
    is_tasks = str(batches).endswith(f"/{task.label}") and files_by_window(batches)
    if is_tasks or (batches / MANIFEST).exists():
        raise InputError(
            f"{batches} is one task's or one window's folder.",
            f"Give the folder that holds {task.label}: the --out of shuffle.",
        )


def _new_shards(
    task: Task, folder: Location, finished: set[int], summary: CollectSummary
) -> list[StoredShard]:
    shards = []
    for window_start, files in sorted(files_by_window(folder).items()):
        batch = folder / window_label(window_start)
        if window_start in finished:
            summary.collected_before += 1
        elif MANIFEST not in files:
            summary.incomplete.append(str(batch))
        elif not task.window.is_window(window_start):
            summary.problems.append(f"{batch} is not one of the task's windows.")
        else:
            try:
                manifest = Manifest.load(batch / MANIFEST, task, window_start)
            except InputError as error:
                summary.problems.append(str(error))
            else:
                places = ((entry, batch / entry.name) for entry in manifest.shards)
                shards += stored_shards(manifest, places)
    return shards


class Collector:
    """Writes results into one folder, and adds each window that it collects to the summary."""

    def __init__(self, plan: CollectPlan, results: Location, summary: CollectSummary) -> None:
        self.plan = plan
        self.results = results
        self.summary = summary

    def finished_windows(self, task: Task) -> set[int]:
        found = files_by_window(self.results / task.label)
        return {start for start, files in found.items() if files.keys() >= set(RESULT_FILES)}

    def collect(
        self, shards: Iterable[tuple[Task, Sequence[StoredShard]]]
    ) -> dict[tuple[bytes, int], str]:
        """Runs one job. Gives the cause of each failure, by task id and window."""
        if not (work := [(task, own) for task, own in shards if own]):
            return {}
        load_beam()
        from augshuffle.pipelines.collecting import run_collecting_job

        for task, _ in work:
            (self.results / task.label).sweep()
        engines = run_collecting_job(self.plan, work, self.results)
        self.summary.engines = sorted(engines.union(self.summary.engines))
        failures = {}
        for task, own in work:
            finished = self.finished_windows(task)
            for start in sorted({shard.window_start for shard in own}):
                if start in finished:
                    self.note_collected(task, start)
                else:
                    failures[task.id, start] = _damage(s for s in own if s.window_start == start)
        return failures

    def note_collected(self, task: Task, window_start: int) -> None:
        folder = result_folder(self.results, task, window_start)
        fields = read_json((folder / SUMMARY).read(), RESULT_FORMAT)
        counts = fields.take("reports", int), fields.take("invalid", int)
        self.summary.collected.append(CollectedWindow(task.label, window_start, *counts))


def _damage(shards: Iterable[StoredShard]) -> str:
    """Why a window has no result. Workers do not say, so the driver reads the shards again."""
    causes = list(_causes(shards))
    if not causes:
        raise AugshuffleError(
            "The job left a sound batch without a result.",
            "Every worker needs the batches and results folders at the same paths or URLs.",
        )
    return " ".join([*causes, "Have the shuffler delete what is damaged and run shuffle again."])


def _causes(shards: Iterable[StoredShard]) -> Iterator[str]:
    for shard in shards:
        try:
            deque(shard.blocks(), maxlen=0)
        except InputError as error:
            yield error.cause
