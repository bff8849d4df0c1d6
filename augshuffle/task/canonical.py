"""The ids of tasks and collections, from their documents. docs/formats.md has the rules.

Clients ship this, so it needs no library.
"""

import hashlib
import struct
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from augshuffle.times import to_seconds

_FLOATS = frozenset(
    ["epsilon", "delta", "beta", "q_left", "q_right", "edges", "reserve", "spent", "order"]
)
"""These fields hold floats, even where an editor has saved one without its point."""


def task_id(document: Mapping[str, Any]) -> bytes:
    return hashlib.sha256(canonical_form(_without(document, "id"))).digest()


def collection_id(document: Mapping[str, Any]) -> bytes:
    """It takes each task's stated id, which the caller must check."""
    ids = {metric: task["id"].lower() for metric, task in document["tasks"].items()}
    fields = _without(document, "id") | {"tasks": ids}
    return hashlib.sha256(canonical_form(fields, b"augshuffle/1 collection")).digest()


def collection_mark(document: Mapping[str, Any]) -> bytes:
    """What the field `collection` of each of a collection's tasks must hold.

    It ties a task to all the others, so the task cannot be approved alone or in other company.
    The collection's id cannot serve, as that is a hash of the tasks' ids.
    """
    tasks = {name: _without(task, "id", "collection") for name, task in document["tasks"].items()}
    fields = _without(document, "id") | {"tasks": tasks}
    return hashlib.sha256(canonical_form(fields, b"augshuffle/1 mark")).digest()


def canonical_form(document: Mapping[str, Any], prefix: bytes = b"augshuffle/1 task") -> bytes:
    fields = sorted(_flatten(document, ""))
    return prefix + b"".join(_encode(name) + _encode(value) for name, value in fields)


def _without(table: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}


def _flatten(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if "." in key or value == {}:
            # The first would hash like a nested table, and the second like no field at all.
            raise TypeError(f"the field {prefix + key!r} has no canonical form")
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, _as_floats(value) if key in _FLOATS else value


def _as_floats(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_as_floats, value))
    return float(value) if type(value) is int else value


def _encode(value: object) -> bytes:
    match value:
        case str():
            text = value.encode()
            return b"s" + struct.pack(">I", len(text)) + text
        case int() if not isinstance(value, bool):  # True would hash like 1
            return b"i" + struct.pack(">q", value)
        case datetime() if not value.microsecond:
            return _encode(to_seconds(value))
        case float():
            return b"f" + struct.pack(">d", value + 0.0)  # which makes −0.0 into 0.0
        case list() | tuple():
            return b"l" + struct.pack(">I", len(value)) + _encode_all(value)
    raise TypeError(f"{type(value).__name__} has no canonical form")


def _encode_all(values: Sequence[Any]) -> bytes:
    """The same bytes as encoding each in turn, but several times faster for a long list."""
    kinds = set(map(type, values))
    if kinds == {int}:  # a table of weights
        return b"".join(map(b"i".__add__, map(struct.Struct(">q").pack, values)))
    if kinds != {str}:
        return b"".join(map(_encode, values))
    # Strings join far faster than bytes do. In Latin-1, each character stands for one byte.
    if not all(map(str.isascii, values)):
        values = [text.encode().decode("latin-1") for text in values]
    sizes = list(map(len, values))
    heads = {size: "s" + struct.pack(">I", size).decode("latin-1") for size in set(sizes)}
    parts = [""] * (2 * len(values))
    parts[::2], parts[1::2] = map(heads.__getitem__, sizes), values
    return "".join(parts).encode("latin-1")
