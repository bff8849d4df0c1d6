"""Avro container files, under the same limits as report files."""

import io
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import fastavro
import numpy as np

from augshuffle.avro.container import MAGIC, ContainerReader, CutShortError
from augshuffle.avro.skeleton import skeleton
from augshuffle.errors import AugshuffleError, DamagedFileError
from augshuffle.metrics.labels import fold
from augshuffle.values.files.source import InputFile
from augshuffle.values.formats.records import NumberedRecords, Record, as_record, open_records
from augshuffle.values.guessing.columns import is_position
from augshuffle.values.rows import RowReader, joined_files
from augshuffle.values.wanted import Wanted


def open_avro(file: InputFile, wanted: Wanted) -> RowReader:
    return open_records(partial(_records, file, wanted.names), wanted)


def _records(file: InputFile, names: Sequence[str]) -> NumberedRecords:
    return enumerate(_decoded(file, names), 1)


def _decoded(file: InputFile, names: Sequence[str]) -> Iterator[Record]:
    with file.open() as stream:
        container = ContainerReader(stream)
        skeleton(container.header.schema, {})  # refuses a schema whose records could never end
        try:
            stated = container.header.schema
            if not any(map(is_position, names)):
                stated = _without_unread_times(
                    stated, {fold(name.split(".")[-1]) for name in names}
                )
            schema = fastavro.parse_schema(stated, _ignore_default_error=True)
            narrow = _narrow_floats(stated)
            for block in container.blocks(1 << 20):
                data = io.BytesIO(block.data)
                for _ in range(block.records):
                    record = as_record(fastavro.schemaless_reader(data, schema, None))
                    yield {**record, **{name: _as_written(record[name]) for name in narrow}}
                if data.read(1):
                    raise DamagedFileError("A block holds more records than it says.")
        except CutShortError:
            stream.seek(container.offset - 2)  # a second header's first bytes pass for two lengths
            if stream.read(len(MAGIC)) == MAGIC:
                raise joined_files("Avro") from None
            raise
        except AugshuffleError:
            raise
        except Exception as error:  # fastavro raises whatever wrong bytes happen to cause
            raise DamagedFileError(f"It is not a whole, readable Avro file: {error}.") from None


def _without_unread_times(schema: Any, wanted: set[str]) -> Any:
    """They stay numbers, since warehouses write "never" as a time that Python cannot hold."""
    if isinstance(schema, list):
        return [_without_unread_times(part, wanted) for part in schema]
    if not isinstance(schema, dict):
        return schema
    if "timestamp" in str(schema.get("logicalType")):
        return schema["type"]
    if "fields" not in schema and fold(str(schema.get("name"))) in wanted:
        return schema
    return {key: _without_unread_times(part, wanted) for key, part in schema.items()}


def _narrow_floats(schema: Any) -> list[str]:
    fields = schema.get("fields", ()) if isinstance(schema, dict) else ()
    kinds = ("float", ["null", "float"], ["float", "null"])
    return [field["name"] for field in fields if field["type"] in kinds]


def _as_written(number: float | None) -> float | None:
    """0.1, and not the 0.10000000149 that its 32 bits come to."""
    return None if number is None else float(str(np.float32(number)))
