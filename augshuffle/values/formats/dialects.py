"""Cutting lines of text into cells, in each of the ways that tools quote and escape them.

Python's csv module does the parsing. pyarrow's reader is not used, because it cannot keep rows of
uneven width, such as titles, and it drops stray quotes without an error.
"""

import importlib.util
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import IO, Any

from augshuffle.errors import DamagedFileError
from augshuffle.values.cells.labels import NULL
from augshuffle.values.formats.text import MAX_LINE_LENGTH, next_lines
from augshuffle.values.guessing.columns import Row
from augshuffle.values.wanted import Expected

NO_SEPARATOR = "\x1f"
"""For a CSV file of one column."""


def _private_csv() -> Any:
    """The csv module's parser, loaded anew, since its limit on a cell's length is process-wide."""
    spec = importlib.util.find_spec("_csv")
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(MAX_LINE_LENGTH)
    return module


_csv = _private_csv()
CsvError: type[Exception] = _csv.Error


def split_rows(lines: Sequence[str], separator: str) -> list[Row]:
    """Forgives faults in quoting, so it is only good for a first look."""
    try:
        return list(_csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except CsvError:
        raise DamagedFileError("It has a quote that is never closed.") from None


@dataclass(frozen=True)
class Dialect:
    separator: str
    escaped: str = ""
    """The characters that a backslash escapes. In standard CSV there are none."""
    has_quoting: bool = True

    def blocks(self, file: IO[str], expected: Expected) -> Iterator[Sequence[Row]]:
        lines_read = 0
        while lines := next_lines(file):
            try:
                reader = self.reader(iter(lines))
                rows = list(reader)
            except CsvError:
                rows = []
            if not rows or [""] in rows:
                reader = self.reader(chain(lines, file))  # a quoted cell may go on past `lines`
                rows = list(self._one_by_one(reader, lines, lines_read, expected))
            lines_read += reader.line_num
            yield rows

    def reader(self, lines: Iterator[str]) -> Any:
        options: dict[str, Any] = {"delimiter": self.separator, "skipinitialspace": True}
        if not self.has_quoting:
            options["quoting"] = _csv.QUOTE_NONE
        if self.escaped:
            # The parser drops every backslash, so one that escapes nothing is doubled first.
            backslash = re.compile(rf"(\\[{re.escape(self.escaped)}])|\\")
            lines = (backslash.sub(lambda found: found[1] or "\\\\", line) for line in lines)
            options["escapechar"] = "\\"
        return _csv.reader(lines, strict=True, **options)

    def _one_by_one(
        self, reader: Any, lines: list[str], lines_before: int, expected: Expected
    ) -> Iterator[Row]:
        while (done := reader.line_num) < len(lines):
            try:
                row = next(reader)
            except CsvError as error:
                if reader.line_num > done + 1 or "end of data" in str(error):
                    raise DamagedFileError(
                        f"A quote in the row on line {lines_before + done + 1:,} is not closed "
                        "where its cell ends.",
                        "Put the whole cell in quotes, and double each quote inside it.",
                    ) from None
                row = self._with_stray_quotes(lines[done].rstrip("\n"), expected)
            is_null = self.separator == NO_SEPARATOR and lines[done].strip() == '""'
            yield [NULL] if is_null else row

    def _with_stray_quotes(self, line: str, expected: Expected) -> Row:
        """In a cell like `"big" one`, the quotes are part of the text."""
        mark = re.escape(self.separator)
        cell = rf' *"((?:[^"]|"")*+)"[^\S{mark}]*{mark}|( *"[^"]*"[^{mark}]*|[^{mark}]*){mark}'
        row = []
        for inside, bare in re.findall(cell, line + self.separator):
            text = bare.strip()
            only_wrapped = text[:1] == text[-1:] == '"' and expected.is_label(text[1:-1])
            row.append(text[1:-1] if only_wrapped else bare or inside.replace('""', '"'))
        return row
