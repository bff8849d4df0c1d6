"""Strict reading of the small documents that augshuffle stores, with the standard library only.

Each kind of document has a format number of its own, kept beside its reader and writer.
"""

import json
from collections.abc import Mapping
from typing import Any, TypeVar

from augshuffle.errors import DamagedFileError, InputError

T = TypeVar("T")


class Fields:
    """One table of a document. Hands out typed fields, and names those that nobody asked for."""

    def __init__(self, table: Mapping[str, Any], prefix: str = "") -> None:
        self._left = dict(table)
        self._prefix = prefix

    def __contains__(self, key: str) -> bool:
        return key in self._left

    def take(self, key: str, kind: type[T]) -> T:
        if key not in self._left:
            raise InputError(f"The field '{self._prefix}{key}' is missing.")
        return self._checked(key, self._left.pop(key), kind)

    def take_optional(self, key: str, kind: type[T]) -> T | None:
        return self.take(key, kind) if key in self._left else None

    def take_list(self, key: str, kind: type[T]) -> tuple[T, ...]:
        values = self.take(key, list)
        if set(map(type, values)) <= {kind}:  # the usual case, and much faster for a long list
            return tuple(values)
        return tuple(self._checked(key, value, kind) for value in values)

    def table(self, key: str) -> "Fields":
        return Fields(self.take(key, dict), f"{self._prefix}{key}.")

    def refuse_unknown(self) -> None:
        if self._left:
            raise InputError(f"Unknown field {self._prefix + min(self._left)!r}.")

    def _checked(self, key: str, value: Any, kind: type[T]) -> T:
        if kind is float and type(value) is int and abs(value) <= 2**53:
            value = float(value)
        if type(value) is not kind:
            raise InputError(
                f"The field '{self._prefix}{key}' must hold {kind.__name__}, "
                f"not {type(value).__name__}."
            )
        return value


class Document(Fields):
    """The top table of a file, whose format is one that this release reads."""

    def __init__(self, table: object, newest_format: int) -> None:
        if not isinstance(table, dict):
            raise DamagedFileError("It is not a table of fields.")
        super().__init__(table)
        self.whole: Mapping[str, Any] = table
        self.format = self.take("format", int)
        if not 1 <= self.format <= newest_format:
            known = "format 1" if newest_format == 1 else f"formats 1 to {newest_format}"
            raise InputError(
                f"It has format {self.format}, and this release reads {known}.",
                "Upgrade augshuffle." if self.format > newest_format else "",
            )


def decode_text(data: bytes) -> str:
    """Windows editors add byte-order marks, and PowerShell's `>` writes UTF-16."""
    return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


def read_json(data: bytes, newest_format: int) -> Document:
    try:
        document = json.loads(decode_text(data))
    except (ValueError, RecursionError):
        raise DamagedFileError("It is not valid JSON.") from None
    return Document(document, newest_format)


def to_json(document: Mapping[str, Any], format_number: int) -> bytes:
    stamped = {"format": format_number, **document}
    return json.dumps(stamped, indent=1, ensure_ascii=False, allow_nan=False).encode() + b"\n"
