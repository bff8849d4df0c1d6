"""Several metrics under one budget, and their file, collection.toml."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from augshuffle.crypto.keys import CollectorKey, PublicKey
from augshuffle.documents import Document
from augshuffle.errors import InputError
from augshuffle.mechanisms.budgeting import MAX_WEIGHTS
from augshuffle.storage import Where
from augshuffle.task import canonical
from augshuffle.task.budget import Budget
from augshuffle.task.model import Task, check_name, take_id
from augshuffle.task.public_file import PublicFile
from augshuffle.task.schedule import Schedule
from augshuffle.task.terms import NEWEST_FORMAT

MAX_METRICS = 200
_FORMAT = 2


@dataclass(frozen=True)
class Collection(PublicFile):
    """All of it is public. Its tasks share one key and one schedule.

    Loading one checks each task's guarantee for a single window, which is quick. That the tasks
    together keep to the budget is checked by `approve`.
    """

    name: str
    budget: Budget
    tasks: Mapping[str, Task]
    """By the name of the metric."""
    succeeds: bytes | None = None
    """The id of the collection whose budget this one carries on."""

    _NOUN = "collection"

    def __post_init__(self) -> None:
        check_name(self.name, "collection")
        _check_size(len(self.tasks))
        _check_effort({"privacy": task.privacy.fields()} for task in self.tasks.values())
        for name, task in self.tasks.items():
            self._check_member(name, task)
        self.budget.check_windows(self.window.count, is_successor=self.succeeds is not None)
        mark = canonical.collection_mark(self._hashed_fields())
        if any(task.collection != mark for task in self.tasks.values()):
            raise self._changed("Its tasks were made for another collection")

    @classmethod
    def of(
        cls, name: str, budget: Budget, tasks: Iterable[Task], succeeds: bytes | None = None
    ) -> Self:
        """Marks the tasks as this collection's own, which gives each a new id.

        :meta private:
        """
        unmarked = list(tasks)
        # Any mark makes a task format 2, and the real one must be a hash of that form.
        members = {task.metric_name: replace(task, collection=bytes(32)) for task in unmarked}
        if len(members) < len(unmarked):
            raise InputError("Two of the collection's metrics have the same name.")
        mark = canonical.collection_mark(_fields(name, budget, members, succeeds))
        marked = {metric: replace(task, collection=mark) for metric, task in members.items()}
        return cls(name, budget, marked, succeeds)

    @cached_property
    def id(self) -> bytes:
        return canonical.collection_id(self._hashed_fields())

    @property
    def label(self) -> str:
        """The collection's name in paths and messages."""
        return f"{self.name}-{self.id.hex()[:8]}"

    @property
    def window(self) -> Schedule:
        return self._first.window

    @property
    def public_key(self) -> PublicKey:
        return self._first.public_key

    @property
    def expected_dummies(self) -> float:
        """In one window."""
        return math.fsum(task.expected_dummies for task in self.tasks.values())

    def load_key(self, where: Where) -> CollectorKey:
        """Reads a key file, and makes sure that it is this collection's."""
        return self._first.load_key(where)

    @classmethod
    def from_document(cls, top: Document) -> Self:
        """:meta private:"""
        tables = top.take("tasks", dict)
        if top.format != _FORMAT:
            raise InputError(f"It says format {top.format}, but a collection has format {_FORMAT}.")
        _check_size(len(tables))
        _check_effort(tables.values())
        stated_id = top.take("id", str)
        collection = cls(
            top.take("name", str),
            Budget.from_fields(top.table("budget")),
            {name: _read_task(name, table) for name, table in tables.items()},
            take_id(top, "succeeds"),
        )
        top.refuse_unknown()
        if collection.id.hex() != stated_id.lower():
            raise cls._changed()
        return collection

    def document(self) -> dict[str, Any]:
        """:meta private:"""
        return {"format": _FORMAT, "id": self.id.hex()} | self._hashed_fields()

    def _hashed_fields(self) -> dict[str, Any]:
        return _fields(self.name, self.budget, self.tasks, self.succeeds)

    @property
    def _first(self) -> Task:
        return next(iter(self.tasks.values()))

    def _check_member(self, name: str, task: Task) -> None:
        if task.metric_name != name:
            raise InputError(f"The table tasks.{name[:80]} holds the metric {task.metric_name}.")
        if (task.window, task.public_key) != (self.window, self.public_key):
            raise InputError(f"The metric {name} must have the same key and windows as the rest.")


def _fields(
    name: str, budget: Budget, tasks: Mapping[str, Task], succeeds: bytes | None
) -> dict[str, Any]:
    return {
        "format": _FORMAT,
        "name": name,
        **({} if succeeds is None else {"succeeds": succeeds.hex()}),
        "budget": budget.fields(),
        "tasks": {metric: task.document() for metric, task in tasks.items()},
    }


def _check_size(metrics: int) -> None:
    if not 1 <= metrics <= MAX_METRICS:
        raise InputError(f"A collection has from 1 to {MAX_METRICS} metrics, not {metrics:,}.")


def _check_effort(tables: Iterable[Any]) -> None:
    """Each task's noise is checked as it is read, so a short file could ask for minutes of work."""
    counts = 0.0
    for table in tables:
        with suppress(TypeError, KeyError, ValueError):  # reading the task will name the fault
            dummies = table["privacy"]["dummies"]
            # The accountant follows a binomial for 14 standard deviations each way.
            is_table = "weights" in dummies
            counts += len(dummies["weights"]) if is_table else 14 * math.sqrt(dummies["trials"])
    if not counts <= MAX_WEIGHTS:
        raise InputError(
            f"Its distributions of dummies span {counts:,.0f} counts in all, and the limit is "
            f"{MAX_WEIGHTS:,}."
        )


def _read_task(name: str, table: object) -> Task:
    try:
        return Task.from_document(Document(table, NEWEST_FORMAT))
    except InputError as error:
        raise type(error)(f"In tasks.{name[:80]}: {error.cause}", error.hint) from None
