"""Where the values are in a sheet of cells, which may have a title, a header, both or neither."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from pathlib import PurePath

from augshuffle.errors import InputError
from augshuffle.metrics.labels import fold
from augshuffle.values import columns
from augshuffle.values.columns import Row, cell, filled
from augshuffle.values.list_header import header_of_list
from augshuffle.values.request import MAX_TITLE_ROWS, Request, Stretch, quoted
from augshuffle.values.table_header import header_of_table, usual_width


@dataclass(frozen=True)
class Layout:
    column: int = 0
    time_column: int | None = None
    header: Row | None = None
    top_rows: int = 0
    """How many rows come before the first value."""
    notes: Sequence[str] = ()

    def stretches(self, blocks: Iterable[Sequence[Row]]) -> Iterator[Stretch]:
        seen = 0
        for block in blocks:
            rows = block[max(0, self.top_rows - seen) :]
            seen += len(block)
            numbers: Sequence[int] = range(seen - len(rows) + 1, seen + 1)
            labels = _cells(rows, self.column)
            if "" in labels or (self.header and cell(self.header, self.column) in labels):
                kept = [place for place, row in enumerate(rows) if self._is_report(row)]
                rows, labels = [rows[place] for place in kept], [labels[place] for place in kept]
                numbers = [numbers[place] for place in kept]
            times = None if self.time_column is None else _cells(rows, self.time_column)
            yield Stretch(labels, times, numbers)

    def _is_report(self, row: Row) -> bool:
        """Files that were joined end to end repeat their header."""
        if self.header and len(row) > 1 and row[1:] == self.header[1:]:
            return fold(row[0]) != fold(self.header[0])
        return bool("".join(row).strip())


def _cells(rows: Sequence[Row], column: int) -> list[str]:
    try:
        return list(map(str.strip, map(itemgetter(column), rows)))
    except IndexError:
        return [cell(row, column) for row in rows]


def find_layout(head: Sequence[Row], name: PurePath, request: Request) -> Layout:
    if not any(map(filled, head)):
        return Layout()
    if request.hints.header is not False and (place := named_header(head, request)) is not None:
        header = head[place]
        column, time = columns.named_columns(header, head[place + 1 :], request)
        return Layout(
            column, time, header, place + 1, columns.column_notes(header, column, request)
        )

    widest = max(head, key=len)
    width = usual_width(head)
    first = next((row for row in head if len(filled(row)) >= width), widest)
    if request.hints.header is False and not all(map(columns.is_position, request.names)):
        raise InputError("With --no-header, columns have no names.", "Give positions, from 1.")
    column, time = _unnamed_columns([*first, *[""] * (len(widest) - len(first))], head, request)
    if request.hints.header is False:
        return Layout(column, time)
    if all(filled(row) in ([], [column]) for row in head):
        place, notes = header_of_list([cell(row, column) for row in head], name, request)
        return Layout(column, time, None, 0 if place is None else place + 1, notes)

    place, top_rows = header_of_table(head, column, name, request)
    if place is None:
        start = next(at for at in range(top_rows, len(head)) if filled(head[at]))
        note = f"Read column {column + 1} from row {start + 1}, as it shows no header."
        return Layout(column, time, None, top_rows, [note])
    note = f"Read the column {cell(head[place], column)[:60]!r}, whose header is row {place + 1}."
    return Layout(column, time, head[place], top_rows, [note])


def _unnamed_columns(first: Row, head: Sequence[Row], request: Request) -> tuple[int, int | None]:
    """No row has the wanted names, so they are positions or mistakes, or none was given."""

    def place_of(name: str) -> int:
        if not columns.is_position(name):
            return columns.column_named(name, first)
        if int(name) > len(first):
            raise InputError(f"It has no column {name}, only {len(first)}: {quoted(first)}.")
        return int(name) - 1

    time = None if request.time_column is None else place_of(request.time_column)
    if request.column is None:
        return columns.column_of_values(first, head, time, request), time
    return place_of(request.column), time


def named_header(head: Sequence[Row], request: Request) -> int | None:
    """The row that has the wanted columns' names. A title may have one too, but is narrower."""
    names = {fold(name) for name in request.names if not columns.is_position(name)}
    top = [place for place, row in enumerate(head) if filled(row)][:MAX_TITLE_ROWS]
    if not names and request.column is not None and len(request.column) == 4:
        names = {request.column}  # a year is a likelier name than a position
    found = {place: len(names & set(map(fold, head[place]))) for place in top}
    if not any(found.values()):
        return None
    width = usual_width(head)
    least = max(min(2, width), width - 1)
    return max(top, key=lambda place: (found[place], len(filled(head[place])) >= least))
