"""Encrypted dummies for every item, whether or not anyone reported it."""

from collections.abc import Iterator
from typing import Any

import apache_beam as beam
import numpy as np

from augshuffle.crypto.engine import Engine, seal_many
from augshuffle.crypto.prf import Purpose, RunKey
from augshuffle.task import Task
from augshuffle.transforms.blocks import PlacedBlock
from augshuffle.transforms.counters import engine_for_bundle
from augshuffle.transforms.spread import Spread
from augshuffle.transforms.window import start_of

_DUMMIES_IN_A_UNIT = 1 << 13
_DUMMIES_IN_A_BLOCK = 1 << 16


class AddDummies(beam.PTransform):
    """For each window that has an element, whatever it is, gives that window's dummies.

    An item's count is a PRF of the item, and a dummy's position of (item, serial number), so
    retries agree. Each dummy is sealed just as a client would seal it.
    """

    def __init__(self, task: Task, key: RunKey, *, engine: Engine = "auto") -> None:
        super().__init__()
        self._task = task
        self._key = key
        self._engine = engine

    def expand(self, windows: beam.PCollection[Any]) -> beam.PCollection[PlacedBlock]:
        step = max(1, int(_DUMMIES_IN_A_UNIT / (1 + self._task.privacy.dummies.mean)))
        return (
            windows
            | "Item ranges" >> beam.FlatMap(_item_ranges, self._task.cells, step)
            | Spread()  # (first item, last item + 1)
            | "Draw and seal" >> beam.ParDo(_SealDummies(self._task, self._key, self._engine))
        )


def dummy_counts(task: Task, key: RunKey, window_start: int, items: range) -> list[int]:
    prf = key.prf(task.id, window_start, Purpose.DUMMY_COUNT)
    return [task.privacy.dummies.sample(prf.stream(item)) for item in items]


def _item_ranges(
    _: object, items: int, step: int, window: Any = beam.DoFn.WindowParam
) -> Iterator[tuple[str, tuple[int, int]]]:
    for first in range(0, items, step):
        yield f"{window.start}.{first}", (first, min(first + step, items))


class _SealDummies(beam.DoFn):
    def __init__(self, task: Task, key: RunKey, engine: Engine) -> None:
        self._task = task
        self._key = key
        self._wanted = engine

    def start_bundle(self) -> None:
        self._engine = engine_for_bundle(self._task.public_key.suite, self._wanted)

    def process(
        self, item_range: tuple[int, int], window: Any = beam.DoFn.WindowParam
    ) -> Iterator[PlacedBlock]:
        task, window_start = self._task, start_of(window, self._task.window)
        position_prf = self._key.prf(task.id, window_start, Purpose.DUMMY_POSITION)
        counts = dummy_counts(task, self._key, window_start, range(*item_range))

        ends = np.cumsum(counts)
        for first in range(0, ends[-1], _DUMMIES_IN_A_BLOCK):
            numbers = np.arange(first, min(first + _DUMMIES_IN_A_BLOCK, ends[-1]))
            owners = np.searchsorted(ends, numbers, side="right")
            items, serials = item_range[0] + owners, numbers - (ends - counts)[owners]
            names = np.column_stack((items, serials)).astype(">u8").view(np.uint8)
            sealed = seal_many(task.public_key, task.info(window_start), items, self._engine)
            yield PlacedBlock.of(position_prf.of_rows(names), sealed)
