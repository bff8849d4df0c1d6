"""Tables of answers as CSV, JSON or Parquet, fast enough for millions of rows."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from augshuffle.schemas.spreadsheet import csv_text
from augshuffle.text import visible
from augshuffle.times import format_time, to_seconds

_ROW_GROUP = 100_000


class Lines(ABC):
    """Makes text of tables with the same columns, one after another."""

    null: str

    def __init__(self) -> None:
        self._has_begun = False
        self._labels: dict[str, tuple[pa.Array, pa.Array]] = {}

    @abstractmethod
    def of(self, table: pa.Table) -> bytes | memoryview:
        """The table's rows, after whatever must come before the very first."""

    def end(self) -> bytes:
        return b""

    @abstractmethod
    def _label(self, text: str) -> str: ...

    def _rows(self, table: pa.Table, before_each: Sequence[str], after_last: str) -> memoryview:
        if not len(table):
            return memoryview(b"")
        columns = [column.chunk(0) for column in table.combine_chunks().columns]
        names = table.column_names

        def pieces(places: range, rows: pa.Array | None = None) -> Iterator[str | pa.Array]:
            for place in places:
                column = columns[place] if rows is None else columns[place].take(rows)
                yield from (before_each[place], self._cells(names[place], column))

        first = names.index("count") if "count" in names else len(names)
        labels, figures = range(first), range(first, len(names))
        if repeats := _repeats(columns[first:]):
            ends = _joined([*pieces(figures, repeats.distinct), after_last], len(repeats.distinct))
            lines = _joined([*pieces(labels), ends.take(repeats.indices)], len(table))
        else:
            lines = _joined([*pieces(labels), *pieces(figures), after_last], len(table))
        _, offsets, data = lines.buffers()
        return memoryview(data[: np.frombuffer(offsets, np.int64)[len(lines)]]).cast("B")

    def _cells(self, name: str, column: pa.Array) -> str | pa.Array:
        """One text for a column that holds one value. Each distinct label is spelled only once."""
        if column.slice(1).equals(column.slice(0, len(column) - 1)):
            return str(self._spelled(column.slice(0, 1))[0].as_py())
        if pa.types.is_floating(column.type):
            return self._spelled(column)
        known, cells = self._labels.get(name, (None, None))
        if known is None or not known.equals(column):  # window after window has the same labels
            encoded = pc.dictionary_encode(column, null_encoding="encode")
            cells = self._spelled(encoded.dictionary).take(encoded.indices)
            self._labels[name] = column, cells
        return cells

    def _spelled(self, values: pa.Array) -> pa.Array:
        if pa.types.is_timestamp(values.type):
            labels = [format_time(to_seconds(time)) for time in values.to_pylist()]
        elif pa.types.is_string(values.type):
            labels = values.to_pylist()
        else:
            texts = values.cast(pa.large_string())
            return texts.fill_null(self.null) if texts.null_count else texts
        return pa.array(map(self._label, labels), pa.large_string())


class CsvLines(Lines):
    null = ""

    def of(self, table: pa.Table) -> bytes | memoryview:
        rows = self._rows(table, ["", *"," * (table.num_columns - 1)], "\n")
        if self._has_begun:
            return rows
        self._has_begun = True
        return ",".join(table.column_names).encode() + b"\n" + rows

    def _label(self, text: str) -> str:
        """A CSV file is often printed, so it holds no code that a terminal would obey."""
        return csv_text(visible(text))


class JsonLines(Lines):
    """An array with an object for each row."""

    null = "null"

    def of(self, table: pa.Table) -> bytes | memoryview:
        keys = [f'"{name}": ' for name in table.column_names]
        rows = self._rows(table, [",\n{" + keys[0], *(", " + key for key in keys[1:])], "}")
        if rows and not self._has_begun:
            self._has_begun = True
            return b"[" + rows[1:]
        return rows

    def end(self) -> bytes:
        return b"\n]\n" if self._has_begun else b"[]\n"

    def _label(self, text: str) -> str:
        return json.dumps(text)


def write_parquet(tables: Iterable[pa.Table], file: IO[bytes]) -> None:
    """There must be at least one table. Small ones share a row group."""
    from pyarrow import parquet

    rest = iter(tables)
    first = next(rest)
    waiting, rows = [first.slice(0, 0)], 0
    with parquet.ParquetWriter(file, first.schema) as writer:
        for table in chain([first], rest):
            if rows >= _ROW_GROUP:
                writer.write_table(pa.concat_tables(waiting))
                waiting, rows = [], 0
            waiting.append(table)
            rows += len(table)
        writer.write_table(pa.concat_tables(waiting))


class _Repeats(NamedTuple):
    distinct: pa.Array
    """One row of each kind."""
    indices: pa.Array
    """For each row, its place among those."""


def _repeats(figures: Sequence[pa.Array]) -> _Repeats | None:
    """Rows with the same count usually agree in all their figures, which are then spelled once."""
    if not figures:
        return None
    encoded = pc.dictionary_encode(figures[0], null_encoding="encode")
    distinct = np.empty(len(encoded.dictionary), np.int64)
    distinct[encoded.indices.to_numpy()] = np.arange(len(encoded))
    repeats = _Repeats(pa.array(distinct), encoded.indices)
    alike = repeats.distinct.take(repeats.indices)
    return repeats if all(column.take(alike).equals(column) for column in figures[1:]) else None


def _joined(pieces: Sequence[str | pa.Array], rows: int) -> pa.Array:
    """Neighbouring texts are joined first, since each piece costs a pass over the rows."""
    merged: list[str | pa.Array] = []
    for piece in pieces:
        if isinstance(piece, str) and merged and isinstance(merged[-1], str):
            merged[-1] += piece
        else:
            merged.append(piece)
    arguments = [_text(piece) if isinstance(piece, str) else piece for piece in merged]
    lines = pc.binary_join_element_wise(*arguments, _text(""))
    return pa.repeat(lines, rows) if isinstance(lines, pa.Scalar) else lines


@lru_cache(maxsize=64)
def _text(text: str) -> pa.Scalar:
    return pa.scalar(text, pa.large_string())
