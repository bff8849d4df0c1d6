"""Opening each file of an input, with the columns that its folders' names add."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice

from augshuffle.errors import InputError
from augshuffle.metrics.labels import fold
from augshuffle.values.files.source import InputFile
from augshuffle.values.formats.detection import open_file
from augshuffle.values.guessing.columns import MissingColumnError, UnsettledColumnError, is_position
from augshuffle.values.rows import RowReader, Rows
from augshuffle.values.wanted import Expected, Wanted

Opener = Callable[[Wanted], RowReader]


class PartOpener:
    """Opens the files of one input in turn. What an earlier one showed holds for the later ones."""

    def __init__(self, wanted: Wanted) -> None:
        self._wanted = wanted
        self.column_name: str | None = None
        self._has_seen_a_value = False
        self._first_with_ending: dict[str, RowReader] = {}

    def open(self, file: InputFile, partition: Mapping[str, str]) -> RowReader:
        wanted = replace(self._wanted, in_folders=frozenset(partition))
        if wanted.column is None and wanted.expected.name in partition:
            wanted = replace(wanted, column=wanted.expected.name)
        opener = partial(_with_partition, partial(open_file, file), partition=partition)
        first = self._first_with_ending.get(file.name.suffix)
        if first and first.top_row == "values" and wanted.hints.header is None:
            return _without_header(opener, wanted, first.place)

        if self.column_name and (wanted.column is None or is_position(wanted.column)):
            reader = self._by_earlier_name(opener, wanted, first)
            if wanted.column is None and not self._has_seen_a_value:
                self._refuse_values_in_another_column(opener, wanted)
        else:
            reader = opener(wanted)
            if wanted.column is None:
                _refuse_values_in_a_folder(partition, wanted, reader)
        self.column_name = self.column_name or reader.column_name
        if wanted.column is None and not self._has_seen_a_value:
            self._has_seen_a_value = _begins_with_values(reader, wanted.expected)
        if reader.column_name or reader.top_row == "values":  # an empty file shows nothing
            self._first_with_ending.setdefault(file.name.suffix, reader)
        return reader

    def _refuse_values_in_another_column(self, opener: Opener, wanted: Wanted) -> None:
        """JSON leaves out null fields, so an earlier file's only column may be the wrong one."""
        try:
            own = opener(wanted).column_name
        except InputError:
            return
        if own and fold(own) != fold(self.column_name or ""):
            raise InputError(
                f"Its values are in {own!r}, and an earlier file's in {self.column_name!r}.",
                "Give --column.",
            )

    def _by_earlier_name(
        self, opener: Opener, wanted: Wanted, first: RowReader | None
    ) -> RowReader:
        try:
            return opener(replace(wanted, column=self.column_name))
        except MissingColumnError:
            if first and first.top_row == "guessed header":
                raise InputError(
                    f"An earlier file begins with {first.column_name!r}, which may be a header "
                    "or a value, and this file does not.",
                    "Give --no-header, or give every file the same header.",
                ) from None
            reader = opener(wanted)
            if wanted.column is None and reader.top_row != "values":
                raise
            return reader


def _begins_with_values(reader: RowReader, expected: Expected) -> bool:
    first = (value for rows in islice(reader.read(), 1) for value in rows.columns[0])
    return not expected.is_recognisable or any(map(expected.fits, first))


def _without_header(opener: Opener, wanted: Wanted, earlier_place: int) -> RowReader:
    """Left to itself, a file's first row could pass for a header if its value is off the list."""
    wanted = replace(wanted, hints=replace(wanted.hints, header=False))
    try:
        return opener(wanted)
    except UnsettledColumnError:  # all of a small file's values may be off the list
        return opener(replace(wanted, column=str(earlier_place + 1)))


def _refuse_values_in_a_folder(
    partition: Mapping[str, str], wanted: Wanted, reader: RowReader
) -> None:
    in_use = set(map(fold, [*wanted.others, reader.column_name or ""]))
    for key, value in partition.items():
        if key not in in_use and wanted.expected.is_item(value):
            raise InputError(
                f"The values may be in the file, or in its folder's name, {key}={value}.",
                "Give --column.",
            )


def _with_partition(opener: Opener, wanted: Wanted, partition: Mapping[str, str]) -> RowReader:
    """A column that the file itself has comes before a folder of the same name."""
    try:
        return opener(wanted)
    except MissingColumnError as error:
        if (constant := partition.get(fold(error.name))) is None:
            raise
        name = error.name

    # Read the other columns, and put the folder's value in this one's place.
    holds_values = name == wanted.column
    if holds_values:  # the file's first column stands in, to tell how many rows there are
        place, rest = 0, replace(wanted, column="1", expected=Expected(has_free_text=True))
    else:
        at = wanted.others.index(name)
        place, rest = at + 1, replace(wanted, others=wanted.others[:at] + wanted.others[at + 1 :])
    reader = _with_partition(opener, rest, partition)

    def read() -> Iterator[Rows]:
        for rows in reader.read():
            columns = rows.columns[1:] if holds_values else rows.columns
            column = [constant] * len(rows.row_numbers)
            yield rows._replace(columns=[*columns[:place], column, *columns[place:]])

    return RowReader(read, (), name) if holds_values else reader._replace(read=read)
