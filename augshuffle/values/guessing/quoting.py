"""How a CSV file quotes its cells, and whether it has backslash escapes."""

import re
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain

from augshuffle.errors import DamagedFileError
from augshuffle.values.formats.dialects import CsvError, Dialect
from augshuffle.values.formats.text import CHARACTERS_AT_A_TIME, Text
from augshuffle.values.wanted import Expected

_QUOTED_CELL = re.compile(r'(^|\t)"[^\t]*"(\t|$)')


def find_dialect(text: Text, head: Sequence[str], separator: str, expected: Expected) -> Dialect:
    """Spark writes a quote as \\", and MySQL puts a backslash before a separator as well.

    The choice is the first dialect that parses the whole file. Those that spell more of the task's
    labels are tried first.
    """
    standard = Dialect(separator)
    if separator == "\t" and _has(text, '"') and _quotes_are_text(text, standard, expected):
        standard = Dialect(separator, has_quoting=False)  # as databases write tab-separated files
    if not _has(text, '\\"', "\\\\", f"\\{separator}"):
        return standard

    def labels_spelled(dialect: Dialect) -> int:
        try:
            return sum(map(expected.is_label, chain.from_iterable(dialect.reader(iter(head)))))
        except CsvError:
            return 0

    spark, mysql = Dialect(separator, '"\\'), Dialect(separator, f'"\\\n{separator}')
    dialects = [standard, spark, mysql]
    dialects.sort(key=labels_spelled, reverse=True)
    uneven = []
    for dialect in dialects:
        with suppress(CsvError):
            if _is_even(dialect, text):
                return dialect
            uneven.append(dialect)  # a title may be what makes it so
    return uneven[0] if uneven else standard


def _has(text: Text, *marks: str) -> bool:
    with text.open() as file:
        chunks = iter(lambda: file.read(CHARACTERS_AT_A_TIME) + file.readline(), "")
        return any(mark[0] in chunk and mark in chunk for chunk in chunks for mark in marks)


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


def _is_even(dialect: Dialect, text: Text) -> bool:
    """Whether no row is wider than the first with several cells. Raises at a misplaced quote."""
    with text.open() as file:
        widths = (len(row) for row in dialect.reader(file) if len(row) > 1)
        first = next(widths, 0)
        return max(widths, default=0) <= first
