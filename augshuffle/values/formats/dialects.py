"""Cutting lines of text into cells, in each of the ways that tools quote and escape them."""

import importlib.util
import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import IO, Any

from augshuffle.errors import DamagedFileError
from augshuffle.values.cells import NULL
from augshuffle.values.columns import Row
from augshuffle.values.formats.text import CHARACTERS_AT_A_TIME, MAX_LINE_LENGTH, Text
from augshuffle.values.wanted import Expected

NO_SEPARATOR = "\x1f"
"""For a CSV file of one column."""
_QUOTED_CELL = re.compile(r'(^|\t)"[^\t]*"(\t|$)')


def _private_csv() -> Any:
    """The csv module's parser, loaded anew, since its limit on a cell's length is process-wide."""
    spec = importlib.util.find_spec("_csv")
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(MAX_LINE_LENGTH)
    return module


_csv = _private_csv()


def split_rows(lines: Sequence[str], separator: str) -> list[Row]:
    """Forgives faults in quoting, so it is only good for a first look."""
    try:
        return list(_csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except _csv.Error:
        raise DamagedFileError("It has a quote that is never closed.") from None


@dataclass(frozen=True)
class Dialect:
    separator: str
    escaped: str = ""
    """The characters that a backslash escapes. In standard CSV there are none."""
    has_quoting: bool = True

    def blocks(self, file: IO[str], expected: Expected) -> Iterator[Sequence[Row]]:
        lines_read = 0
        while lines := file.readlines(CHARACTERS_AT_A_TIME):
            try:
                reader = self.reader(iter(lines))
                rows = list(reader)
            except _csv.Error:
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
            except _csv.Error as error:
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


def find_dialect(text: Text, head: Sequence[str], separator: str, expected: Expected) -> Dialect:
    """Spark writes a quote as \\", and MySQL puts a backslash before a separator as well.

    The choice is the first dialect that parses the whole file. Those that spell more of the task's
    labels are tried first.
    """
    standard = Dialect(separator)
    if separator == "\t" and _has(text, '"') and _quotes_are_text(text, standard, expected):
        standard = Dialect(separator, has_quoting=False)  # as databases write tab-separated files
    if not _has(text, '\\"', f"\\{separator}"):
        return standard

    def labels_spelled(dialect: Dialect) -> int:
        try:
            return sum(map(expected.is_label, chain.from_iterable(dialect.reader(iter(head)))))
        except _csv.Error:
            return 0

    dialects = [standard, Dialect(separator, '"\\'), Dialect(separator, f'"\\\n{separator}')]
    dialects.sort(key=labels_spelled, reverse=True)
    return next((dialect for dialect in dialects if _parses(dialect, text)), standard)


def _has(text: Text, *marks: str) -> bool:
    with text.open() as file:
        chunks = iter(lambda: file.read(CHARACTERS_AT_A_TIME) + file.readline(), "")
        return any(mark in chunk for chunk in chunks for mark in marks)


def _quotes_are_text(text: Text, dialect: Dialect, expected: Expected) -> bool:
    """Whether a quote is never closed, in a file of even rows where no cell is quoted."""
    try:
        with text.open() as file:
            deque(dialect.blocks(file, expected), maxlen=0)
    except DamagedFileError:
        with text.open() as file:
            tabs = {line.count("\t") for line in file if line.strip()}
        with text.open() as file:
            return len(tabs) == 1 and not any(map(_QUOTED_CELL.search, file))
    return False


def _parses(dialect: Dialect, text: Text) -> bool:
    """Whether every quote is in its place, and no row is wider than the first that is no title."""
    try:
        with text.open() as file:
            widths = (len(row) for row in dialect.reader(file) if len(row) > 1)
            first = next(widths, 0)
            return all(width <= first for width in widths)
    except _csv.Error:
        return False
