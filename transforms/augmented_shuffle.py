"""The shuffler's whole part: Algorithm 1 of the paper."""

from typing import Any

import apache_beam as beam
from apache_beam.typehints.decorators import IOTypeHints

from augshuffle.crypto.engine import Engine
from augshuffle.crypto.prf import RunKey
from augshuffle.task import Task
from augshuffle.transforms.blocks import USUAL_INPUT_BYTES, Block, PlacedBlock, Shard
from augshuffle.transforms.dummies import KeyedDummies
from augshuffle.transforms.keyed import Parameters, add_keys, drop_keys
from augshuffle.transforms.sample import KeyedSample, Sampled
from augshuffle.transforms.shuffle import KeyedShuffle


class AugmentedShuffle(beam.PTransform):
    """Samples each window's reports, adds dummies and permutes them all.

    It takes the output of `WindowReports`, or of `DeduplicateAndSample` under the same key.
    A window with fewer than the task's `min_reports` gives no shards. `input_bytes` is about the
    size of the largest window: it sets how the work is cut up, and never the output.
    """

    def __init__(
        self,
        task: Task,
        key: RunKey,
        *,
        engine: Engine = "auto",
        input_bytes: int = USUAL_INPUT_BYTES,
    ) -> None:
        super().__init__()
        self._parameters = Parameters.of([task], [key], engine=engine, input_bytes=input_bytes)

    def default_type_hints(self) -> IOTypeHints:
        """No hint for the input: it may be a pair of PCollections, which Beam would warn about."""
        return IOTypeHints.empty().with_output_types(Shard)

    def expand(self, reports: beam.PCollection[Block] | Sampled) -> beam.PCollection[Shard]:
        parameters, schedule = self._parameters, self._parameters.tasks[0].window
        if isinstance(reports, beam.PCollection):
            sampled = reports | "Add keys" >> add_keys(schedule, Block) | KeyedSample(parameters)
        else:
            kept, counts = reports
            sampled = Sampled(
                kept | "Add keys" >> add_keys(schedule, PlacedBlock),
                counts | "Add keys to n" >> add_keys(schedule, int),
            )
        return sampled | KeyedAugmentedShuffle(parameters) | "Drop keys" >> drop_keys(Shard)


class KeyedAugmentedShuffle(beam.PTransform):
    """`AugmentedShuffle` for many tasks: from the output of `KeyedSample` to keyed shards."""

    def __init__(self, parameters: Parameters) -> None:
        super().__init__()
        self._parameters = parameters

    def expand(self, sampled: Any) -> Any:
        kept, counts = sampled
        n = counts | "Enough reports" >> beam.Filter(_has_enough, self._parameters)
        dummies = n | KeyedDummies(self._parameters)
        return (kept, dummies) | KeyedShuffle(self._parameters, n)


def _has_enough(keyed: Any, parameters: Parameters) -> bool:
    (number, _), reports = keyed
    return bool(reports >= parameters.tasks[number].window.min_reports)
