"""The collector: batches in, one result for each window out."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import apache_beam as beam

from augshuffle.crypto.engine import Engine
from augshuffle.crypto.keys import CollectorKey
from augshuffle.documents import read_json
from augshuffle.errors import AugshuffleError, InputError
from augshuffle.mechanisms.estimation import Adjustment
from augshuffle.pipelines.arguments import Tasks, load_tasks, refuse_file
from augshuffle.pipelines.collect_summary import CollectedWindow, CollectSummary
from augshuffle.pipelines.execution import Execution
from augshuffle.pipelines.runner import run_pipeline
from augshuffle.release.delivery import files_by_window
from augshuffle.schemas.batches import MANIFEST, Manifest, ShardEntry
from augshuffle.schemas.results import (
    RESULT_FILES,
    RESULT_FORMAT,
    SUMMARY,
    result_folder,
    write_result,
)
from augshuffle.storage import Location, Where, locate
from augshuffle.task import Task
from augshuffle.times import window_label
from augshuffle.transforms.collect import Collect, StoredShard
from augshuffle.transforms.spread import Spread
from augshuffle.transforms.window import in_window, task_windows

Keys = Where | Iterable[Where]


def collect(
    task: Tasks,
    *,
    key: Keys,
    batches: Where,
    out: Where,
    adjustment: Adjustment = "projection",
    engine: Engine = "auto",
    beam_args: Sequence[str] = (),
) -> CollectSummary:
    """Writes the result of each complete batch that has none yet. `key` is a path or URL.

    Look at the summary's `problems`: a damaged batch is named there, and is not an exception.
    """
    execution = Execution(engine, beam_args)
    tasks = load_tasks(task, execution)
    keys, folder, summary = match_keys(tasks, key), locate(batches), CollectSummary()
    if not folder.is_folder():
        raise InputError(
            f"The batches folder {folder} does not exist.",
            "Check the path. It appears when shuffle releases its first window.",
        )
    refuse_file(locate(out))
    for each in tasks:
        _refuse_inner_folder(folder, each)
        collector = Collector(each, keys[each.id], locate(out), adjustment, execution)
        shards = _new_shards(each, folder / each.label, collector.finished_windows(), summary)
        summary.problems += collector.collect(shards, summary).values()
    return summary


def match_keys(tasks: Sequence[Task], keys: Keys) -> dict[bytes, Location]:
    """Each task's key file, in whatever order they were given."""
    given = keys if isinstance(keys, Iterable) and not isinstance(keys, str) else [keys]
    files = {CollectorKey.load(key).public_key: locate(key) for key in given}
    for task in tasks:
        if task.public_key not in files:
            raise InputError(
                f"Wrong key: task {task.label} does not match "
                f"{' or '.join(map(str, files.values())) or 'any'}.",
                "Give the collector.key that was made with its task.toml.",
            )
    return {task.id: files[task.public_key] for task in tasks}


def stored_shards(
    manifest: Manifest, places: Iterable[tuple[ShardEntry, Location]]
) -> list[StoredShard]:
    head = manifest.window_start, manifest.reports, len(manifest.shards)
    return [StoredShard(*head, entry, location) for entry, location in places]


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


@dataclass(frozen=True)
class Collector:
    task: Task
    key: Location
    results: Location
    adjustment: Adjustment
    execution: Execution

    def finished_windows(self) -> set[int]:
        found = files_by_window(self.results / self.task.label)
        return {start for start, files in found.items() if files.keys() >= set(RESULT_FILES)}

    def attach(self, shards: beam.PCollection[StoredShard]) -> None:
        histograms = shards | Collect(
            self.task, self.key, adjustment=self.adjustment, engine=self.execution.engine
        )
        histograms | "Write results" >> beam.Map(write_result, self.results)

    def collect(self, shards: Sequence[StoredShard], summary: CollectSummary) -> dict[int, str]:
        """Adds each window that it collects to the summary, and gives the cause for the others."""
        if not shards:
            return {}
        schedule = self.task.window

        def build(pipeline: beam.Pipeline) -> None:
            self.attach(
                pipeline
                | beam.Impulse()
                | "List shards" >> beam.FlatMap(lambda _: enumerate(shards))
                | Spread()
                | "Stamp" >> beam.Map(lambda shard: in_window(shard, schedule, shard.window_start))
                | "Window" >> beam.WindowInto(task_windows(schedule))
            )

        (self.results / self.task.label).sweep()
        summary.engines = sorted(
            run_pipeline(build, self.execution.beam_args).union(summary.engines)
        )
        finished, failures = self.finished_windows(), {}
        for start in sorted({shard.window_start for shard in shards}):
            if start in finished:
                summary.collected.append(self.collected(start))
            else:
                failures[start] = _damage(shard for shard in shards if shard.window_start == start)
        return failures

    def collected(self, window_start: int) -> CollectedWindow:
        folder = result_folder(self.results, self.task, window_start)
        fields = read_json((folder / SUMMARY).read(), RESULT_FORMAT)
        counts = fields.take("reports", int), fields.take("invalid", int)
        return CollectedWindow(self.task.label, window_start, *counts)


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
