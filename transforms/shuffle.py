"""A uniform permutation of a whole window, which no one worker has to hold.

The number of shards follows from n, which is known only once the window is deduplicated. A side
input could bring n to every record, but Flink's runner cannot checkpoint one. So records gather in
slices by their positions' top bits, n joins each slice, and slices are cut or joined into shards.
"""

from collections.abc import Iterable, Iterator, Sequence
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
from augshuffle.transforms.keyed import Parameters, TaskWindow, add_keys, drop_keys

_SHARD_BYTES = 32 << 20
_SLICE_BYTES = 32 << 20
_SMALL_SHARD_RECORDS = 1 << 14
_ENOUGH_SHARDS = 32

Slice = tuple[tuple[TaskWindow, int], tuple[int, PlacedBlock]]
"""A window and a slice's index, then either 0 and some records, or the window's n and none."""
Span = tuple[TaskWindow, int, int, int]
"""A window, its n, and a range of its shards."""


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
        self._parameters = Parameters.of([task], input_bytes=input_bytes)
        self._reports = reports

    def expand(
        self, records: beam.PCollection[PlacedBlock] | tuple[beam.PCollection[PlacedBlock], ...]
    ) -> beam.PCollection[Shard]:
        schedule = self._parameters.tasks[0].window
        sources = records if isinstance(records, tuple) else (records,)
        keyed = tuple(
            source | f"Add keys {number}" >> add_keys(schedule, PlacedBlock)
            for number, source in enumerate(sources)
        )
        reports = self._reports | "Add keys to n" >> add_keys(schedule, int)
        return keyed | KeyedShuffle(self._parameters, reports) | "Drop keys" >> drop_keys(Shard)

    def default_type_hints(self) -> IOTypeHints:
        """No hint for the input: it may be several PCollections, which Beam would warn about."""
        return IOTypeHints.empty().with_output_types(Shard)


class KeyedShuffle(beam.PTransform):
    """`Shuffle` for many tasks. It takes a tuple of PCollections, and all are keyed."""

    def __init__(self, parameters: Parameters, reports: beam.PCollection[Any]) -> None:
        super().__init__()
        self._plans = [_Plan(task, parameters.input_bytes) for task in parameters.tasks]
        self._parameters = parameters
        self._reports = reports

    def expand(self, sources: Any) -> Any:
        plans = self._plans
        routed = [
            source | f"Route {number}" >> beam.FlatMap(_route, plans, self._parameters)
            for number, source in enumerate(sources)
        ]
        # Every slice hears n, so every shard is written even if it is empty.
        told = self._reports | "Tell every slice n" >> beam.FlatMap(_tell_slices, plans)
        slices = (
            (*routed, told)
            | "Mix" >> beam.Flatten()
            | "Gather slices" >> beam.GroupByKey()
            | "Learn n" >> beam.FlatMap(_learn_n, plans).with_outputs("too_fine", main="whole")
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
            | "Sort by position" >> beam.FlatMap(_sort, plans)
        )


class _Plan:
    """How one task's windows are cut into slices and shards."""

    def __init__(self, task: Task, input_bytes: int) -> None:
        self._privacy = task.privacy
        self._cells = task.cells
        self._width = task.public_key.ciphertext_bytes
        self.slices = self._pieces(input_bytes // self._width, _ENOUGH_SHARDS // 2, _SLICE_BYTES)

    def shard_count(self, reports: int) -> int:
        """It follows from the batch's expected size, which is public. The real size is not used."""
        return self._pieces(reports, _ENOUGH_SHARDS, _SHARD_BYTES)

    def _pieces(self, reports: int, enough: int, most_bytes: int) -> int:
        records = self._privacy.expected_batch_size(reports, self._cells)
        for_all_cores = min(records / _SMALL_SHARD_RECORDS, enough)
        return power_of_two_from(max(for_all_cores, records * self._width / most_bytes))

    def no_records(self) -> PlacedBlock:
        return PlacedBlock(np.empty((0, POSITION_BYTES + self._width), np.uint8))


def _route(keyed: Any, plans: Sequence[_Plan], parameters: Parameters) -> Iterator[Slice]:
    window, block = keyed
    for index, part in block.split(plans[window[0]].slices):
        yield (window, index), (0, part.spilled(parameters.spill))


def _tell_slices(keyed: Any, plans: Sequence[_Plan]) -> Iterator[Slice]:
    window, reports = keyed
    plan = plans[window[0]]
    for index in range(plan.slices):
        yield (window, index), (reports, plan.no_records())


def _learn_n(gathered: Any, plans: Sequence[_Plan]) -> Iterator[Any]:
    (window, index), (counts, blocks) = gathered[0], zip(*gathered[1], strict=True)
    if not (reports := max(counts)):
        return
    plan = plans[window[0]]
    shards = plan.shard_count(reports)
    first = index * shards // plan.slices
    if shards >= plan.slices:
        yield (window, reports, first, first + shards // plan.slices), list(blocks)
    else:
        span = window, reports, first, first + 1
        yield from (beam.TaggedOutput("too_fine", (span, block)) for block in blocks)


def _sort(
    gathered: tuple[Span, Iterable[PlacedBlock]], plans: Sequence[_Plan]
) -> Iterator[tuple[TaskWindow, Shard]]:
    (window, reports, first, end), blocks = gathered
    number, window_start = window
    plan = plans[number]
    shards = plan.shard_count(reports)
    # Two attempts at one dummy have different bytes and the same position.
    parts = dict(PlacedBlock.joined(blocks).sorted_distinct(POSITION_BYTES).split(shards))
    for index in range(first, end):
        ciphertexts = np.ascontiguousarray(parts.get(index, plan.no_records()).ciphertexts)
        yield window, Shard(window_start, reports, index, shards, ciphertexts)
