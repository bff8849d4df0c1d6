"""Taking the wanted cells from the rows of a list, a CSV file or a sheet, whose layout is known."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from operator import itemgetter

from augshuffle.errors import DamagedFileError
from augshuffle.metrics.labels import fold
from augshuffle.values.cells.labels import NULL
from augshuffle.values.guessing.columns import Row, cell, column_named, filled
from augshuffle.values.guessing.joins import ROWS_AROUND, HeaderFinder
from augshuffle.values.guessing.layout import Layout
from augshuffle.values.rows import Rows, quoted
from augshuffle.values.wanted import Expected

_SKIPPED_EMPTY = (
    "Skipped rows that are wholly empty. If they stand for people with missing values, "
    "export them with an id column, so that they count."
)
_SKIPPED_TITLE = "Skipped a title above a repeated header."
_SKIPPED_HEADER = "Skipped a repeated header, and matched the columns below it by name."


def grid_rows(
    blocks: Iterable[Sequence[Row]], layout: Layout, expected: Expected, *, check_width: bool
) -> Iterator[Rows]:
    """Files that were joined end to end repeat their header, perhaps in another order."""
    section = _Section(layout.header, layout.places, expected, check_width)
    title: list[Row] = []
    rows: list[Row] = []
    seen = 0  # rows of the file that came before `rows`
    for block, following in pairwise(chain(blocks, [None])):
        rows += block or ()
        start = min(len(rows), max(0, layout.top_rows - seen))
        title += (row for row in rows[:start] if row != layout.header)
        for row in rows[:start]:
            section.headers.check_separator(row)
        while (header := section.headers.find(rows, start)) is not None:
            end = section.headers.start_of_title(rows, start, header, title)
            yield section.take(rows[start:end], seen + start + 1)
            notes = [_SKIPPED_HEADER, _SKIPPED_TITLE] if end < header else [_SKIPPED_HEADER]
            yield Rows([[] for _ in layout.places], (), notes)
            section, start = section.under(rows[header]), header + 1
        # The last rows wait for the next block, which may show that they are a title.
        end = max(start, len(rows) - ROWS_AROUND) if following is not None else len(rows)
        yield section.take(rows[start:end], seen + start + 1)
        rows, seen = rows[end:], seen + end


class _Section:
    """The rows under one header."""

    def __init__(
        self, header: Row, places: Sequence[int], expected: Expected, check_width: bool
    ) -> None:
        self._header, self._places, self._expected = header, places, expected
        self._checks_width = check_width
        self.headers = HeaderFinder(header, places[0], expected)

    def under(self, header: Row) -> "_Section":
        names = [cell(self._header, place) for place in self._places]
        places = [
            place if fold(name) == fold(cell(header, place)) else column_named(name, header)
            for name, place in zip(names, self._places, strict=True)
        ]
        return _Section(header, places, self._expected, self._checks_width)

    def take(self, rows: Sequence[Row], first_number: int) -> Rows:
        numbers: Sequence[int] = range(first_number, first_number + len(rows))
        if self._checks_width:
            self._check_width(rows, numbers)
        values, notes = _cells(rows, self._places[0]), []
        if "" in values:
            kept = [at for at, row in enumerate(rows) if values[at] or "".join(row).strip()]
            if self._header and len(kept) < len(rows):
                notes.append(_SKIPPED_EMPTY)
            rows, values = [rows[at] for at in kept], [values[at] for at in kept]
            numbers = [numbers[at] for at in kept]
        columns = [values, *(_cells(rows, place) for place in self._places[1:])]
        return Rows(list(map(_without_nulls, columns)), numbers, notes)

    def _check_width(self, rows: Sequence[Row], numbers: Sequence[int]) -> None:
        """A row with more cells than the header has some in the wrong column."""
        width = len(self._header)
        if width and max(map(len, rows), default=0) > width:
            for number, row in zip(numbers, rows, strict=True):
                if filled(row[width:]):
                    raise DamagedFileError(
                        f"Row {number:,} has {len(row)} cells, and the header has {width}: "
                        f"{quoted(row)}.",
                        "Put quotes around each cell that holds the separator.",
                    )


def _cells(rows: Sequence[Row], column: int) -> list[str]:
    try:
        return [text.strip() for text in map(itemgetter(column), rows)]
    except IndexError:
        return [cell(row, column) for row in rows]


def _without_nulls(cells: list[str]) -> list[str]:
    return ["" if text == NULL else text for text in cells] if NULL in cells else cells
