"""Values that a Python program holds: a list, a dictionary of columns, a table or a DataFrame."""

from collections.abc import Iterable, Mapping, Sized
from contextlib import suppress
from typing import Any

from augshuffle.errors import InputError
from augshuffle.values.cells.labels import label_of
from augshuffle.values.formats.records import BARE, as_record, open_records
from augshuffle.values.rows import RowReader
from augshuffle.values.wanted import Wanted


def repeatable(data: Any) -> Any:
    """Gives a list of rows or an Arrow table, either of which can be read more than once."""
    if hasattr(data, "iloc"):  # pandas
        data = data.to_frame(data.name or BARE) if data.ndim == 1 else data
        index_names = [name for name in data.index.names if name not in (None, *data.columns)]
        data = data.reset_index(index_names) if index_names else data
        if not data.columns.is_unique:
            raise InputError("Two columns of the DataFrame have the same name.", "Rename one.")
        return _table(dict(data.items()))
    if isinstance(data, Mapping):
        return _table(data)
    if hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__"):
        import pyarrow as pa

        if hasattr(data, "schema") or hasattr(data, "columns"):
            return pa.table(data)
        return pa.table({BARE: pa.chunked_array(data)})
    if getattr(data, "ndim", None) == 1:  # NumPy
        return _table({BARE: data})
    if isinstance(data, bytes) or not isinstance(data, Iterable):
        raise InputError(
            f"Values cannot be read from a {type(data).__name__}.",
            "Give a path, a list, an Arrow table or a DataFrame.",
        )
    rows = data if isinstance(data, list) else list(data)
    if rows and isinstance(rows[0], Sized) and not isinstance(rows[0], str | bytes | Mapping):
        raise InputError("The rows have no column names.", "Give each row as a dictionary.")
    return rows


def open_in_memory(data: Any, wanted: Wanted) -> RowReader:
    """Takes what `repeatable` gave."""
    if isinstance(data, list):
        return open_records(lambda: enumerate(map(as_record, data), 1), wanted)
    from augshuffle.values.formats.arrow import open_arrow

    return open_arrow(data.schema, lambda _, rows: map(_with_dates, data.to_batches(rows)), wanted)


def _table(columns: Mapping[Any, Any]) -> Any:
    import pyarrow as pa

    if any(isinstance(one, str) or not hasattr(one, "__len__") for one in columns.values()):
        raise InputError("Each column must be a list of values.", "Give one row as [row].")
    if len({len(values) for values in columns.values()}) > 1:
        raise InputError("The columns differ in length.", "Give None for a missing value.")
    return pa.table({str(name): _column(values) for name, values in columns.items()})


def _column(values: Any) -> Any:
    """An Arrow array whose cells read as the same values would in a list."""
    import pyarrow as pa

    if hasattr(coded := getattr(values, "array", values), "categories"):  # pandas' Categorical
        return _column(coded.categories).take(pa.array(coded.codes, mask=coded.codes < 0))
    # Arrow refuses values of several types.
    with suppress(pa.ArrowException, OverflowError, TypeError, UnicodeError):
        array = pa.array(values, from_pandas=True)
        if not isinstance(array.type, pa.ExtensionType):  # a period would read as a serial number
            return array
    return pa.array([label.encode(errors="replace") for label in map(label_of, values)], "binary")


def _with_dates(batch: Any) -> Any:
    """pandas keeps a date as its midnight, which must still match an item like 2026-01-02."""
    import pyarrow as pa
    import pyarrow.compute as pc

    for place, field in enumerate(batch.schema):
        if pa.types.is_timestamp(field.type) and field.type.tz is None:
            texts = batch.column(place).cast(pa.string())
            texts = pc.replace_substring_regex(texts, r" 00:00:00(\.0+)?$", "")
            batch = batch.set_column(place, field.name, texts)
    return batch
