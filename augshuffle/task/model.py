"""The task and its file, task.toml."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

from augshuffle.crypto.keys import CollectorKey, PublicKey
from augshuffle.documents import Document, Fields
from augshuffle.errors import InputError
from augshuffle.mechanisms.laws import AsymmetricGeometric, Binomial, DummyLaw, WeightTable
from augshuffle.mechanisms.privacy import Privacy, law_of
from augshuffle.metrics import Category, Metric
from augshuffle.metrics.metric import default_name
from augshuffle.storage import Where
from augshuffle.task.budget import Budget
from augshuffle.task.canonical import task_id
from augshuffle.task.public_file import PublicFile
from augshuffle.task.schedule import Schedule
from augshuffle.task.terms import (
    TaskTerms,
    read_metric,
    read_public_key,
    read_schedule,
)
from augshuffle.times import to_datetime

_FORMAT_1_MECHANISMS = ("sageo", "sbin", "s1geo", "table")
_UNCHANGED: Any = object()


@dataclass(frozen=True, init=False)
class Task(TaskTerms, PublicFile):
    """All of it is public. A task that exists is valid, and its noise delivers its guarantee.

    `items` and `other` are short for a category metric. Given with one, they replace its own.
    """

    privacy: Privacy
    budget: Budget | None
    """The guarantee over all of its windows, if it states one. `privacy` is for one window."""
    succeeds: bytes | None
    """The id of the task whose budget this one carries on."""
    collection: bytes | None
    """The mark of the collection that it belongs to, which holds its budget."""

    _NOUN = "task"

    def __init__(
        self,
        *,
        name: str,
        metric: Metric | None = None,
        items: Sequence[str] | None = None,
        other: str | None = _UNCHANGED,
        window: Schedule,
        privacy: Privacy,
        public_key: PublicKey,
        budget: Budget | None = None,
        succeeds: bytes | None = None,
        collection: bytes | None = None,
    ) -> None:
        check_name(name, "task")
        if budget is not None:
            budget.check_windows(window.count, is_successor=succeeds is not None)
            if collection is not None or budget.order is not None:
                raise InputError("Only a collection itself can hold its budget, or a reserve.")
        elif succeeds is not None:
            raise InputError("A task that succeeds another must state their budget.")
        metric = _with_items(metric, items, other)
        if metric.name == default_name(name):
            metric = replace(metric, name=None)  # so that equal tasks compare equal
        vars(self).update(
            name=name, metric=metric, window=window, privacy=privacy, public_key=public_key
        )
        vars(self).update(budget=budget, succeeds=succeeds, collection=collection)

    @property
    def format(self) -> int:
        """The oldest format that can express it, so that deployed clients keep working."""
        kind = self.metric.kind
        is_plain_list = isinstance(kind, Category) and self.metric == Metric(kind)
        has_old_noise = self.privacy.mechanism in _FORMAT_1_MECHANISMS
        stands_alone = self.window.count is None and self.collection is None
        return 1 if is_plain_list and has_old_noise and stands_alone else 2

    @property
    def expected_dummies(self) -> float:
        """In one window."""
        return self.privacy.dummies.mean * self.cells

    @cached_property
    def id(self) -> bytes:
        """The SHA-256 of every other field, so that pinning it pins them all."""
        return task_id(self._hashed_fields())

    def load_key(self, where: Where) -> CollectorKey:
        """Reads a key file, and makes sure that it is this task's."""
        key = CollectorKey.load(where)
        if key.public_key != self.public_key:
            raise InputError(
                f"{where} is the wrong key: it does not match task {self.label}.",
                "Give the collector.key that was made with this task.toml.",
            )
        return key

    @classmethod
    def from_document(cls, top: Document) -> Self:
        """:meta private:"""
        if "tasks" in top:
            raise InputError("It is a collection of tasks, where a single task is needed.")
        stated_id = top.take("id", str)
        task = cls(
            name=top.take("name", str),
            metric=read_metric(top),
            window=read_schedule(top.table("window")),
            privacy=_read_privacy(top.table("privacy")),
            public_key=read_public_key(top.table("encryption")),
            budget=Budget.from_fields(top.table("budget")) if "budget" in top else None,
            succeeds=take_id(top, "succeeds"),
            collection=take_id(top, "collection"),
        )
        top.refuse_unknown()
        if task.format != top.format:
            raise InputError(
                f"It says format {top.format}, but such a task has format {task.format}."
            )
        if task.id.hex() != stated_id.lower():
            raise cls._changed()
        return task

    def document(self) -> dict[str, Any]:
        """:meta private:"""
        return {"format": self.format, "id": self.id.hex()} | self._hashed_fields()

    def _hashed_fields(self) -> dict[str, Any]:
        metric = self.metric
        window = {key: value for key, value in asdict(self.window).items() if value is not None}
        ids = {"succeeds": self.succeeds, "collection": self.collection}
        return {
            "format": self.format,
            "name": self.name,
            **{key: value.hex() for key, value in ids.items() if value is not None},
            **({} if self.budget is None else {"budget": self.budget.fields()}),
            **(metric.kind.fields() if self.format == 1 else metric.tables(self.metric_name)),
            "window": window | {"start": to_datetime(self.window.start)},
            "privacy": self.privacy.fields(),
            "encryption": {"suite": self.public_key.suite, "public_key": self.public_key.raw.hex()},
        }


def check_name(name: str, what: str) -> None:
    if not re.fullmatch(r"[a-z0-9-]{1,64}", name):
        raise InputError(
            f"{name[:100]!r} cannot name a {what}.",
            "Use up to 64 lower-case letters, digits and hyphens.",
        )


def take_id(fields: Fields, key: str) -> bytes | None:
    """An optional field that holds a SHA-256."""
    digits = fields.take_optional(key, str)
    if digits is not None and not re.fullmatch(r"[0-9a-f]{64}", digits):
        raise InputError(f"The field '{key}' must be 64 lower-case hexadecimal digits.")
    return None if digits is None else bytes.fromhex(digits)


def _with_items(metric: Metric | None, items: Sequence[str] | None, other: str | None) -> Metric:
    if metric is None:
        if items is None or other is _UNCHANGED:
            raise TypeError("Task() needs a metric, or both items and other")
        return Metric(Category(tuple(items), other))
    if items is None and other is _UNCHANGED:
        return metric
    if not isinstance(metric.kind, Category):
        raise InputError(f"A {metric.kind.type} metric has no items.")
    category = Category(
        metric.kind.items if items is None else tuple(items),
        metric.kind.other if other is _UNCHANGED else other,
    )
    return replace(metric, kind=category)


def _read_privacy(fields: Fields) -> Privacy:
    epsilon, delta, beta = (fields.take(key, float) for key in ("epsilon", "delta", "beta"))
    mechanism = fields.take("mechanism", str)
    law = _read_law(fields.table("dummies"), law_of(mechanism))
    fields.refuse_unknown()
    return Privacy(epsilon, delta, mechanism, beta, law)


def _read_law(fields: Fields, kind: type[DummyLaw]) -> DummyLaw:
    law: DummyLaw
    if kind is Binomial:
        law = Binomial(fields.take("trials", int))
    elif kind is WeightTable:
        law = WeightTable(fields.take_list("weights", int))
    else:
        law = AsymmetricGeometric(
            fields.take("nu", int), fields.take("q_left", float), fields.take("q_right", float)
        )
    fields.refuse_unknown()
    return law
