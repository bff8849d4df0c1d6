"""The part of a task that a client needs: all but the noise. It imports no NumPy."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from augshuffle.crypto.keys import PublicKey
from augshuffle.documents import Document, Fields
from augshuffle.errors import InputError
from augshuffle.metrics import Category, Metric
from augshuffle.metrics.metric import default_name
from augshuffle.task.schedule import Schedule
from augshuffle.times import to_seconds
from augshuffle.toml_text import read_toml_table

NEWEST_FORMAT = 2


class Rejection(StrEnum):
    """Why a report is kept from a batch."""

    WRONG_TASK = "wrong_task"
    WRONG_WINDOW = "wrong_window"
    """Its window is off the task's grid, before the first, or past the last."""
    MALFORMED = "malformed"
    """A field is null or has the wrong length."""
    LATE = "late"
    """Its window is closed."""
    EARLY = "early"
    """Its window has not begun."""


@dataclass(frozen=True)
class TaskTerms(ABC):
    """What is measured, in which windows, and for whose key."""

    name: str
    metric: Metric
    window: Schedule
    public_key: PublicKey

    @property
    @abstractmethod
    def id(self) -> bytes: ...

    @property
    def metric_name(self) -> str:
        return self.metric.name or default_name(self.name)

    @property
    def cells(self) -> int:
        """All that the shuffler needs to know of the metric."""
        return self.metric.cells

    @property
    def items(self) -> tuple[str, ...]:
        """A category's list. Other kinds of metric have none."""
        return self.metric.kind.items if isinstance(self.metric.kind, Category) else ()

    @property
    def other(self) -> str | None:
        """The item that takes values off the list, if there is one."""
        return self.metric.kind.other if isinstance(self.metric.kind, Category) else None

    @property
    def label(self) -> str:
        """The task's name in paths and messages."""
        return f"{self.name}-{self.id.hex()[:8]}"

    def info(self, window_start: int) -> bytes:
        """What each ciphertext of the window is bound to."""
        return b"augshuffle/1" + self.id + window_start.to_bytes(8)

    def rejection(self, task_id: bytes, window_start: int, length: int) -> Rejection | None:
        """Why no batch of this task can ever take a report so addressed, if there is a reason."""
        if len(task_id) != len(self.id):
            return Rejection.MALFORMED
        if task_id != self.id:
            return Rejection.WRONG_TASK
        if length != self.public_key.ciphertext_bytes:
            return Rejection.MALFORMED
        return None if self.window.is_window(window_start) else Rejection.WRONG_WINDOW


def read_public_document(data: bytes) -> Document:
    """The top of a task.toml or collection.toml. A file often given in its place is named."""
    table = read_toml_table(data)
    if "secret_key" in table:
        raise InputError("It is a secret key, not a task.", "Give the task.toml beside it.")
    if "metrics" in table and "format" not in table:
        raise InputError(
            "It is a metrics file.", "Give the collection.toml that init --metrics makes from it."
        )
    return Document(table, NEWEST_FORMAT)


def read_metric(top: Document) -> Metric:
    if top.format == 1:
        return Metric(Category.from_fields(top))
    if "metric" not in top:
        raise InputError("It says format 2, but has no [metric] table.")
    return Metric.from_tables(top)


def read_schedule(fields: Fields) -> Schedule:
    start = fields.take("start", datetime)
    if start.microsecond:
        raise InputError("The field 'window.start' must be a whole second.")
    seconds, grace, least = (
        fields.take(key, int) for key in ("seconds", "grace_seconds", "min_reports")
    )
    count = fields.take_optional("count", int)
    fields.refuse_unknown()
    return Schedule(to_seconds(start), seconds, grace, least, count)


def read_public_key(fields: Fields) -> PublicKey:
    suite, digits = fields.take("suite", str), fields.take("public_key", str)
    fields.refuse_unknown()
    if not re.fullmatch(r"([0-9a-f]{2})+", digits):
        raise InputError("The field 'encryption.public_key' must be lower-case hexadecimal.")
    return PublicKey(suite, bytes.fromhex(digits))
