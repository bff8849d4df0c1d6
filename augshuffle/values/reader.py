"""One stream of rows, from any number of files or from memory."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache
from itertools import compress, filterfalse, islice
from typing import Any, NamedTuple

from augshuffle.errors import InputError, reading
from augshuffle.metrics.labels import MAX_ITEMS
from augshuffle.storage import Location, Where
from augshuffle.values.cells.moments import TimeReader, date_order_shown, plausible_times
from augshuffle.values.cells.numerals import DecimalMark, decimal_marks_shown, parse_numbers
from augshuffle.values.files.listing import list_files, partition_of, paths_in
from augshuffle.values.files.source import input_file
from augshuffle.values.formats.memory import open_in_memory, repeatable
from augshuffle.values.guessing.columns import UnsettledColumnError
from augshuffle.values.parts import PartOpener
from augshuffle.values.rows import RowReader, Rows
from augshuffle.values.wanted import DateOrder, Expected, Hints, Wanted

_NO_HINTS = Hints()
_HALF_A_CHARACTER = re.compile(r"[\ud800-\udfff]")
"""JSON can spell one, and a task file cannot."""


class Input:
    """The rows of all the files, which can be read more than once.

    Each file's layout is worked out when it is first reached.
    """

    def __init__(
        self,
        files: Sequence[Location | None],
        data: Any,
        wanted: Wanted,
        on_note: Callable[[str], object],
        pipes: ExitStack,
    ) -> None:
        self.files = files
        """None is standard input. There are none if the values are `data`, in memory."""
        self._data, self._wanted, self._on_note = data, wanted, on_note
        self._parts = range(len(files) if data is None else 1)
        self._readers: list[RowReader] = []
        self._opener = PartOpener(wanted)
        self._input_file = cache(lambda part: input_file(files[part], pipes))  # a pipe opens once
        self._date_orders = cache(self._find_date_orders)
        self._decimal_marks = cache(self._find_decimal_marks)

    def rows(self, only_part: int | None = None) -> Iterator[Rows]:
        for part in self._parts if only_part is None else [only_part]:
            with self.naming_the_file(part):
                for rows in self._reader(part).read():
                    for note in rows.notes:
                        self._on_note(note)
                    if rows.row_numbers:
                        yield rows._replace(part=part)

    def without_blank_rows(self, rows: Rows, time_column: int) -> Rows:
        """A row with neither a time nor any other wanted cell belongs to no window."""
        if "" not in rows.columns[time_column]:
            return rows
        self._on_note("Skipped rows that have no time, and nothing in the other columns read.")
        kept = list(map(any, zip(*rows.columns, strict=True)))
        columns = [list(compress(column, kept)) for column in rows.columns]
        return Rows(columns, list(compress(rows.row_numbers, kept)), (), rows.part)

    def times(self, rows: Rows, column: int, plausible: range) -> list[int]:
        """Unix seconds. Of two readings of 2026010100, the `plausible` one is taken."""
        hints = self._wanted.hints

        def order() -> DateOrder | None:
            """Going by the file's own dates, or else by the other files if they agree."""
            orders = self._date_orders(rows.part, column) or self._date_orders(None, column)
            return next(iter(orders)) if len(orders) == 1 else None

        with self.naming_the_file(rows.part):
            reader = TimeReader(lambda: hints.date_order or order(), hints.time_format, plausible)
            return reader.parse(rows.columns[column], rows.row_numbers)

    def numbers(self, rows: Rows, column: int, *, whole: bool = False) -> list[float | str]:
        """A cell that is not a number stays text. `whole` says that the column holds counts."""
        has_commas = self._readers[rows.part].is_comma_separated

        def marks() -> set[DecimalMark]:
            """Going by the file's own numbers, or else by the files with the same separator."""
            if stated := self._wanted.hints.decimal:
                return {stated}
            own = self._decimal_marks(rows.part, column, has_commas)
            return own or self._decimal_marks(None, column, has_commas)

        with self.naming_the_file(rows.part):
            return parse_numbers(rows.columns[column], rows.row_numbers, marks, has_commas, whole)

    def naming_the_file(self, part: int) -> AbstractContextManager[None]:
        """Adds the file's name to any InputError."""
        if self._data is not None:
            return reading("data", "that was given")
        return reading("file", self.files[part] or "on standard input")

    def _reader(self, part: int) -> RowReader:
        if part < len(self._readers):
            return self._readers[part]
        if self._data is not None:
            reader = open_in_memory(self._data, self._wanted)
        else:
            try:
                reader = self._open(part)
            except UnsettledColumnError:  # it may have only a header, or no value on the list
                if not self._learn_column_from_later_part(part):
                    raise
                reader = self._open(part)
        self._readers.append(reader)
        for note in reader.notes:
            self._on_note(note)
        return reader

    def _open(self, part: int) -> RowReader:
        return self._opener.open(self._input_file(part), partition_of(self.files[part]))

    def _learn_column_from_later_part(self, part: int) -> bool:
        for later in self._parts[part + 1 :]:
            with suppress(InputError):  # a faulty file is reported when its turn comes
                if self._open(later).top_row == "values":  # no header, so it names no column
                    return False
                if self._opener.column_name:
                    return True
        return False

    def _find_date_orders(self, part: int | None, column: int) -> set[DateOrder]:
        """In one file, or with None in all. A later date in another order is an error anyway."""
        if part is None:
            return {order for one in self._parts for order in self._date_orders(one, column)}
        shown = (date_order_shown(rows.columns[column]) for rows in self.rows(part))
        return set(islice(filter(None, shown), 1))

    def _find_decimal_marks(
        self, part: int | None, column: int, has_commas: bool
    ) -> set[DecimalMark]:
        """In one file, or with None in all."""
        if part is None:
            found = (self._decimal_marks(one, column, has_commas) for one in self._parts)
        else:
            found = (
                decimal_marks_shown(rows.columns[column])
                for rows in self.rows(part)
                if self._readers[part].is_comma_separated == has_commas
            )
        return {mark for marks in found for mark in marks}


@contextmanager
def open_input(
    values: object,
    wanted: Wanted,
    on_note: Callable[[str], object],
    reports: Location | None = None,
) -> Iterator[Input]:
    """`values` is a path, a list of path objects, or data in memory. Each note is given once."""
    told: set[str] = set()

    def tell_once(note: str) -> None:
        if note not in told:
            told.add(note)
            on_note(note)

    with ExitStack() as pipes:
        if (paths := paths_in(values)) is None:
            yield Input([], repeatable(values), wanted, tell_once, pipes)
        else:
            yield Input(list_files(paths, tell_once, reports), None, wanted, tell_once, pipes)


class Values(NamedTuple):
    """Some consecutive rows of one column."""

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
    """One label for each row. `where` may be "-", for standard input.

    The task's `items` help to find the column, the header and the code page. `on_note` is told
    what was inferred.
    """
    others = () if time_column is None else (time_column,)
    with open_input(where, Wanted(column, others, Expected(items=items), hints), on_note) as source:
        for rows in source.rows():
            if others:
                rows = source.without_blank_rows(rows, 1)
            times = source.times(rows, 1, plausible_times()) if others else None
            yield Values(rows.columns[0], times)


def read_items(
    where: Where,
    column: str | None = None,
    *,
    hints: Hints = _NO_HINTS,
    on_note: Callable[[str], object] = lambda note: None,
) -> list[str]:
    items: list[str] = []
    for values in read_values(where, column, hints=hints, on_note=on_note):
        items += map(str, filter(None, values.labels))  # a column may be shorter than the others
        if len(items) > MAX_ITEMS:
            raise InputError(f"The item list has over {MAX_ITEMS:,} items, which is the limit.")
    if broken := next(filter(_HALF_A_CHARACTER.search, filterfalse(str.isascii, items)), None):
        raise InputError(f"The item {broken[:60]!r} holds half a character.", "Mend its escape.")
    return items
