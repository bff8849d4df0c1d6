"""Telling a file's format by its content, and reading it a stretch at a time."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from augshuffle.errors import InputError, reading
from augshuffle.metrics.labels import MAX_ITEMS, ItemIndex
from augshuffle.storage import Where, locate
from augshuffle.values.delimited import open_delimited
from augshuffle.values.json_lines import is_json_lines, open_json_lines
from augshuffle.values.moments import DateOrderNeededError, parse_times, settle_date_order
from augshuffle.values.request import DateOrder, Hints, Request, Stretch, Table
from augshuffle.values.source import Source, open_source
from augshuffle.values.text import decode
from augshuffle.values.workbook import open_workbook

STANDARD_INPUT = "-"
_NO_HINTS = Hints()
_PARQUET = re.compile(rb"PAR1.{0,8}[\x00-\x08\x15]", re.DOTALL)
"""A list may begin with the label PAR1 too, but no binary follows it."""
_HALF_A_CHARACTER = re.compile(r"[\ud800-\udfff]")
"""JSON can spell one, and a task file cannot."""
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"\x1f\x8b": "packed with gzip twice",
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
    b"BZh91AY": "packed with bzip2",
    b"Obj\x01": "an Avro file",
    b"SQLite format 3\0": "an SQLite database",
    b"%PDF-": "a PDF file",
    b"{\\rtf": "rich text",
    b"<?xml": "XML",
    b"<!DOCTYPE": "a web page",
}


class Values(NamedTuple):
    """A stretch of a file."""

    labels: list[str]
    times: list[int] | None
    """Unix seconds, if a time column was asked for."""


def read_values(
    where: Where,
    column: str | None = None,
    time_column: str | None = None,
    *,
    items: Sequence[str] = (),
    hints: Hints = _NO_HINTS,
    on_note: Callable[[str], object] = lambda note: None,
) -> Iterator[Values]:
    """One label for each row that is not wholly empty. `where` may be "-", for standard input.

    The task's `items` help to tell the column, the header and the code page. `on_note` is told
    what was inferred.
    """
    request = Request(column, time_column, items, ItemIndex(items), hints)
    location = None if where == STANDARD_INPUT else locate(where)
    with reading("file", location or "on standard input"), open_source(location) as source:
        table = _open_table(source, request)
        for note in table.notes:
            on_note(note)
        yield from (values for values in _values(table, hints.date_order) if values.labels)


def read_items(
    where: Where,
    column: str | None = None,
    *,
    hints: Hints = _NO_HINTS,
    on_note: Callable[[str], object] = lambda note: None,
) -> list[str]:
    items: list[str] = []
    for values in read_values(where, column, hints=hints, on_note=on_note):
        items += filter(None, values.labels)  # a column may be shorter than those beside it
        if len(items) > MAX_ITEMS:
            raise InputError(f"The item list has over {MAX_ITEMS:,} items, which is the limit.")
    if broken := next(filter(_HALF_A_CHARACTER.search, items), None):
        raise InputError(f"The item {broken[:60]!r} holds half a character.", "Mend its escape.")
    return items


def _open_table(source: Source, request: Request) -> Table:
    start = source.start(16)
    if _PARQUET.match(start):
        from augshuffle.values.parquet import open_parquet  # pyarrow is slow to import

        return open_parquet(source, request)
    if start.startswith(b"PK\x03\x04"):
        return open_workbook(source, request)
    for mark, kind in _NOT_READ.items():
        if start.startswith(mark) and request.hints.format == "auto":
            raise InputError(f"It is {kind}.", "Give a list, CSV, JSON Lines, Parquet or xlsx.")
    text, notes = decode(source, request)
    head = text.head()
    open_text = open_json_lines if is_json_lines(head, source.name, request) else open_delimited
    table = open_text(text, head, request)
    return Table(table.stretches, [*notes, *table.notes])


def _values(table: Table, order: DateOrder | None) -> Iterator[Values]:
    def parsed(stretch: Stretch) -> Values:
        return Values(
            stretch.labels, None if stretch.times is None else parse_times(stretch, order)
        )

    done = 0
    try:
        for stretch in table.stretches():
            yield parsed(stretch)
            done += 1
    except DateOrderNeededError:
        order = settle_date_order(table.stretches())
        yield from map(parsed, islice(table.stretches(), done, None))
