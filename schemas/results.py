"""A window's result: histogram.csv for people, summary.json for programs."""

import re
from dataclasses import dataclass, field, fields
from operator import itemgetter
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from augshuffle.documents import read_json, to_json
from augshuffle.errors import DamagedFileError, reading
from augshuffle.mechanisms.estimation import Estimates
from augshuffle.mechanisms.privacy import check_ranges
from augshuffle.schemas.spreadsheet import csv_bytes
from augshuffle.storage import Location
from augshuffle.task import Task
from augshuffle.times import window_label

RESULT_FORMAT = 1
HISTOGRAM, SUMMARY = "histogram.csv", "summary.json"
RESULT_FILES = (HISTOGRAM, SUMMARY)
"""In the order of writing: a result is complete once it has its summary."""
COLUMNS = ("item", *(column.name for column in fields(Estimates)))
_LAST_SECOND = 253_402_300_799
"""Of the year 9999."""


@dataclass(frozen=True, eq=False)
class Histogram:
    """The estimates for one window, which are safe to publish."""

    task: Task = field(repr=False)
    window_start: int
    reports: int
    invalid: int
    """Ciphertexts that did not open, or named no item."""
    estimates: Estimates = field(repr=False)

    def rows(self) -> list[dict[str, Any]]:
        """One for each item, with the columns of histogram.csv."""
        columns = [getattr(self.estimates, name).tolist() for name in COLUMNS[1:]]
        rows = zip(self.task.items, *columns, strict=True)
        return [dict(zip(COLUMNS, row, strict=True)) for row in rows]


def result_folder(results: Location, task: Task, window_start: int) -> Location:
    return results / task.label / window_label(window_start)


def write_result(histogram: Histogram, results: Location) -> None:
    task, rows = histogram.task, histogram.rows()
    folder = result_folder(results, task, histogram.window_start)
    (folder / HISTOGRAM).write(csv_bytes(COLUMNS, (row.values() for row in rows)))
    summary = {
        "task_id": task.id.hex(),
        "task": task.name,
        "window_start": histogram.window_start,
        "window_seconds": task.window.seconds,
        "reports": histogram.reports,
        "invalid": histogram.invalid,
        "epsilon": task.privacy.epsilon,
        "delta": task.privacy.delta,
        "mechanism": task.privacy.mechanism,
        "beta": task.privacy.beta,
        "rows": rows,
    }
    (folder / SUMMARY).write(to_json(summary, RESULT_FORMAT))


@dataclass(frozen=True, eq=False, kw_only=True)
class Summary:
    """A summary.json, read back. It stands alone: its reader needs no task file."""

    task_id: str
    task: str
    window_start: int
    window_seconds: int
    reports: int
    invalid: int
    epsilon: float
    delta: float
    mechanism: str
    beta: float
    items: list[str] = field(repr=False)
    estimates: Estimates = field(repr=False)

    def __post_init__(self) -> None:
        check_ranges(self.epsilon, self.delta, self.beta)
        sound = {
            "task_id": re.fullmatch(r"[0-9a-f]{64}", self.task_id),
            "window_start": 0 <= self.window_start <= _LAST_SECOND,
            "window_seconds": 0 < self.window_seconds <= _LAST_SECOND,
            "reports": 0 < self.reports < 2**63,
            "invalid": 0 <= self.invalid < 2**63,
            "rows": self.items,
        }
        for name, is_sound in sound.items():
            if not is_sound:
                raise DamagedFileError(f"The field '{name}' holds what no result can.")

    @property
    def task_label(self) -> str:
        return f"{self.task}-{self.task_id[:8]}"

    @classmethod
    def load(cls, location: Location) -> Self:
        with reading("result", location):
            document = read_json(location.read(), RESULT_FORMAT)
            rows = document.take("rows", list)
            return cls(
                task_id=document.take("task_id", str),
                task=document.take("task", str),
                window_start=document.take("window_start", int),
                window_seconds=document.take("window_seconds", int),
                reports=document.take("reports", int),
                invalid=document.take("invalid", int),
                epsilon=document.take("epsilon", float),
                delta=document.take("delta", float),
                mechanism=document.take("mechanism", str),
                beta=document.take("beta", float),
                items=_column(rows, "item", str),
                estimates=Estimates(**{name: _array(rows, name) for name in COLUMNS[1:]}),
            )


def _column(rows: list[Any], name: str, *kinds: type) -> list[Any]:
    try:
        column = list(map(itemgetter(name), rows))
    except (KeyError, TypeError):
        raise DamagedFileError(f"A row has no '{name}'.") from None
    if not set(map(type, column)) <= set(kinds):
        raise DamagedFileError(f"A row's '{name}' does not hold {kinds[0].__name__}.")
    return column


def _array(rows: list[Any], name: str) -> NDArray[Any]:
    if name == "significant":
        return np.array(_column(rows, name, bool))
    numbers = np.array(_column(rows, name, float, int))
    if not (abs(numbers) < 2.0**63).all():  # NaN fails this too
        raise DamagedFileError(f"A row's '{name}' is out of range.")
    return numbers.astype(np.float64)
