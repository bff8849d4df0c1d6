"""The bytes that a task's id is the hash of. docs/formats.md has the rule and a worked example."""

import struct
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from augshuffle.times import to_seconds


def canonical_form(document: Mapping[str, Any]) -> bytes:
    fields = sorted(_flatten(document, ""))
    return b"augshuffle/1 task" + b"".join(_encode(name) + _encode(value) for name, value in fields)


def _flatten(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if "." in key or value == {}:
            # The first would hash like a nested table, and the second like no field at all.
            raise TypeError(f"the field {prefix + key!r} has no canonical form")
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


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
            return b"l" + struct.pack(">I", len(value)) + b"".join(map(_encode, value))
    raise TypeError(f"{type(value).__name__} has no canonical form")
