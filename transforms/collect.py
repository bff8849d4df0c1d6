"""The collector's part: Algorithm 2 of the paper."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import apache_beam as beam
import numpy as np

from augshuffle.crypto.engine import Engine, open_many
from augshuffle.crypto.rows import Integers, Rows
from augshuffle.errors import InputError
from augshuffle.mechanisms.estimation import Adjustment, estimate
from augshuffle.schemas.batches import ShardEntry, read_shard
from augshuffle.schemas.results import Histogram
from augshuffle.storage import Location, Where, locate
from augshuffle.task import Task
from augshuffle.transforms.blocks import Shard
from augshuffle.transforms.counters import engine_for_bundle


@dataclass(frozen=True)
class StoredShard:
    """A shard that is still in its file, to be streamed by the worker that opens it."""

    window_start: int
    reports: int
    shard_count: int
    entry: ShardEntry
    location: Location

    def blocks(self) -> Iterator[Rows]:
        return read_shard(self.location, self.entry)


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
            | "Open and count" >> beam.ParDo(_CountItems(self._task, self._key, self._engine))
            | "Sum" >> beam.CombinePerKey(_SumTallies())  # ((window, n, shard count), _Tally)
            | "Estimate" >> beam.FlatMap(_estimate, self._task, self._adjustment)
        )


@dataclass(frozen=True, eq=False)
class _Tally:
    shards: int
    counts: Integers
    """For each item, and last for the invalid. An empty tally has a single 0."""


class _CountItems(beam.DoFn):
    def __init__(self, task: Task, key: Location, engine: Engine) -> None:
        self._task = task
        self._key = key
        self._wanted = engine

    def start_bundle(self) -> None:
        self._engine = engine_for_bundle(self._task.public_key.suite, self._wanted)

    def process(self, shard: Shard | StoredShard) -> Iterator[tuple[tuple[int, int, int], _Tally]]:
        key, info = self._task.load_key(self._key), self._task.info(shard.window_start)
        items = self._task.cells
        counts = np.zeros(items + 1, np.int64)
        for ciphertexts in _while_sound(shard):
            if ciphertexts is None:
                return
            opened = open_many(key, info, ciphertexts, self._engine)
            np.add.at(counts, np.where((opened >= 0) & (opened < items), opened, items), 1)
        yield (shard.window_start, shard.reports, shard.shard_count), _Tally(1, counts)


def _while_sound(shard: Shard | StoredShard) -> Iterator[Rows | None]:
    """Ends with None if the shard is damaged, which costs its window the result and no other."""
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


def _estimate(
    summed: tuple[tuple[int, int, int], Any], task: Task, adjustment: Adjustment
) -> Iterator[Histogram]:
    (window_start, reports, shard_count), tally = summed
    if tally.shards == shard_count:
        estimates = estimate(task.privacy, tally.counts[:-1], reports, adjustment)
        yield Histogram(task, window_start, reports, int(tally.counts[-1]), estimates)
