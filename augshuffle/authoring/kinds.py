"""For each kind of metric: its settings, how they make it, and how to describe it."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from augshuffle.authoring.edges import linear_edges, log_edges
from augshuffle.authoring.settings import Flags, Settings, suggestion
from augshuffle.errors import InputError
from augshuffle.metrics import OTHER, Category, Dimension, Kind, Number, String
from augshuffle.metrics.labels import check_items
from augshuffle.metrics.string import MAX_CELLS, MIN_CELLS, SALT_BYTES
from augshuffle.text import count

DEFAULT_USERS = 1_000_000
DEFAULT_MAX_LENGTH = 64
_SCALES = {"linear": linear_edges, "log": log_edges}


@dataclass(frozen=True)
class Recipe:
    keys: tuple[str, ...]
    make: Callable[[Settings, int | None], Kind]
    """From its settings, and the reports expected in a window. Lists of labels are already read."""
    describe: Callable[[Any], str]
    is_sparse: bool = False
    """It has so many cells that only s1geo's few dummies are affordable."""
    carry_over: Callable[[Any, Any], Kind] = lambda new, old: new
    """The new kind, with what it must keep of the old for their windows to be added up."""


def category_of(labels: Sequence[str], *, has_other: bool = True) -> Category:
    if not (has_other and labels):  # an empty list is to be refused, not made into the other item
        return Category(tuple(labels), None)
    return Category(tuple(labels) if OTHER in labels else (*labels, OTHER), OTHER)


def dimension_of(name: str, labels: Sequence[str]) -> Dimension:
    check_items(labels)
    return Dimension(name, (*(label for label in labels if label != OTHER), OTHER))


def _category(settings: Settings, users: int | None) -> Category:
    labels, has_other = settings.need_list("items", str), settings.get_or("other", True)
    with settings.blaming("items"):
        return category_of(labels, has_other=has_other)


def _number(settings: Settings, users: int | None) -> Number:
    name = settings.name
    if "edges" in settings:
        for key in ("range", "scale", "buckets"):
            if key in settings:
                raise settings.error(f"Give {name('edges')} or {name(key)}, not both.")
        edges = settings.need_list("edges", float)
        with settings.blaming("edges"):
            return Number(tuple(edges))
    if "range" not in settings:
        raise settings.error(f"A number needs {name('range')} or {name('edges')}.")
    ends, buckets = settings.need_list("range", float), settings.get("buckets", int)
    if len(ends) != 2:
        raise settings.error(f"{name('range')} must have two numbers: the lowest and the highest.")
    if (scale := settings.get_or("scale", "linear")) not in _SCALES:
        raise settings.error(f"Unknown {name('scale')} {scale[:80]!r}.", suggestion(scale, _SCALES))
    with settings.blaming("range" if buckets is None else None):
        return Number(tuple(_SCALES[scale](ends[0], ends[1], buckets)))


def _string(settings: Settings, users: int | None) -> String:
    enough = 1 << ((users or DEFAULT_USERS) - 1).bit_length()
    cells = settings.get_or("cells", min(MAX_CELLS, max(MIN_CELLS, enough)))
    max_length = settings.get_or("max_length", DEFAULT_MAX_LENGTH)
    with settings.blaming():
        return String(max_length, cells, secrets.token_bytes(SALT_BYTES))


def _describe_category(kind: Category) -> str:
    other = "no other item" if kind.other is None else f"values off the list go to {kind.other}"
    return f"{count(kind.cells, 'item')}; {other}"


def _describe_number(kind: Number) -> str:
    low, high = kind.edges[0], kind.edges[-1]
    return f"a number from {low:,.12g} to {high:,.12g}, in {count(kind.buckets, 'bucket')}"


def _describe_string(kind: String) -> str:
    return f"unlisted strings of up to {kind.max_length} bytes"


RECIPES = {
    Category.type: Recipe(("items", "other"), _category, _describe_category),
    Number.type: Recipe(("range", "scale", "buckets", "edges"), _number, _describe_number),
    String.type: Recipe(
        ("max_length", "cells"),
        _string,
        _describe_string,
        is_sparse=True,
        carry_over=lambda new, old: replace(new, salt=old.salt),
    ),
}
_CHOOSERS = {"items": "category", "range": "number", "edges": "number", "strings": "string"}
"""The flags that choose a kind of metric."""
KIND_SETTINGS = (*_CHOOSERS, *(key for recipe in RECIPES.values() for key in recipe.keys))


def recipe_of(kind: Kind) -> Recipe:
    return RECIPES[kind.type]


def kind_from(flags: Flags, users: int | None) -> Kind:
    chosen = {_CHOOSERS[key]: flags.name(key) for key in flags if key in _CHOOSERS}
    if len(chosen) != 1:
        raise InputError(
            f"{' and '.join(chosen.values())} cannot go together."
            if chosen
            else "Say what to measure.",
            "Give one of --items, --range, --edges and --strings, or --metrics for several.",
        )
    [(name, chooser)] = chosen.items()
    for key in flags:
        if key not in (*RECIPES[name].keys, *_CHOOSERS):
            raise InputError(f"{flags.name(key)} has no meaning with {chooser}.", "Leave it out.")
    return RECIPES[name].make(flags, users)
