"""Where one file ends and the next begins, in files that were joined end to end."""

import re
from collections.abc import Sequence
from itertools import compress, count, islice
from operator import not_

from augshuffle.errors import DamagedFileError
from augshuffle.metrics.labels import fold
from augshuffle.values.cells.labels import is_number_or_time
from augshuffle.values.guessing.columns import Row, cell, filled
from augshuffle.values.guessing.separator import SEPARATORS
from augshuffle.values.rows import MAX_TITLE_ROWS
from augshuffle.values.wanted import Expected

ROWS_AROUND = MAX_TITLE_ROWS
"""How many rows above and below a header are looked at."""


class HeaderFinder:
    """Finds the header that follows a given one. Its columns may be others, or in another order."""

    def __init__(self, header: Row, column: int, expected: Expected) -> None:
        self._header, self._column, self._expected = header, column, expected
        names = [
            name
            for name in (text.strip() for text in header)
            if name and not is_number_or_time(name) and not expected.is_item(name)
        ]
        if len(header) < 2 and not expected.is_recognisable:
            names = []  # any line may be a string that somebody sent
        self._names = set(map(fold, names))
        self._unsplit = {mark.join(header) for mark in SEPARATORS if len(header) > 1}
        # Folding every cell would be slow, so only rows with one of these are examined.
        self._spellings = self._unsplit | {
            spelled
            for name in (*names, *(text for text in header if text.strip() in names))
            for spelled in (name, name.lower(), name.upper(), name.title())
        }

    def find(self, rows: Sequence[Row], start: int) -> int | None:
        is_plain = map(self._spellings.isdisjoint, islice(rows, start, None))
        for at in compress(count(start), map(not_, is_plain)) if self._names else ():
            self.check_separator(rows[at])
            if self._is_header(rows, at):
                return at
        return None

    def check_separator(self, row: Row) -> None:
        if len(row) == 1 and row[0] in self._unsplit:
            raise DamagedFileError(
                f"It is several files with different separators: one begins {row[0][:60]!r}.",
                "Give the files one by one, or their folder.",
            )

    def start_of_title(self, rows: Sequence[Row], start: int, end: int, title: list[Row]) -> int:
        """Where the title above the header at `end` begins. `title` is that of the first file."""
        models = [row for row in title if filled(row)]
        for at in reversed(range(max(start, end - ROWS_AROUND), end)):
            if filled(rows[at]):
                if not self._is_title(rows[at], models.pop() if models else ()):
                    break
                end = at
        return end

    def _is_title(self, row: Row, model: Row) -> bool:
        """It must be like the first file's title, or a row of values might be dropped."""
        if self._expected.fits(cell(row, self._column)):
            return False
        is_alike = bool(model) and _without_digits(row) == _without_digits(model)
        return is_alike or row[0].lower().startswith("sep=")

    def _is_header(self, rows: Sequence[Row], at: int) -> bool:
        cells = list(map(fold, rows[at]))
        if sorted(cells) == sorted(map(fold, self._header)):
            return True
        shared = self._names.intersection(cells)
        has_numbers = any(map(is_number_or_time, cells))
        if len(shared) >= 2:
            return 2 * len(shared) >= len(filled(cells)) or not has_numbers
        # One name in common may be chance, so it takes another sign.
        fits, below = self._expected.fits, rows[at + 1 : at + 1 + ROWS_AROUND]
        if not shared or not below or fits(cell(cells, self._column)):
            return False
        place = cells.index(shared.pop())
        if at and not has_numbers and not any(map(fits, cells)):
            interrupts_numbers = is_number_or_time(cell(rows[at - 1], place))
            if interrupts_numbers and not fits(cell(below[0], self._column)):
                return True
        is_name_of_values = cells[place] == fold(cell(self._header, self._column))
        stay, move = (
            next((at for at, row in enumerate(below) if fits(cell(row, column))), len(below))
            for column in (self._column, place)
        )
        return is_name_of_values and move < stay


def _without_digits(row: Row) -> str:
    """Titles often differ only in a date or a page number."""
    return re.sub(r"[\d\s]", "", "".join(row))
