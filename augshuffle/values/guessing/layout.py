"""Where the values are in a grid of cells, which may have a title, a header, both or neither."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import PurePath

from augshuffle.errors import InputError
from augshuffle.metrics.labels import fold
from augshuffle.values.cells.labels import is_number_or_time
from augshuffle.values.files.source import is_table_file
from augshuffle.values.guessing import columns
from augshuffle.values.guessing.columns import Row, cell, filled
from augshuffle.values.guessing.list_header import header_of_list, reads_as_name
from augshuffle.values.guessing.table_header import header_of_table, usual_width
from augshuffle.values.rows import MAX_TITLE_ROWS, TopRow, quoted
from augshuffle.values.wanted import Wanted


@dataclass(frozen=True)
class Layout:
    places: Sequence[int]
    """Of the values, and then of each of `Wanted.others`."""
    header: Row = ()
    top_rows: int = 0
    """How many rows come before the first value."""
    notes: Sequence[str] = ()
    is_guessed: bool = False

    @property
    def top_row(self) -> TopRow:
        return "guessed header" if self.is_guessed else "header" if self.header else "values"

    @property
    def column_name(self) -> str | None:
        return cell(self.header, self.places[0]) or None


def find_layout(head: Sequence[Row], name: PurePath, wanted: Wanted) -> Layout:
    if not any(map(filled, head)):
        return Layout(range(1 + len(wanted.others)))
    width, widest = usual_width(head), max(head, key=len)
    first = next((row for row in head if len(filled(row)) >= width), widest)
    for row in (next(filter(filled, head)), first):
        if (named := wanted.named_by(row)) is not wanted:
            layout = find_layout(head, name, named)
            return replace(layout, notes=[f"Read the column {layout.column_name!r}."])

    if wanted.hints.header is not False and (place := named_header(head, wanted)) is not None:
        header = head[place]
        places = columns.find_columns(header, head[place + 1 :], wanted)
        return Layout(places, header, place + 1, columns.column_notes(header, places[0], wanted))

    head = _above_a_reordered_header(head, first, wanted)
    for unknown in wanted.names if wanted.hints.header is False else ():
        if not columns.is_position(unknown):
            raise columns.MissingColumnError(
                "With no header, columns have no names.",
                f"Give a position, counted from 1, in place of {unknown!r}. "
                "For a metric or a dimension, give --rename POSITION=NAME.",
                unknown,
            )
    padded = [*first, *[""] * (len(widest) - len(first))]
    places = columns.find_columns(padded, head, wanted, _position)
    if wanted.hints.header is False:
        return Layout(places)
    layout = _by_looks(head, places, name, wanted)
    has_names = any(
        reads_as_name(text, name) or wanted.expected.is_its_name(text) for text in layout.header
    )
    return replace(
        layout, is_guessed=bool(layout.header) and not (has_names or wanted.hints.header)
    )


def named_header(head: Sequence[Row], wanted: Wanted) -> int | None:
    """The row that has the wanted columns' names. A title may have one too, but is narrower."""
    names = {fold(name) for name in wanted.names if not columns.is_position(name)}
    top = [place for place, row in enumerate(head) if filled(row)][:MAX_TITLE_ROWS]
    if not names and wanted.column is not None and len(wanted.column) == 4:
        names = {wanted.column}  # a year is a likelier name than a position
    if wanted.expected.value_type == "text" and all(len(row) < 2 for row in head):
        # A string may be the same as the column's name, and those above it are no title.
        top = [place for place in top if place == top[0] or not filled(head[place - 1])]
    found = {place: len(names & set(map(fold, head[place]))) for place in top}
    if not any(found.values()):
        return None
    width = usual_width(head)
    least = max(min(2, width), width - 1)

    def is_no_title(place: int) -> bool:
        return len(filled(head[place])) >= least or has_items_below(head, place, wanted)

    return max(top, key=lambda place: (found[place], is_no_title(place)))


def has_items_below(head: Sequence[Row], place: int, wanted: Wanted) -> bool:
    """The first of several joined files may be much narrower than the others."""
    names = list(map(fold, head[place]))
    if not wanted.column or fold(wanted.column) not in names:
        return False
    column = names.index(fold(wanted.column))
    below = takewhile(lambda row: len(row) == len(names), head[place + 1 :])
    values = (cell(row, column) for row in below if filled(row))
    return any(map(wanted.expected.is_item, values))


def _above_a_reordered_header(head: Sequence[Row], first: Row, wanted: Wanted) -> Sequence[Row]:
    """Where joined files order their columns differently, only the first shows the layout."""
    if (
        len(filled(first)) < 2
        or any(map(wanted.expected.fits, first))
        or any(map(is_number_or_time, first))
    ):
        return head
    names = list(map(fold, first))
    for place, row in enumerate(head):
        if (cells := list(map(fold, row))) != names and sorted(cells) == sorted(names):
            return head[:place] if place > head.index(first) else head
    return head


def _without_repeats_of_a_header(
    head: Sequence[Row], column: int, name: PurePath, wanted: Wanted
) -> Sequence[Row]:
    """A top row that occurs again is usually a value, but not if it reads like a column's name."""
    expected = wanted.expected
    for place, row in enumerate(head[:MAX_TITLE_ROWS] if expected.items else ()):
        if expected.is_item(label := cell(row, column)):
            break
        is_table = is_table_file(name) or len(filled(row)) > 1
        if expected.is_its_name(label) or (is_table and reads_as_name(label, name)):
            return [*head[: place + 1], *(other for other in head[place:] if other != row)]
    return head


def _position(name: str, first: Row) -> int:
    """No row has the wanted names, so each is a position or a mistake."""
    if not columns.is_position(name):
        return columns.column_named(name, first)
    if int(name) > len(first):
        raise InputError(f"It has no column {name}, only {len(first)}: {quoted(first)}.")
    return int(name) - 1


def _by_looks(head: Sequence[Row], places: list[int], name: PurePath, wanted: Wanted) -> Layout:
    """No name shows where the header is, so it must differ from the rows below it."""
    column = places[0]
    head = _without_repeats_of_a_header(head, column, name, wanted)
    if all(filled(row) in ([], [column]) for row in head):
        place, notes = header_of_list([cell(row, column) for row in head], name, wanted)
        if place is None:
            return Layout(places, notes=notes)
        return Layout(places, head[place], place + 1, notes)

    place, top_rows = header_of_table(head, column, name, wanted)
    if place is None:
        start = next(at for at in range(top_rows, len(head)) if filled(head[at]))
        note = f"Read column {column + 1} from row {start + 1}, as it shows no header."
        return Layout(places, (), top_rows, [note])
    note = f"Read the column {cell(head[place], column)[:60]!r}, whose header is row {place + 1}."
    return Layout(places, head[place], top_rows, [note])
