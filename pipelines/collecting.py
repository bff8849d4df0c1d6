"""The collector's Beam job: from shards to written results, for all tasks at once."""

from collections.abc import Sequence
from typing import Any

import apache_beam as beam

from augshuffle.decoding.estimates import Adjustment
from augshuffle.pipelines.collect_plan import CollectPlan
from augshuffle.pipelines.runner import run_pipeline
from augshuffle.schemas.results import write_result
from augshuffle.schemas.stored_shards import StoredShard
from augshuffle.storage import Location
from augshuffle.task import Task
from augshuffle.transforms.collect import histogram_of
from augshuffle.transforms.count import CountCells
from augshuffle.transforms.spread import Spread


def run_collecting_job(
    plan: CollectPlan, shards: Sequence[tuple[Task, Sequence[StoredShard]]], results: Location
) -> set[str]:
    """Gives the engines that the workers used."""
    keyed = [
        ((number, shard.window_start), shard)
        for number, (_, own) in enumerate(shards)
        for shard in own
    ]

    def build(pipeline: beam.Pipeline) -> None:
        (
            pipeline
            | beam.Impulse()
            | "List shards" >> beam.FlatMap(lambda _: enumerate(keyed))
            | Spread()  # (TaskWindow, StoredShard)
            | WriteResults(plan, [(task, results) for task, _ in shards])
        )

    return run_pipeline(build, plan.execution.beam_args)


class WriteResults(beam.PTransform):
    """Takes keyed shards. `targets` has each task of the job, and the folder for its results."""

    def __init__(self, plan: CollectPlan, targets: Sequence[tuple[Task, Location]]) -> None:
        super().__init__()
        self._plan = plan
        self._targets = targets

    def expand(self, shards: beam.PCollection[Any]) -> beam.PCollection[Any]:
        plan, tasks = self._plan, [task for task, _ in self._targets]
        return (
            shards
            | CountCells(tasks, [plan.keys[task.id] for task in tasks], plan.execution.engine)
            | "Estimate and write"
            >> beam.Map(_write, self._targets, plan.adjustment, plan.on_progress)
        )


def _write(
    keyed: Any,
    targets: Sequence[Any],
    adjustment: Adjustment,
    on_progress: Any,
) -> None:
    (number, window_start), counted = keyed
    task, results = targets[number]
    write_result(histogram_of(task, window_start, counted, adjustment), results, on_progress.value)
