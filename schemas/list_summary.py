"""Reading a summary.json of format 1, which has a row for each item of a plain list."""

import re
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from augshuffle.decoding.estimates import Estimates
from augshuffle.decoding.histogram import COLUMNS
from augshuffle.documents import read_json
from augshuffle.errors import DamagedFileError, reading
from augshuffle.mechanisms.privacy import check_ranges
from augshuffle.storage import Location

LIST_FORMAT = 1
_LAST_SECOND = 253_402_300_799
"""Of the year 9999."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Summary:
    """The summary.json of a plain list, read back. Its reader needs no task file."""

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
            document = read_json(location.read(), LIST_FORMAT)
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
