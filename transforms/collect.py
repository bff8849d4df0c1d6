"""The collector's part: Algorithm 2 of the paper."""

from typing import Any

import apache_beam as beam

from augshuffle.crypto.engine import Engine
from augshuffle.decoding.estimates import Adjustment
from augshuffle.decoding.histogram import Histogram
from augshuffle.schemas.stored_shards import StoredShard
from augshuffle.storage import Where, locate
from augshuffle.task import Task
from augshuffle.transforms.blocks import Shard
from augshuffle.transforms.count import CellCounts, CountCells
from augshuffle.transforms.keyed import TaskWindow


class Collect(beam.PTransform):
    """Opens and counts shards, and gives a histogram for each window that has all of its own.

    `key` is the path or URL of the collector's key, which each worker reads for itself.
    """

    def __init__(
        self,
        task: Task,
        key: Where,
        *,
        adjustment: Adjustment = "projection",
        engine: Engine = "auto",
    ) -> None:
        super().__init__()
        self._task = task
        self._key = locate(key)
        self._adjustment = adjustment
        self._engine = engine

    def expand(self, shards: beam.PCollection[Shard | StoredShard]) -> beam.PCollection[Histogram]:
        return (
            shards
            | "Add keys" >> beam.Map(_with_key)
            | CountCells([self._task], [self._key], self._engine)  # (TaskWindow, CellCounts)
            | "Estimate" >> beam.Map(_estimate, self._task, self._adjustment)
        )


def histogram_of(
    task: Task, window_start: int, counted: CellCounts, adjustment: Adjustment
) -> Histogram:
    reports, counts = counted
    cells, invalid = counts[:-1], int(counts[-1])
    return Histogram(task, window_start, reports, invalid, counts=cells, adjustment=adjustment)


def _with_key(shard: Shard | StoredShard) -> tuple[TaskWindow, Any]:
    return (0, shard.window_start), shard


def _estimate(keyed: Any, task: Task, adjustment: Adjustment) -> Histogram:
    (_, window_start), counted = keyed
    return histogram_of(task, window_start, counted, adjustment)
