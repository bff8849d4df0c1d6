"""One graph for many tasks.

Each Beam stage has a large fixed cost, so a job does not repeat its stages for each task. Instead,
every element is keyed by its task and window. The public transforms, which serve one task in Beam's
own windows, add that key, apply the same stages, and take the key off again.
"""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import apache_beam as beam

from augshuffle.crypto.engine import Engine
from augshuffle.crypto.prf import Prf, Purpose, RunKey
from augshuffle.task import Schedule, Task
from augshuffle.transforms.blocks import USUAL_INPUT_BYTES
from augshuffle.transforms.spill import NO_SPILL, Spill

TaskWindow = tuple[int, int]
"""A task's number, which is its place in the job's list of tasks, and the start of a window."""


@dataclass(frozen=True)
class Parameters:
    """What the shuffler's stages need to know."""

    tasks: tuple[Task, ...]
    keys: tuple[RunKey, ...]
    """One for each task."""
    engine: Engine
    input_bytes: int
    """About the size of the largest window. It sets how the work is cut up, never the output."""
    spill: Spill

    @classmethod
    def of(
        cls,
        tasks: Iterable[Task],
        keys: Iterable[RunKey] = (),
        *,
        engine: Engine = "auto",
        input_bytes: int = USUAL_INPUT_BYTES,
        spill: Spill = NO_SPILL,
    ) -> Self:
        return cls(tuple(map(without_metric, tasks)), tuple(keys), engine, input_bytes, spill)

    def prf(self, window: TaskWindow, purpose: Purpose) -> Prf:
        number, window_start = window
        return self.keys[number].prf(self.tasks[number].id, window_start, purpose)


@dataclass(frozen=True)
class _CellsOnly:
    cells: int


def without_metric(task: Task) -> Task:
    """A copy for workers, with the same id. Of its metric it has only the number of cells.

    Beam gives each stage of each worker a copy of its own, and a metric may list a million items.
    """
    light = copy.copy(task)
    vars(light).update(id=task.id, metric=_CellsOnly(task.cells))
    return light


def start_of(window: beam.window.IntervalWindow, schedule: Schedule) -> int:
    """The start of the task's window that this Beam window stands for."""
    return int(window.start.micros // 1_000_000) - schedule.grace_seconds


def add_keys(schedule: Schedule, kind: Any) -> beam.PTransform:
    """Keys each element of a lone task, whose number is 0, by its Beam window."""
    return beam.Map(_with_key, schedule).with_output_types(tuple[TaskWindow, kind])


def drop_keys(kind: Any) -> beam.PTransform:
    return beam.Map(_without_key).with_output_types(kind)


def _with_key(element: Any, schedule: Schedule, window: Any = beam.DoFn.WindowParam) -> Any:
    return (0, start_of(window, schedule)), element


def _without_key(pair: Any) -> Any:
    return pair[1]
