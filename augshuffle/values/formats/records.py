"""Rows that are dictionaries, as in JSON, Avro and Python."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import islice
from typing import Any

from augshuffle.metrics.labels import fold
from augshuffle.values.cells.labels import label_of
from augshuffle.values.guessing.columns import MissingColumnError, column_notes, find_columns
from augshuffle.values.rows import HEAD_ROWS, NO_ROWS, RowReader, Rows
from augshuffle.values.wanted import Wanted

Record = Mapping[str, Any]
NumberedRecords = Iterator[tuple[int, Record]]

BARE = "value"
"""The column's name where rows are bare values."""
_MOST_NAMES = 500
_RECORDS_AT_A_TIME = 1 << 11
_fold_name = lru_cache(maxsize=4096)(fold)


def as_record(value: object, name: str = BARE) -> Record:
    return value if isinstance(value, Mapping) else {name: value}


def open_records(records: Callable[[], NumberedRecords], wanted: Wanted) -> RowReader:
    """Every record is a row, even one that is empty: writers leave out the fields that are null."""
    head = [flat(record) for _, record in islice(records(), HEAD_ROWS)]
    if not head:
        return NO_ROWS
    if are_empty := not (names := _names(head)):  # so every field is null
        names = [wanted.column or BARE, *wanted.others]
        names = [name for name in names if fold(name) not in wanted.in_folders] or [BARE]
    rows = [[label_of(record.get(name)) for name in names] for record in head]
    try:
        places = find_columns(names, rows, wanted)
    except MissingColumnError:  # the field may be null, and so left out, in all of the head
        names = _names(flat(record) for _, record in records()) or names
        names += _inside_nulls(wanted.names, names, head)
        rows = [[label_of(record.get(name)) for name in names] for record in head]
        places = find_columns(names, rows, wanted)
    fields = [names[place] for place in places]

    def read() -> Iterator[Rows]:
        remaining = records()
        while some := [
            (number, *(_field(record, name) for name in fields))
            for number, record in islice(remaining, _RECORDS_AT_A_TIME)
        ]:
            numbers, *columns = zip(*some, strict=True)
            yield Rows(list(map(list, columns)), numbers)

    notes = column_notes(names, places[0], wanted)
    return RowReader(read, notes, None if are_empty else fields[0])


def flat(record: Record) -> dict[str, Any]:
    """A nested field gets a name like client.browser."""
    fields, waiting = {}, [("", record)]
    while waiting:
        prefix, nested = waiting.pop()
        for name, value in nested.items():
            if isinstance(value, dict):
                waiting.append((f"{prefix}{name}.", value))
            else:
                fields[f"{prefix}{name}"] = value
    return fields


def _names(records: Iterable[Record]) -> list[str]:
    """Names that differ only in their spelling are one column, unless a record has both."""
    names: dict[str, None] = {}
    folded: set[str] = set()
    for record in records:
        new = [name for name in record if _fold_name(name) not in folded]
        names.update(dict.fromkeys(new))
        folded.update(map(_fold_name, new))
        if len(names) > _MOST_NAMES:
            break
    return list(names)


def _inside_nulls(wanted: list[str], names: list[str], head: list[dict[str, Any]]) -> list[str]:
    """Where `client` is always null, so is `client.browser`, though no record names it."""
    nulls = [name for name in names if all(record.get(name) is None for record in head)]
    prefixes, known = tuple(f"{fold(name)}." for name in nulls), set(map(fold, names))
    return [name for name in wanted if fold(name).startswith(prefixes) and fold(name) not in known]


def _field(record: Record, name: str) -> str:
    if name not in record:
        record = flat(record)
    if name in record:
        return label_of(record[name])
    found = (value for key, value in record.items() if _fold_name(key) == _fold_name(name))
    return label_of(next(found, None))
