"""One file of an input that has several, with the columns that its folders' names add."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from augshuffle.errors import InputError
from augshuffle.metrics.labels import fold
from augshuffle.values.columns import MissingColumnError
from augshuffle.values.rows import RowReader, Rows
from augshuffle.values.wanted import Expected, Wanted

Opener = Callable[[Wanted], RowReader]


def open_part(
    opener: Opener, wanted: Wanted, partition: Mapping[str, str], earlier_name: str | None
) -> RowReader:
    """`earlier_name` is the column in which an earlier part was found to have the values."""
    if wanted.column is not None:
        return _with_partition(opener, wanted, partition)
    expected = wanted.expected
    if expected.name in partition:
        return _with_partition(opener, replace(wanted, column=expected.name), partition)
    if earlier_name is not None:
        try:
            return _with_partition(opener, replace(wanted, column=earlier_name), partition)
        except MissingColumnError:
            reader = _with_partition(opener, wanted, partition)
            if reader.column_name is None:  # a plain list among tables
                return reader
            raise
    reader = _with_partition(opener, wanted, partition)
    for key, value in partition.items():
        if expected.is_item(value) and key not in map(
            fold, [*wanted.others, reader.column_name or ""]
        ):
            raise InputError(
                f"The values may be in the file, or in its folder's name, {key}={value}.",
                "Give --column.",
            )
    return reader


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
            column = [constant] * len(rows.row_numbers)
            rows.columns[place : place or 1] = [column]
            yield rows

    return reader._replace(read=read) if place else RowReader(read, (), name)
