"""Every kind of metric, by its name in a task file."""

from augshuffle.errors import InputError
from augshuffle.metrics.category import Category
from augshuffle.metrics.kind import Kind
from augshuffle.metrics.number import Number
from augshuffle.metrics.string import String

KINDS: tuple[type[Kind], ...] = (Category, Number, String)


def kind_named(name: str) -> type[Kind]:
    for kind in KINDS:
        if kind.type == name:
            return kind
    known = ", ".join(kind.type for kind in KINDS)
    raise InputError(f"Unknown type of metric {name[:80]!r}.", f"Choose one of: {known}.")
