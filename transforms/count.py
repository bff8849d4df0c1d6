"""Opening shards, and counting the ciphertexts of each cell."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import apache_beam as beam
import numpy as np

from augshuffle.crypto.engine import Engine, open_many
from augshuffle.crypto.keys import CollectorKey
from augshuffle.crypto.rows import Integers, Rows
from augshuffle.errors import AugshuffleError, InputError
from augshuffle.schemas.stored_shards import StoredShard
from augshuffle.sharing import Shared
from augshuffle.storage import Location
from augshuffle.task import Task
from augshuffle.transforms.blocks import Shard
from augshuffle.transforms.counters import engine_for_bundle
from augshuffle.transforms.keyed import TaskWindow, without_metric

KeySource = Location | Shared[CollectorKey]
"""Where a worker gets the collector's key: from its file, or from the driver's memory."""
_Batch = tuple[TaskWindow, int, int]
"""A window, its n, and its number of shards."""


class CellCounts(NamedTuple):
    reports: int
    """The window's n."""
    counts: Integers
    """The ciphertexts of each cell, and last the invalid ones."""


class CountCells(beam.PTransform):
    """From keyed shards to keyed `CellCounts`, for each window that has all of its shards."""

    def __init__(self, tasks: Sequence[Task], keys: Sequence[KeySource], engine: Engine) -> None:
        super().__init__()
        self._count = _CountShard([without_metric(task) for task in tasks], keys, engine)

    def expand(self, shards: beam.PCollection[Any]) -> beam.PCollection[Any]:
        return (
            shards
            | "Open and count" >> beam.ParDo(self._count)
            | "Sum" >> beam.CombinePerKey(_SumTallies())  # (_Batch, _Tally)
            | "Whole batches only" >> beam.FlatMap(_if_whole)
        )


@dataclass(frozen=True, eq=False)
class _Tally:
    shards: int
    counts: Integers
    """For each cell, and last for the invalid. An empty tally has a single 0."""


class _CountShard(beam.DoFn):
    def __init__(self, tasks: Sequence[Task], keys: Sequence[KeySource], engine: Engine) -> None:
        self._tasks = tasks
        self._keys = keys
        self._engine = engine

    def process(self, keyed: Any) -> Iterator[tuple[_Batch, _Tally]]:
        (number, window_start), shard = keyed
        task = self._tasks[number]
        key, info = _load_key(task, self._keys[number]), task.info(window_start)
        engine = engine_for_bundle(task.public_key.suite, self._engine)
        cells = task.cells
        counts = np.zeros(cells + 1, np.int64)
        for ciphertexts in _while_sound(shard):
            if ciphertexts is None:
                return
            opened = open_many(key, info, ciphertexts, engine)
            np.add.at(counts, np.where((opened >= 0) & (opened < cells), opened, cells), 1)
        yield ((number, window_start), shard.reports, shard.shard_count), _Tally(1, counts)


def _load_key(task: Task, source: KeySource) -> CollectorKey:
    if isinstance(source, Location):
        return task.load_key(source)
    if source.value is None:
        raise AugshuffleError(
            "A worker in another process cannot use a key that is only in memory.",
            "Give the path or URL of the key.",
        )
    return source.value


def _while_sound(shard: Shard | StoredShard) -> Iterator[Rows | None]:
    """Ends with None if the shard is damaged. Only that shard's window then lacks a result."""
    try:
        yield from shard.blocks()
    except InputError:
        yield None


class _SumTallies(beam.CombineFn):
    def create_accumulator(self) -> _Tally:
        return _Tally(0, np.zeros(1, np.int64))

    def add_input(self, total: _Tally, tally: _Tally) -> _Tally:
        return _Tally(total.shards + tally.shards, total.counts + tally.counts)

    def merge_accumulators(self, totals: Iterable[_Tally]) -> _Tally:
        return reduce(self.add_input, totals, self.create_accumulator())

    def extract_output(self, total: _Tally) -> _Tally:
        return total


def _if_whole(summed: tuple[_Batch, Any]) -> Iterator[tuple[TaskWindow, Any]]:
    (window, reports, shard_count), tally = summed
    if tally.shards == shard_count:
        yield window, CellCounts(reports, tally.counts)
