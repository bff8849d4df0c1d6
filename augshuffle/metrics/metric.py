"""What a task measures: a kind of value, broken down by any number of dimensions."""

import math
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from augshuffle.documents import Fields
from augshuffle.errors import InputError
from augshuffle.metrics.category import OTHER, Category
from augshuffle.metrics.kind import Kind
from augshuffle.metrics.registry import kind_named

MAX_CELLS = 10**7
DRAW_BITS = 53
"""All that a float holds, so that a draw is below 1 and every draw is as likely as another."""
ANSWER_COLUMNS = frozenset(
    ["metric", "start", "end", "reports", "item", "statistic", "value", "low", "high", "count",
     "stderr", "ci_low", "ci_high", "significant", "partial"]
)  # fmt: skip
"""`query` gives each dimension a column beside these, so no dimension may take their names."""
_MAX_UNIT_LENGTH, _MAX_DESCRIPTION_LENGTH = 32, 1000


def check_name(name: str, what: str) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,79}", name):
        raise InputError(
            f"{name[:100]!r} cannot name a {what}.",
            "Use up to 80 lower-case letters, digits and underscores, beginning with a letter.",
        )


def default_name(task_name: str) -> str:
    """A task's name may begin with a digit or a hyphen, and a metric's may not."""
    name = task_name.replace("-", "_")
    return name if name[:1].isalpha() else f"metric_{name}"


@dataclass(frozen=True)
class Dimension:
    """Something to break a metric down by, such as the country. Labels match as items do."""

    name: str
    labels: tuple[str, ...] = field(repr=False)
    """The last is always OTHER."""

    def __post_init__(self) -> None:
        check_name(self.name, "dimension")
        if self.name in ANSWER_COLUMNS:
            raise InputError(
                f"{self.name!r} cannot name a dimension, as query has a column of that name.",
                "Choose another name.",
            )
        if tuple(self.labels[-1:]) != (OTHER,):
            raise InputError(f"The last label of dimension {self.name} must be {OTHER}.")
        try:
            object.__setattr__(self, "labels", self.category.items)
        except InputError as error:
            raise InputError(f"In dimension {self.name}: {error.cause}", error.hint) from None

    @cached_property
    def category(self) -> Category:
        """Its cell for a label is the label's index."""
        return Category(self.labels, OTHER)


@dataclass(frozen=True)
class Metric:
    """Each group, which is one label from every dimension, has its own copy of the kind's cells."""

    kind: Kind
    by: tuple[Dimension, ...] = ()
    name: str | None = None
    """None stands for the name that follows from the task's. `Task.metric_name` gives either."""
    unit: str | None = None
    description: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "by", tuple(self.by))
        if self.name is not None:
            check_name(self.name, "metric")
        _check_text("unit", self.unit, _MAX_UNIT_LENGTH)
        _check_text("description", self.description, _MAX_DESCRIPTION_LENGTH)
        if self.by and not self.kind.takes_dimensions:
            raise InputError(f"A {self.kind.type} metric cannot be broken down by dimensions.")
        if len({dimension.name for dimension in self.by}) < len(self.by):
            raise InputError("A dimension is named twice.", "Name each one once.")
        if self.cells > MAX_CELLS:
            raise InputError(
                f"The metric has {self.cells:,} cells ({self.groups:,} groups of "
                f"{self.kind.cells:,}), and the limit is {MAX_CELLS:,}.",
                "Use fewer dimensions, fewer labels, or fewer items or buckets.",
            )

    @property
    def shape(self) -> tuple[int, ...]:
        """Cells are numbered as the entries of an array of this shape, the last axis fastest."""
        return (*(len(dimension.labels) for dimension in self.by), self.kind.cells)

    @property
    def groups(self) -> int:
        return math.prod(self.shape[:-1])

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    def encode(self, value: object, by: Mapping[str, object] | None = None) -> int:
        """The cell that one report carries. Any coin comes fresh from the operating system."""
        return self.cell(value, by or {}, secrets.randbits(DRAW_BITS) / 2**DRAW_BITS)

    def cell(self, value: object, by: Mapping[str, object], draw: float) -> int:
        """`encode`, for a given draw. A dimension that `by` lacks has the label OTHER."""
        group = 0
        for dimension in self.by:
            group = group * len(dimension.labels) + dimension.category.cell(by.get(dimension.name))
        return group * self.kind.cells + self.kind.cell(value, draw)

    def tables(self, name: str) -> dict[str, Any]:
        """The tables [metric] and [dimensions] of format 2, for a metric called `name`."""
        optional = {
            "unit": self.unit,
            "description": self.description,
            "by": [dimension.name for dimension in self.by],
        }
        table = {"name": name, "type": self.kind.type, **self.kind.fields()}
        table |= {key: value for key, value in optional.items() if value}
        dimensions = {dimension.name: dimension.labels for dimension in self.by}
        return {"metric": table} | ({"dimensions": dimensions} if dimensions else {})

    @classmethod
    def from_tables(cls, document: Fields) -> Self:
        """Takes what `tables` wrote out of a document."""
        table, by = document.table("metric"), []
        kind = kind_named(table.take("type", str)).from_fields(table)
        if "by" in table:
            lists = document.table("dimensions")
            names = table.take_list("by", str)
            by = [Dimension(name, lists.take_list(name, str)) for name in names]
            lists.refuse_unknown()
        unit, description = (table.take_optional(key, str) for key in ("unit", "description"))
        metric = cls(kind, tuple(by), table.take("name", str), unit, description)
        table.refuse_unknown()
        return metric


def _check_text(what: str, text: str | None, longest: int) -> None:
    if text is not None and (not 1 <= len(text) <= longest or re.search("[\ud800-\udfff]", text)):
        raise InputError(f"A {what} must be 1 to {longest:,} characters of text.")
