"""Reading the task or collection that a client is pinned to.

The full package also checks that the noise delivers the stated guarantee. That takes NumPy, so
augshuffle-client checks the id alone, and leaves the guarantee to the shuffler's `approve`.
"""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol, Self

from augshuffle.documents import Document
from augshuffle.errors import InputError
from augshuffle.lazy import has_full_package
from augshuffle.task import canonical
from augshuffle.task.schedule import Schedule
from augshuffle.task.terms import (
    NEWEST_FORMAT,
    TaskTerms,
    read_metric,
    read_public_document,
    read_public_key,
    read_schedule,
)


class CollectionTerms(Protocol):
    """The part of a collection that a client needs."""

    @property
    def name(self) -> str: ...
    @property
    def id(self) -> bytes: ...
    @property
    def window(self) -> Schedule: ...
    @property
    def tasks(self) -> Mapping[str, TaskTerms]: ...


Pinned = TaskTerms | CollectionTerms


@dataclass(frozen=True)
class UncheckedTask(TaskTerms):
    """A task whose fields match its id, and whose guarantee has not been checked."""

    hashed_id: bytes

    @property
    def id(self) -> bytes:
        return self.hashed_id

    @classmethod
    def from_document(cls, top: Document) -> Self:
        return cls(
            top.take("name", str),
            read_metric(top),
            read_schedule(top.table("window")),
            read_public_key(top.table("encryption")),
            _checked_id(top, canonical.task_id(top.whole)),
        )


@dataclass(frozen=True)
class UncheckedCollection:
    name: str
    tasks: Mapping[str, UncheckedTask]
    id: bytes

    @property
    def window(self) -> Schedule:
        return next(iter(self.tasks.values())).window

    @classmethod
    def from_document(cls, top: Document) -> Self:
        tables: dict[str, Any] = top.take("tasks", dict)
        tasks = {
            name: UncheckedTask.from_document(Document(table, NEWEST_FORMAT))
            for name, table in tables.items()
        }
        return cls(
            top.take("name", str), tasks, _checked_id(top, canonical.collection_id(top.whole))
        )


def read_pinned(data: bytes) -> Pinned:
    if not has_full_package():
        return read_unchecked(data)
    from augshuffle.task.loading import read_task_file

    return read_task_file(data)


def read_unchecked(data: bytes) -> UncheckedTask | UncheckedCollection:
    top = read_public_document(data)
    try:
        return (UncheckedCollection if "tasks" in top else UncheckedTask).from_document(top)
    except (TypeError, OverflowError, struct.error) as error:
        raise InputError(f"It holds what no task can: {str(error)[:200]}.") from None


def _checked_id(top: Document, hashed_id: bytes) -> bytes:
    if top.take("id", str).lower() != hashed_id.hex():
        raise InputError("Its id does not match its contents, so it was changed after it was made.")
    return hashed_id
