"""Plain lists, CSV files and Hive's text files."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import IO

from augshuffle.errors import InputError
from augshuffle.values.cells.labels import NULL
from augshuffle.values.files.source import is_table_file
from augshuffle.values.formats.dialects import NO_SEPARATOR
from augshuffle.values.formats.grid import grid_rows
from augshuffle.values.formats.text import HIVE_SEPARATOR, Text, next_lines
from augshuffle.values.guessing.columns import Row, UnsettledColumnError, filled, is_position
from augshuffle.values.guessing.layout import find_layout
from augshuffle.values.guessing.quoting import find_dialect
from augshuffle.values.guessing.separator import find_separator, stated_separator
from augshuffle.values.rows import RowReader, Rows
from augshuffle.values.wanted import Wanted

_QUOTED_LINE = re.compile(r'"((?:[^"]|"")*)"')
_ESCAPED = re.compile(r'\\(["\\])')
_HIVE_NULL = "\\N"

Blocks = Iterator[Sequence[Row]]


def open_delimited(text: Text, wanted: Wanted) -> RowReader:
    head, name, form = text.head(), text.file.name, wanted.hints.format
    first_line = next(filter(str.strip, head), "")
    if form != "list" and first_line.startswith("```"):
        raise InputError("It begins with a code fence, ```.", "Delete the fence's two lines.")
    if form == "auto" and HIVE_SEPARATOR in first_line:
        if wanted.hints.header is None and all(map(is_position, wanted.names)):
            wanted = replace(wanted, hints=replace(wanted.hints, header=False))
        return _open_grid(text, len(head), _hive_blocks, wanted)

    as_one_column = wanted.named_by([first_line])
    separator = None if form == "list" else find_separator(head, name, as_one_column)
    if separator is None:
        is_csv = form == "csv" or (form == "auto" and is_table_file(name))
        if not (is_csv and any(line.startswith('"') for line in head)):
            return _open_grid(text, len(head), lambda file: _list_blocks(file, wanted), wanted)
        separator = NO_SEPARATOR  # only a CSV reader follows a quoted label over a line end
    dialect = find_dialect(text, head, separator, wanted.expected)

    def blocks(file: IO[str]) -> Blocks:
        if stated_separator(head):
            file.readline()
            yield [[]]
        yield from dialect.blocks(file, wanted.expected)

    try:
        reader = _open_grid(text, len(head), blocks, wanted)
    except UnsettledColumnError as error:
        whole_lines = "If each whole line is one value, give --format list."
        raise UnsettledColumnError(error.cause, f"{error.hint} {whole_lines}") from None
    return reader._replace(is_comma_separated=separator == ",")


def _open_grid(
    text: Text, head_rows: int, blocks: Callable[[IO[str]], Blocks], wanted: Wanted
) -> RowReader:
    with text.open() as file:
        rows = islice(chain.from_iterable(blocks(file)), head_rows)
        head = [["" if cell == NULL else cell for cell in row] for row in rows]
    layout = find_layout(head, text.file.name, wanted)

    def read() -> Iterator[Rows]:
        with text.open() as file:
            yield from grid_rows(blocks(file), layout, wanted.expected, check_width=True)

    if not any(map(filled, head)):
        return RowReader(read)
    return RowReader(
        read, layout.notes, layout.column_name, top_row=layout.top_row, place=layout.places[0]
    )


def _list_blocks(file: IO[str], wanted: Wanted) -> Blocks:
    """A list may be a CSV file of one column, in which some labels are quoted."""

    def unquoted(line: str) -> str:
        text, is_item = line.strip(), wanted.expected.is_item
        if not text[0] == text[-1] == '"' or is_item(line):
            return line
        if inner := _QUOTED_LINE.fullmatch(text):
            return inner[1].replace('""', '"') or NULL
        from_spark = _ESCAPED.sub(r"\1", text[1:-1])
        return from_spark if is_item(from_spark) else line

    may_be_quoted = wanted.hints.format != "list"
    while lines := next_lines(file):
        yield [[unquoted(line) if may_be_quoted and '"' in line else line] for line in lines]


def _hive_blocks(file: IO[str]) -> Blocks:
    """Hive quotes nothing, and a row of empty cells is no blank line."""
    while lines := next_lines(file):
        rows = (line.rstrip("\n").split(HIVE_SEPARATOR) if line != "\n" else [] for line in lines)
        yield [[NULL if cell in ("", _HIVE_NULL) else cell for cell in row] for row in rows]
