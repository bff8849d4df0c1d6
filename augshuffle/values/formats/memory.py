"""Values that a Python program holds: a list, a dictionary of columns, a table or a DataFrame."""

from collections.abc import Iterable, Mapping, Sized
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

    return open_arrow(data.schema, lambda _, most_rows: iter(data.to_batches(most_rows)), wanted)


def _table(columns: Mapping[Any, Any]) -> Any:
    import pyarrow as pa

    def array(values: Any) -> Any:
        try:
            return pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError, UnicodeError):  # its values have several types
            labels = map(label_of, values)
            return pa.array([label.encode(errors="replace") for label in labels])

    if any(isinstance(one, str) or not hasattr(one, "__len__") for one in columns.values()):
        raise InputError("Each column must be a list of values.", "Give one row as [row].")
    if len({len(values) for values in columns.values()}) > 1:
        raise InputError("The columns differ in length.", "Give None for a missing value.")
    return pa.table({str(name): array(values) for name, values in columns.items()})
