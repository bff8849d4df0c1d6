"""A string that nobody listed: it is spelled along a path of cells, and a report is one step."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass
from typing import Any, Self

from augshuffle.documents import Fields
from augshuffle.errors import InputError
from augshuffle.metrics.coercion import as_text
from augshuffle.metrics.kind import Kind
from augshuffle.metrics.labels import MAX_VALUE_LENGTH

SALT_BYTES, TAG_BYTES = 16, 3
ROOT_CELLS = 1 << 16
"""A path's first step is one of these: the first two bytes of its tag."""
END = 256
"""After a prefix come 257 cells: one for each next byte, and this one for the string's end."""
MIN_CELLS, MAX_CELLS = 1 << 17, 1 << 22
MIN_LENGTH, MAX_LENGTH = 4, 255
ELLIPSIS = "…".encode()


@dataclass(frozen=True)
class String(Kind):
    max_length: int
    """In bytes of UTF-8."""
    cell_count: int
    salt: bytes

    type = "string"
    value_type = "text"
    tosses_coins = True
    takes_dimensions = False

    def __post_init__(self) -> None:
        if not MIN_LENGTH <= self.max_length <= MAX_LENGTH:
            raise InputError(
                f"max_length must be from {MIN_LENGTH} to {MAX_LENGTH}, not {self.max_length}."
            )
        if not MIN_CELLS <= self.cell_count <= MAX_CELLS:
            raise InputError(
                f"Strings need from {MIN_CELLS:,} to {MAX_CELLS:,} cells, not {self.cell_count:,}."
            )
        if len(self.salt) != SALT_BYTES:
            raise InputError(f"The salt must be {SALT_BYTES} bytes.")

    @property
    def cells(self) -> int:
        return self.cell_count

    def cell(self, value: object, draw: float) -> int:
        spelling = self.spelling(value)
        steps = len(spelling) + 3
        return self._step(self.tag(spelling) + spelling, int(draw * steps))

    def spelling(self, value: object) -> bytes:
        """The bytes that stand for a value: tidied, and cut at a whole character to fit."""
        whole = _utf8(value)
        if len(whole) <= self.max_length:
            return whole
        return whole[: self.max_length - len(ELLIPSIS)].decode(errors="ignore").encode() + ELLIPSIS

    def path(self, spelling: bytes) -> list[int]:
        tagged = self.tag(spelling) + spelling
        return [self._step(tagged, step) for step in range(len(spelling) + 3)]

    def tag(self, spelling: bytes) -> bytes:
        return hashlib.sha256(self.salt + b"t" + spelling).digest()[:TAG_BYTES]

    def base(self, prefix: bytes) -> int:
        """The first of the 257 cells that can follow a prefix of the tagged spelling."""
        digest = hashlib.sha256(self.salt + b"n" + prefix).digest()
        return ROOT_CELLS + int.from_bytes(digest[:8]) % (self.cell_count - ROOT_CELLS - END)

    def misfit(self, value: object) -> str | None:
        return "too long, and cut" if len(_utf8(value)) > self.max_length else None

    def fields(self) -> dict[str, Any]:
        return {"max_length": self.max_length, "cells": self.cell_count, "salt": self.salt.hex()}

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        max_length, cells = fields.take("max_length", int), fields.take("cells", int)
        if not re.fullmatch(r"([0-9a-f]{2})+", salt := fields.take("salt", str)):
            raise InputError("The field 'metric.salt' must be lower-case hexadecimal.")
        return cls(max_length, cells, bytes.fromhex(salt))

    def _step(self, tagged: bytes, step: int) -> int:
        if step == 0:
            return int.from_bytes(tagged[:2])
        known = step + 1  # the first step spelled two bytes
        return self.base(tagged[:known]) + (tagged[known] if known < len(tagged) else END)


def _utf8(value: object) -> bytes:
    return unicodedata.normalize("NFC", as_text(value).strip()[:MAX_VALUE_LENGTH]).encode()
