"""Walking through a JSON text of any size, one record at a time.

The json module parses each record, and this file only steps over the brackets and commas between
them. The streaming library ijson does not fit: it refuses the NaN that Python writes, and it
respells numbers (1e5 becomes 1E+5), which changes a label.
"""

import json
import re
from collections.abc import Iterator
from typing import IO, Any

from augshuffle.errors import DamagedFileError
from augshuffle.values.cells.numerals import StoredNumber
from augshuffle.values.formats.text import MAX_LINE_LENGTH

Path = tuple[str, ...]
"""The keys that lead from a top-level object down to an array."""

_MAX_DEPTH = 8
_SPACE = re.compile(r"[\s\ufeff]*")
# Numbers keep their spelling, so that version 1.10 is not version 1.1.
_decode = json.JSONDecoder(
    parse_int=StoredNumber,
    parse_float=StoredNumber,
    parse_constant=lambda name: None if name == "NaN" else name,
).raw_decode


class Scanner:
    def __init__(self, file: IO[str]) -> None:
        self._file, self._text, self._at = file, "", 0
        self._is_at_end = False
        self.line = 1

    def peek(self) -> str:
        """The next character that is not a space. It is empty at the end of the file."""
        while True:
            if len(self._text) - self._at <= MAX_LINE_LENGTH and not self._is_at_end:
                more = self._file.read(MAX_LINE_LENGTH + 1)
                self._text, self._at, self._is_at_end = self._text[self._at :] + more, 0, not more
            space = _SPACE.match(self._text, self._at)
            if not space or space.end() == self._at:
                return self._text[self._at : self._at + 1]
            self._move_to(space.end())

    def skip(self, mark: str) -> bool:
        if is_there := self.peek() == mark:
            self._at += 1
        return is_there

    def value(self) -> Any:
        self.peek()
        try:
            value, end = _decode(self._text, self._at)
        except (ValueError, RecursionError):
            raise self.fault() from None
        if end - self._at > MAX_LINE_LENGTH:
            raise self.fault()
        self._move_to(end)
        return value

    def arrays(self, path: Path = ()) -> Iterator[tuple[Path, Iterator[tuple[int, Any]]]]:
        """Steps over one value. For each array in it, yields its elements, each with its line."""
        if self.skip("["):
            elements = ((self.line, self.value()) for _ in self._members("]"))
            yield path, elements
            for _ in elements:  # those that the caller did not want
                pass
        elif len(path) < _MAX_DEPTH and self.skip("{"):
            for _ in self._members("}"):
                if self.peek() != '"':
                    raise self.fault()
                key = self.value()
                if not self.skip(":"):
                    raise self.fault()
                yield from self.arrays((*path, key))
        else:
            self.value()

    def fault(self) -> DamagedFileError:
        shown = self._text[self._at : self._at + 60].partition("\n")[0].strip()
        return DamagedFileError(
            f"Line {self.line:,} is not a JSON object of up to {MAX_LINE_LENGTH:,} characters: "
            + (f"{shown!r}." if shown else "the file is cut short."),
            "Mend it. If the file is not JSON, give --format list or --format csv.",
        )

    def _members(self, closing: str) -> Iterator[None]:
        while not self.skip(closing):
            yield
            if not self.skip(",") and self.peek() != closing:
                raise self.fault()

    def _move_to(self, end: int) -> None:
        self.line += self._text.count("\n", self._at, end)
        self._at = end
