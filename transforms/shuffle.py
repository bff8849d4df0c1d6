"""A uniform permutation of a whole window, which no one worker has to hold.

The number of shards follows from n, which is known only once the window is deduplicated. A side
input could bring n to every record, but Flink's runner cannot checkpoint one. So records gather in
slices by their positions' top bits, n joins each slice, and slices are cut or joined into shards.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import numpy as np
from apache_beam.typehints.decorators import IOTypeHints

from augshuffle.task import Task
from augshuffle.transforms.blocks import (
    POSITION_BYTES,
    USUAL_INPUT_BYTES,
    PlacedBlock,
    Shard,
    power_of_two_from,
)
from augshuffle.transforms.window import start_of

_SHARD_BYTES = 32 << 20
_SLICE_BYTES = 128 << 20
_SMALL_SHARD_RECORDS = 1 << 14
_ENOUGH_SHARDS = 32

Slice = tuple[int, tuple[int, PlacedBlock]]
"""A slice's index, then either 0 and some of its records, or the window's n and no records."""
Span = tuple[int, int, int]
"""The window's n, and a range of its shards."""


class Shuffle(beam.PTransform):
    """Sorts a window's records by their secret positions, whose top bits pick the shard.

    It takes one PCollection of them, or several. `reports` holds each window's n, and a window
    that has none gives no shards. `input_bytes` is about the size of the largest window: it sets
    how the work is cut up, and never the output.
    """

    def __init__(
        self, task: Task, reports: beam.PCollection[int], *, input_bytes: int = USUAL_INPUT_BYTES
    ) -> None:
        super().__init__()
        self._plan = _Plan(task, input_bytes)
        self._reports = reports

    def expand(
        self, records: beam.PCollection[PlacedBlock] | tuple[beam.PCollection[PlacedBlock], ...]
    ) -> beam.PCollection[Shard]:
        plan, sources = self._plan, records if isinstance(records, tuple) else (records,)
        routed = [
            source | f"Route {number}" >> beam.FlatMap(_route, plan)
            for number, source in enumerate(sources)
        ]
        # So every shard exists even if it is empty, and their number follows from n alone.
        told = self._reports | "Tell every slice n" >> beam.FlatMap(_tell_slices, plan)
        slices = (
            (*routed, told)
            | "Mix" >> beam.Flatten()
            | "Gather slices" >> beam.GroupByKey()
            | "Learn n" >> beam.FlatMap(_learn_n, plan).with_outputs("too_fine", main="whole")
        )
        slices.whole.element_type = beam.typehints.KV[Span, Iterable[PlacedBlock]]
        slices.too_fine.element_type = beam.typehints.KV[Span, PlacedBlock]
        joined = (
            slices.too_fine
            | "Join slices" >> beam.GroupByKey()
            # Flink's runner cannot flatten a GroupByKey's own output with a worker's.
            | "Pass on" >> beam.Map(lambda span: span).with_output_types(slices.whole.element_type)
        )
        return (
            (slices.whole, joined)
            | "Whole shards" >> beam.Flatten()
            | "Sort by position" >> beam.FlatMap(_sort, plan)
        )

    def default_type_hints(self) -> IOTypeHints:
        """Beam can check one PCollection's type, and warns about several."""
        return IOTypeHints.empty().with_output_types(Shard)


class _Plan:
    def __init__(self, task: Task, input_bytes: int) -> None:
        self._privacy = task.privacy
        self._items = task.cells
        self.schedule = task.window
        self._width = task.public_key.ciphertext_bytes
        self.slices = self._pieces(input_bytes // self._width, _ENOUGH_SHARDS // 2, _SLICE_BYTES)

    def shard_count(self, reports: int) -> int:
        """From public values only: the batch's size as expected, not as it is."""
        return self._pieces(reports, _ENOUGH_SHARDS, _SHARD_BYTES)

    def _pieces(self, reports: int, enough: int, most_bytes: int) -> int:
        records = self._privacy.expected_batch_size(reports, self._items)
        for_all_cores = min(records / _SMALL_SHARD_RECORDS, enough)
        return power_of_two_from(max(for_all_cores, records * self._width / most_bytes))

    def no_records(self) -> PlacedBlock:
        return PlacedBlock(np.empty((0, POSITION_BYTES + self._width), np.uint8))


def _route(block: PlacedBlock, plan: _Plan) -> Iterator[Slice]:
    for index, part in block.split(plan.slices):
        yield index, (0, part)


def _tell_slices(reports: int, plan: _Plan) -> Iterator[Slice]:
    for index in range(plan.slices):
        yield index, (reports, plan.no_records())


def _learn_n(gathered: tuple[int, Iterable[tuple[int, PlacedBlock]]], plan: _Plan) -> Iterator[Any]:
    index, (counts, blocks) = gathered[0], zip(*gathered[1], strict=True)
    if not (reports := max(counts)):
        return
    shards = plan.shard_count(reports)
    first = index * shards // plan.slices
    if shards >= plan.slices:
        yield (reports, first, first + shards // plan.slices), list(blocks)
    else:
        span = reports, first, first + 1
        yield from (beam.TaggedOutput("too_fine", (span, block)) for block in blocks)


def _sort(
    gathered: tuple[Span, Iterable[PlacedBlock]], plan: _Plan, window: Any = beam.DoFn.WindowParam
) -> Iterator[Shard]:
    (reports, first, end), blocks = gathered
    window_start, shards = start_of(window, plan.schedule), plan.shard_count(reports)
    # Two attempts at one dummy have different bytes and the same position.
    parts = dict(PlacedBlock.joined(blocks).sorted_distinct(POSITION_BYTES).split(shards))
    for index in range(first, end):
        ciphertexts = np.ascontiguousarray(parts.get(index, plan.no_records()).ciphertexts)
        yield Shard(window_start, reports, index, shards, ciphertexts)
