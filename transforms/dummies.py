"""Encrypted dummies for every cell, whether or not anyone reported it."""

from collections.abc import Iterator
from typing import Any

import apache_beam as beam
import numpy as np

from augshuffle.crypto.engine import Engine, seal_many
from augshuffle.crypto.prf import Purpose, RandomWords, RunKey
from augshuffle.crypto.rows import Integers
from augshuffle.task import Task
from augshuffle.transforms.blocks import PlacedBlock
from augshuffle.transforms.counters import engine_for_bundle
from augshuffle.transforms.keyed import Parameters, TaskWindow, add_keys, drop_keys
from augshuffle.transforms.spread import Spread

_DUMMIES_IN_A_UNIT = 1 << 13
_ENOUGH_UNITS = 256
_DUMMIES_IN_A_BLOCK = 1 << 16
_CELLS_AT_A_TIME = 1 << 15

_CellRange = tuple[TaskWindow, int, int]
"""A window, its first cell, and its last cell plus 1."""


class AddDummies(beam.PTransform):
    """For each window that has an element, whatever it is, gives that window's dummies.

    A cell's count is a PRF of the cell, and a dummy's position of (cell, serial number), so
    retries agree. Each dummy is sealed just as a client would seal it.
    """

    def __init__(self, task: Task, key: RunKey, *, engine: Engine = "auto") -> None:
        super().__init__()
        self._parameters = Parameters.of([task], [key], engine=engine)

    def expand(self, windows: beam.PCollection[Any]) -> beam.PCollection[PlacedBlock]:
        return (
            windows
            | "Add keys" >> add_keys(self._parameters.tasks[0].window, Any)
            | KeyedDummies(self._parameters)
            | "Drop keys" >> drop_keys(PlacedBlock)
        )


class KeyedDummies(beam.PTransform):
    """`AddDummies` for many tasks. Its input and output are keyed."""

    def __init__(self, parameters: Parameters) -> None:
        super().__init__()
        self._parameters = parameters

    def expand(self, windows: beam.PCollection[Any]) -> beam.PCollection[Any]:
        seal = beam.FlatMap(_seal_dummies, self._parameters)
        return (
            windows
            | "Cell ranges" >> beam.FlatMap(_cell_ranges, self._parameters)
            | Spread()  # _CellRange
            | "Draw and seal" >> seal.with_output_types(tuple[TaskWindow, PlacedBlock])
        )


def dummy_counts(task: Task, key: RunKey, window_start: int, cells: range) -> Integers:
    prf = key.prf(task.id, window_start, Purpose.DUMMY_COUNT)
    pieces = (cells[at : at + _CELLS_AT_A_TIME] for at in range(0, len(cells), _CELLS_AT_A_TIME))
    return np.concatenate([task.privacy.dummies.sample(RandomWords(prf, some)) for some in pieces])


def _cell_ranges(keyed: Any, parameters: Parameters) -> Iterator[tuple[str, _CellRange]]:
    (number, window_start), _ = keyed
    task = parameters.tasks[number]
    # A unit is later cut up among all the slices, so a large window needs large units.
    size = min(max(_DUMMIES_IN_A_UNIT, task.expected_dummies / _ENOUGH_UNITS), _DUMMIES_IN_A_BLOCK)
    step = max(1, int(size / (1 + task.privacy.dummies.mean)))
    for first in range(0, task.cells, step):
        unit = (number, window_start), first, min(first + step, task.cells)
        yield f"{number}.{window_start}.{first}", unit


def _seal_dummies(unit: Any, parameters: Parameters) -> Iterator[tuple[TaskWindow, PlacedBlock]]:
    window, first_cell, end_cell = unit
    number, window_start = window
    task = parameters.tasks[number]
    engine = engine_for_bundle(task.public_key.suite, parameters.engine)
    position_prf = parameters.prf(window, Purpose.DUMMY_POSITION)
    counts = dummy_counts(task, parameters.keys[number], window_start, range(first_cell, end_cell))

    ends = np.cumsum(counts)
    for first in range(0, ends[-1], _DUMMIES_IN_A_BLOCK):
        numbers = np.arange(first, min(first + _DUMMIES_IN_A_BLOCK, ends[-1]))
        owners = np.searchsorted(ends, numbers, side="right")
        cells, serials = first_cell + owners, numbers - (ends - counts)[owners]
        names = np.column_stack((cells, serials)).astype(">u8").view(np.uint8)
        sealed = seal_many(task.public_key, task.info(window_start), cells, engine)
        yield window, PlacedBlock.of(position_prf.of_rows(names), sealed)
