"""Rows that are in Arrow tables: from Parquet, or from a DataFrame."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from augshuffle.values.cells.labels import label_of
from augshuffle.values.guessing.columns import Row, column_notes, find_columns
from augshuffle.values.rows import HEAD_ROWS, ROWS_AT_A_TIME, RowReader, Rows
from augshuffle.values.wanted import Wanted

_INDEX_OF_A_DATA_FRAME = "__index_level_"

Batches = Callable[[Sequence[str], int], Iterator[Any]]
"""Takes the columns that are needed, and the most rows for a batch. Gives Arrow's RecordBatches."""


def open_arrow(schema: Any, batches: Batches, wanted: Wanted) -> RowReader:
    """Every row counts, even one that is all null."""
    names = _flat(schema.empty_table()).column_names
    names = [name for name in names if not name.startswith(_INDEX_OF_A_DATA_FRAME)]

    def columns(chosen: Sequence[str], most_rows: int) -> Iterator[list[list[str]]]:
        for batch in batches(list(dict.fromkeys(chosen)), most_rows):
            table = _flat(pa.Table.from_batches([batch]))
            yield [_labels(table[name]) for name in chosen]

    head: list[Row] = []
    if wanted.named_by(names).column is None:
        for some in columns(names, HEAD_ROWS):
            head += zip(*some, strict=True)
            if len(head) >= HEAD_ROWS:
                break
    places = find_columns(names, head, wanted)

    def read() -> Iterator[Rows]:
        seen = 0
        for some in columns([names[place] for place in places], ROWS_AT_A_TIME):
            yield Rows(some, range(seen + 1, seen + len(some[0]) + 1))
            seen += len(some[0])

    return RowReader(read, column_notes(names, places[0], wanted), names[places[0]])


def _flat(table: Any) -> Any:
    """A nested field gets a name like client.browser."""
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def _labels(column: Any) -> list[str]:
    array = column.combine_chunks()
    if pa.types.is_timestamp(array.type) or pa.types.is_integer(array.type):
        array = array.dictionary_encode()  # they repeat, and each is then converted once
    if pa.types.is_dictionary(array.type):
        if len(array.dictionary) > len(array):
            return _plain_labels(array.dictionary_decode())
        labels = [*_plain_labels(array.dictionary), ""]
        indices = array.indices.cast(pa.int64()).fill_null(-1)
        return list(map(labels.__getitem__, indices.to_pylist()))
    return _plain_labels(array)


def _plain_labels(array: Any) -> list[str]:
    if pa.types.is_timestamp(array.type):  # stored as UTC, whatever zone it is shown in
        array = array.cast(pa.timestamp(array.type.unit)).cast(pa.string())
    elif pa.types.is_float32(array.type):  # 0.1, and not 0.10000000149
        array = array.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_integer(array.type):
        array = array.cast(pa.string())
    if pa.types.is_string(array.type) or pa.types.is_large_string(array.type):
        return list(map(str.strip, array.fill_null("").to_pylist()))
    return list(map(label_of, array.to_pylist()))
