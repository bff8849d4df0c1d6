"""Counting each report once, and keeping it with probability β."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import apache_beam as beam
import numpy as np
from apache_beam.typehints.decorators import IOTypeHints
from numpy.typing import NDArray

from augshuffle.crypto.prf import Purpose, RunKey
from augshuffle.crypto.rows import Rows, take_rows
from augshuffle.task import Task
from augshuffle.transforms.blocks import (
    USUAL_INPUT_BYTES,
    Block,
    PlacedBlock,
    leading_words,
    power_of_two_from,
)
from augshuffle.transforms.keyed import Parameters, TaskWindow, add_keys, drop_keys

_BUCKET_BYTES = 32 << 20
_LEAST_BUCKETS = 16

_Bucket = tuple[TaskWindow, int]


class Sampled(NamedTuple):
    kept: beam.PCollection[PlacedBlock]
    reports: beam.PCollection[int]
    """Each window's n: its distinct reports, before sampling."""


class DeduplicateAndSample(beam.PTransform):
    """Gives each distinct report a secret position, and tosses its coin.

    Both are PRF outputs of the ciphertext, so copies meet in one bucket and retries agree. Set
    `input_bytes` to about the size of the largest window, so that each bucket fits in memory.
    """

    def __init__(self, task: Task, key: RunKey, *, input_bytes: int = USUAL_INPUT_BYTES) -> None:
        super().__init__()
        self._parameters = Parameters.of([task], [key], input_bytes=input_bytes)

    def default_type_hints(self) -> IOTypeHints:
        """No hint for the output: it is a pair of PCollections, which Beam would warn about."""
        return IOTypeHints.empty().with_input_types(Block)

    def expand(self, blocks: beam.PCollection[Block]) -> Sampled:
        schedule = self._parameters.tasks[0].window
        keyed = blocks | "Add keys" >> add_keys(schedule, Block)
        kept, reports = keyed | KeyedSample(self._parameters)
        return Sampled(kept | "Kept" >> drop_keys(PlacedBlock), reports | "n" >> drop_keys(int))


class KeyedSample(beam.PTransform):
    """`DeduplicateAndSample` for many tasks. Its input and both outputs are keyed."""

    def __init__(self, parameters: Parameters) -> None:
        super().__init__()
        self._parameters = parameters

    def expand(self, blocks: Any) -> Any:
        parameters = self._parameters
        outputs = (
            blocks
            | "Place"
            >> beam.FlatMap(_place, parameters).with_output_types(tuple[_Bucket, PlacedBlock])
            | "Gather copies" >> beam.GroupByKey()  # (_Bucket, [PlacedBlock])
            | "Deduplicate, toss coins"
            >> beam.FlatMap(_sample, parameters).with_outputs("distinct", main="kept")
        )
        outputs.kept.element_type = beam.typehints.KV[TaskWindow, PlacedBlock]
        outputs.distinct.element_type = beam.typehints.KV[TaskWindow, int]
        return Sampled(
            outputs.kept,
            outputs.distinct
            | "Count" >> beam.CombinePerKey(sum).with_output_types(tuple[TaskWindow, int]),
        )


def _bucket_count(input_bytes: int) -> int:
    return power_of_two_from(max(_LEAST_BUCKETS, input_bytes / _BUCKET_BYTES))


def _place(keyed: Any, parameters: Parameters) -> Iterator[tuple[_Bucket, PlacedBlock]]:
    window, block = keyed
    positions = parameters.prf(window, Purpose.REPORT_POSITION).of_rows(block.rows)
    buckets = _bucket_count(parameters.input_bytes)
    for index, part in PlacedBlock.of(positions, block.rows).split(buckets):
        yield (window, index), part.spilled(parameters.spill)


def _sample(bucket: tuple[_Bucket, Iterable[PlacedBlock]], parameters: Parameters) -> Iterator[Any]:
    (window, _), blocks = bucket
    distinct = PlacedBlock.joined(blocks).sorted_distinct()
    yield beam.TaggedOutput("distinct", (window, len(distinct.rows)))
    if (beta := parameters.tasks[window[0]].privacy.beta) == 1:
        yield window, distinct
    else:
        coins = parameters.prf(window, Purpose.COIN).of_rows(distinct.ciphertexts)
        yield window, PlacedBlock(take_rows(distinct.rows, np.flatnonzero(_below(coins, beta))))


def _below(coins: Rows, beta: float) -> NDArray[np.bool_]:
    """Whether each 128-bit coin is under β·2^128, a whole number for every β that a task allows."""
    high, low = divmod(int(Fraction(beta) * 2**128), 2**64)
    first, second = leading_words(coins), leading_words(coins[:, 8:])
    below: NDArray[np.bool_] = (first < high) | ((first == high) & (second < low))
    return below
