"""Whether a table's top rows are a title, a header or values, when no column name tells."""

from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from pathlib import PurePath

from augshuffle.errors import InputError
from augshuffle.values.cells.labels import WORDS_FOR_NULL, is_number_or_time
from augshuffle.values.guessing.columns import Row, cell, filled
from augshuffle.values.guessing.list_header import header_in_doubt, reads_as_name
from augshuffle.values.rows import MAX_TITLE_ROWS, quoted
from augshuffle.values.wanted import Expected, Wanted


def header_of_table(
    rows: Sequence[Row], column: int, name: PurePath, wanted: Wanted
) -> tuple[int | None, int]:
    """The header's place among the rows, and that of the first values."""
    places = [place for place, row in enumerate(rows) if filled(row)]
    body = _Body([rows[place] for place in places], wanted.expected)
    expected, top = wanted.expected, []
    for place in places[:MAX_TITLE_ROWS]:
        row = rows[place]
        value = cell(row, column)
        is_value = expected.fits(value) or (expected.is_recognisable and value in WORDS_FOR_NULL)
        if expected.is_missing_number(value) or (is_value and not body.is_unlike(row)):
            break
        top.append(place)
    headers = [
        place
        for place in top
        if cell(rows[place], column) and body.spans(rows[place]) and not body.is_like(rows[place])
    ]
    if not headers and wanted.hints.header:
        headers = [next((place for place in places if body.spans(rows[place])), places[0])]
    if not headers:
        titles = list(takewhile(lambda place: body.is_title(rows[place]), top))
        return None, titles[-1] + 1 if titles else 0

    first, *others = headers
    above = (rows[place] for place in top if place < first and body.spans(rows[place]))
    if any(map(body.is_like, above)) and not body.is_unlike(rows[first]):
        return None, 0  # values came first, so this is one more that is off the list
    if not expected.is_recognisable:  # nothing can show where the values begin
        all_names = all(reads_as_name(rows[first][at], name) for at in filled(rows[first]))
        if not (wanted.hints.header or all_names or body.is_unlike(rows[first])):
            raise header_in_doubt(quoted(rows[first], 3))
        return first, first + 1
    for place in others:
        is_rival = body.is_unlike(rows[place]) or not filled(rows[place - 1])
        if is_rival and rows[place] != rows[first]:
            raise InputError(
                f"Its header may be row {first + 1} ({quoted(rows[first], 3)}) "
                f"or row {place + 1} ({quoted(rows[place], 3)}).",
                "Give --column with the column's name.",
            )
    return first, first + 1


def usual_width(rows: Sequence[Row]) -> int:
    """How many cells most rows fill. Of two counts that are as common, the larger."""
    counts = Counter(len(filled(row)) for row in rows if filled(row))
    return max(counts, key=lambda width: (counts[width], width), default=0)


class _Body:
    """What a table's rows have in common."""

    def __init__(self, rows: Sequence[Row], expected: Expected) -> None:
        self._width = usual_width(rows)
        self._cells = Counter((at, cell(row, at)) for row in rows for at in filled(row))

        def is_only_words(row: Row) -> bool:
            return not any(is_number_or_time(text) or expected.fits(text) for text in row)

        # Joined files repeat their title and header, which would hide a column of numbers.
        top = list(takewhile(is_only_words, rows[:MAX_TITLE_ROWS]))
        lower = [*top, *(row for row in rows if row not in top)]
        lower = lower[min(MAX_TITLE_ROWS, len(lower) // 2) :]
        kinds = {(at, is_number_or_time(cell(row, at))) for row in lower for at in filled(row)}
        self._numeric = [at for at, numeric in kinds if numeric and (at, False) not in kinds]

    def spans(self, row: Row) -> bool:
        unnamed_index = not cell(row, 0)  # as data frames write it
        return len(filled(row)) + unnamed_index >= max(2, self._width)

    def is_title(self, row: Row) -> bool:
        return len(filled(row)) == 1 and self._width > 1 and not self.is_like(row)

    def is_unlike(self, row: Row) -> bool:
        """Whether it has words wherever the others have numbers or times."""
        cells = [text for at in self._numeric if (text := cell(row, at))]
        return not (WORDS_FOR_NULL.issuperset(cells) or any(map(is_number_or_time, cells)))

    def is_like(self, row: Row) -> bool:
        if any(is_number_or_time(cell(row, at)) for at in self._numeric):
            return True
        recurs = any(self._cells[at, cell(row, at)] > 1 for at in filled(row))
        return recurs and not self.is_unlike(row)
