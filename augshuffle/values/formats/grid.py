"""Taking the wanted cells from the rows of a list, a CSV file or a sheet, whose layout is known."""

from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter

from augshuffle.errors import DamagedFileError
from augshuffle.metrics.labels import fold
from augshuffle.values.cells.labels import NULL, is_number_or_time
from augshuffle.values.guessing.columns import Row, cell, column_named, filled
from augshuffle.values.guessing.layout import Layout
from augshuffle.values.rows import Rows, quoted
from augshuffle.values.wanted import Expected

_SKIPPED_EMPTY = (
    "Skipped rows that are wholly empty. If they stand for people with missing values, "
    "export them with an id column, so that they count."
)
_SKIPPED_HEADER = "Skipped a repeated header, and matched the columns below it by name."


def grid_rows(
    blocks: Iterable[Sequence[Row]], layout: Layout, expected: Expected, *, check_width: bool
) -> Iterator[Rows]:
    """Files that were joined end to end repeat their header, perhaps in another order."""
    section, seen = _Section(layout.header, layout.places, expected), 0
    for block in blocks:
        start = max(0, layout.top_rows - seen)
        while start < len(block):
            end = section.end(block, start)
            numbers = range(seen + start + 1, seen + end + 1)
            if check_width:
                section.check_width(block[start:end], numbers)
            yield section.take(block[start:end], numbers)
            if end < len(block):
                section = section.under(block[end])
                yield Rows([[] for _ in layout.places], (), [_SKIPPED_HEADER])
            start = end + 1
        seen += len(block)


class _Section:
    """The rows under one header."""

    def __init__(self, header: Row, places: Sequence[int], expected: Expected) -> None:
        self._header, self._places, self._expected = header, places, expected
        names = [
            name
            for name in (text.strip() for text in header)
            if name and not is_number_or_time(name) and not expected.is_item(name)
        ]
        if len(header) < 2 and not expected.is_recognisable:
            names = []  # any line may be a string that somebody sent
        self._names = set(map(fold, names))
        self._spellings = {
            spelled
            for name in (*names, *(text for text in header if text.strip() in names))
            for cased in (name, name.lower(), name.upper(), name.title())
            for spelled in (cased, f"\ufeff{cased}")
        }

    def end(self, block: Sequence[Row], start: int) -> int:
        """The place of the next header, or the block's length."""
        for at in range(start, len(block)) if self._names else ():
            if not self._spellings.isdisjoint(block[at]) and self._is_header(block, at):
                return at
        return len(block)

    def under(self, header: Row) -> "_Section":
        header = [_name(text) for text in header]
        names = [cell(self._header, place) for place in self._places]
        places = [
            place if fold(name) == fold(cell(header, place)) else column_named(name, header)
            for name, place in zip(names, self._places, strict=True)
        ]
        return _Section(header, places, self._expected)

    def take(self, rows: Sequence[Row], numbers: Sequence[int]) -> Rows:
        values, notes = _cells(rows, self._places[0]), []
        if "" in values:
            kept = [at for at, row in enumerate(rows) if values[at] or "".join(row).strip()]
            if self._header and kept and kept[-1] - kept[0] >= len(kept):
                notes.append(_SKIPPED_EMPTY)
            rows, values = [rows[at] for at in kept], [values[at] for at in kept]
            numbers = [numbers[at] for at in kept]
        columns = [values, *(_cells(rows, place) for place in self._places[1:])]
        return Rows(list(map(_without_nulls, columns)), numbers, notes)

    def check_width(self, rows: Sequence[Row], numbers: Sequence[int]) -> None:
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

    def _is_header(self, block: Sequence[Row], at: int) -> bool:
        cells = [fold(_name(text)) for text in block[at]]
        if sorted(cells) == sorted(map(fold, self._header)):
            return True
        shared = len(self._names.intersection(cells))
        if shared >= 2:
            return 2 * shared >= len(filled(cells)) or not any(map(is_number_or_time, cells))
        # With one name in common, it is a header only if the values move to that name's column.
        column, fits = self._places[0], self._expected.fits
        name, below = fold(cell(self._header, column)), block[min(at + 1, len(block) - 1)]
        if name not in cells or fits(cell(cells, column)) or fits(cell(below, column)):
            return False
        return fits(cell(below, cells.index(name)))


def _name(text: str) -> str:
    """A byte-order mark in the middle of a file hides the quotes that follow it from the parser."""
    return text[1:].strip('"') if text.startswith("\ufeff") else text


def _cells(rows: Sequence[Row], column: int) -> list[str]:
    try:
        return [text.strip() for text in map(itemgetter(column), rows)]
    except IndexError:
        return [cell(row, column) for row in rows]


def _without_nulls(cells: list[str]) -> list[str]:
    return ["" if text == NULL else text for text in cells] if NULL in cells else cells
