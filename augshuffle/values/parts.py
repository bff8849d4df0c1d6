"""Opening each file of an input, with the columns that its folders' names add."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from augshuffle.errors import InputError
from augshuffle.metrics.labels import fold
from augshuffle.values.files.source import InputFile
from augshuffle.values.formats.detection import open_file
from augshuffle.values.guessing.columns import MissingColumnError
from augshuffle.values.rows import RowReader, Rows
from augshuffle.values.wanted import Expected, Wanted

Opener = Callable[[Wanted], RowReader]


class PartOpener:
    """Opens the files of one input in turn. What an earlier one showed holds for the later ones."""

    def __init__(self, wanted: Wanted) -> None:
        self._wanted = wanted
        self._column_name: str | None = None
        self._headerless_endings: set[str] = set()

    def open(self, file: InputFile, partition: Mapping[str, str]) -> RowReader:
        wanted = self._wanted
        if file.name.suffix in self._headerless_endings and wanted.hints.header is None:
            # Otherwise a part's first row could pass for a header, if its value is off the list.
            wanted = replace(wanted, hints=replace(wanted.hints, header=False))
        opener = partial(_with_partition, partial(open_file, file), partition=partition)
        if wanted.column is None and wanted.expected.name in partition:
            wanted = replace(wanted, column=wanted.expected.name)
        if wanted.column is not None:
            reader = opener(wanted)
        elif self._column_name is not None:
            reader = _by_earlier_name(opener, wanted, self._column_name)
        else:
            reader = opener(wanted)
            _refuse_values_in_a_folder(partition, wanted, reader)
        self._column_name = self._column_name or reader.column_name
        if reader.is_headerless:
            self._headerless_endings.add(file.name.suffix)
        return reader


def _by_earlier_name(opener: Opener, wanted: Wanted, name: str) -> RowReader:
    try:
        return opener(replace(wanted, column=name))
    except MissingColumnError:
        if not (reader := opener(wanted)).is_headerless:
            raise
        return reader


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

    if name == wanted.column:  # any column tells how many rows there are
        place, rest = 0, replace(wanted, column="1", expected=Expected(has_free_text=True))
    else:
        at = wanted.others.index(name)
        place, rest = at + 1, replace(wanted, others=wanted.others[:at] + wanted.others[at + 1 :])
    reader = _with_partition(opener, rest, partition)

    def read() -> Iterator[Rows]:
        for rows in reader.read():
            columns = rows.columns if place else rows.columns[1:]
            column = [constant] * len(rows.row_numbers)
            yield rows._replace(columns=[*columns[:place], column, *columns[place:]])

    return reader._replace(read=read) if place else RowReader(read, (), name)
