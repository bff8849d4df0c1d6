"""One stream of rows, from any number of files or from memory."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from itertools import compress, filterfalse
from typing import Any, NamedTuple, TypeVar

from augshuffle.errors import InputError, reading
from augshuffle.metrics.labels import MAX_ITEMS
from augshuffle.storage import Location, Where
from augshuffle.values.cells.moments import TimeReader, date_order_shown, plausible_times
from augshuffle.values.cells.numerals import decimal_mark_shown, parse_numbers
from augshuffle.values.files.listing import list_files, partition_of, paths_in
from augshuffle.values.files.source import input_file
from augshuffle.values.formats.memory import open_in_memory, repeatable
from augshuffle.values.parts import PartOpener
from augshuffle.values.rows import RowReader, Rows
from augshuffle.values.wanted import Expected, Hints, Wanted

_NO_HINTS = Hints()
_HALF_A_CHARACTER = re.compile(r"[\ud800-\udfff]")
"""JSON can spell one, and a task file cannot."""
_T = TypeVar("_T")


class Input:
    """It can be read more than once. Each file's layout is worked out when it is first reached."""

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
        self._data, self._wanted, self._on_note, self._pipes = data, wanted, on_note, pipes
        self._readers: list[RowReader] = []
        self._opener = PartOpener(wanted)
        self._shown: dict[tuple[int | None, int, object], Any] = {}

    def rows(self, only_part: int | None = None) -> Iterator[Rows]:
        parts = range(len(self.files) if self._data is None else 1)
        for part in parts if only_part is None else [only_part]:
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
        order = partial(self._first_shown, date_order_shown, rows.part, column)
        with self.naming_the_file(rows.part):
            reader = TimeReader(lambda: hints.date_order or order(), hints.time_format, plausible)
            return reader.parse(rows.columns[column], rows.row_numbers)

    def numbers(self, rows: Rows, column: int) -> list[float | str]:
        """A cell that is not a number stays text."""
        mark = partial(self._first_shown, decimal_mark_shown, rows.part, column)
        with self.naming_the_file(rows.part):
            return parse_numbers(
                rows.columns[column],
                rows.row_numbers,
                lambda: self._wanted.hints.decimal or mark(),
                self._readers[rows.part].is_comma_separated,
            )

    def naming_the_file(self, part: int) -> AbstractContextManager[None]:
        """Adds the file's name to any InputError."""
        if self._data is not None:
            return nullcontext()
        return reading("file", self.files[part] or "on standard input")

    def _reader(self, part: int) -> RowReader:
        if part < len(self._readers):
            return self._readers[part]
        if self._data is not None:
            reader = open_in_memory(self._data, self._wanted)
        else:
            location = self.files[part]
            reader = self._opener.open(input_file(location, self._pipes), partition_of(location))
        self._readers.append(reader)
        for note in reader.notes:
            self._on_note(note)
        return reader

    def _first_shown(
        self, shown_by: Callable[[list[str]], _T | None], part: int, column: int
    ) -> _T | None:
        """How a column is written, going by its own file, or failing that by the other files."""
        for scope in (part, None) if len(self.files) > 1 else (part,):
            if (key := (scope, column, shown_by)) not in self._shown:
                findings = (shown_by(rows.columns[column]) for rows in self.rows(scope))
                self._shown[key] = next(filter(None, findings), None)
            if self._shown[key] is not None:
                finding: _T = self._shown[key]
                return finding
        return None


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
