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
from augshuffle.values.formats.text import CHARACTERS_AT_A_TIME, HIVE_SEPARATOR, Text
from augshuffle.values.guessing.columns import Row, UnsettledColumnError, filled, is_position
from augshuffle.values.guessing.layout import find_layout
from augshuffle.values.guessing.quoting import find_dialect
from augshuffle.values.guessing.separator import find_separator, stated_separator
from augshuffle.values.rows import RowReader, Rows
from augshuffle.values.wanted import Wanted

_QUOTED_LINE = re.compile(r'"((?:[^"]|"")*)"')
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
        raise InputError(error.cause, f"{error.hint} {whole_lines}") from None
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

    is_headerless = not layout.header and any(map(filled, head))
    return RowReader(read, layout.notes, layout.column_name, is_headerless=is_headerless)


def _list_blocks(file: IO[str], wanted: Wanted) -> Blocks:
    """A list may be a CSV file of one column, in which some labels are quoted."""

    def unquoted(line: str) -> str:
        inner = _QUOTED_LINE.fullmatch(line.strip())
        if not inner or wanted.expected.is_item(line):
            return line
        return inner[1].replace('""', '"') or NULL

    may_be_quoted = wanted.hints.format != "list"
    while lines := file.readlines(CHARACTERS_AT_A_TIME):
        yield [[unquoted(line) if may_be_quoted and '"' in line else line] for line in lines]


def _hive_blocks(file: IO[str]) -> Blocks:
    """Hive quotes nothing."""
    while lines := file.readlines(CHARACTERS_AT_A_TIME):
        rows = (line.rstrip("\n").split(HIVE_SEPARATOR) for line in lines)
        yield [[NULL if cell == _HIVE_NULL else cell for cell in row] for row in rows]
