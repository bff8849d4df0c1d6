"""Avro container files, under the same limits as report files."""

import io
from collections.abc import Iterator
from functools import partial

import fastavro

from augshuffle.avro.container import ContainerReader
from augshuffle.avro.skeleton import skeleton
from augshuffle.errors import AugshuffleError, DamagedFileError
from augshuffle.values.formats.records import NumberedRecords, as_record, open_records
from augshuffle.values.rows import RowReader
from augshuffle.values.source import InputFile
from augshuffle.values.wanted import Wanted


def open_avro(file: InputFile, wanted: Wanted) -> RowReader:
    return open_records(partial(_records, file), wanted)


def _records(file: InputFile) -> NumberedRecords:
    return enumerate(map(as_record, _values(file)), 1)


def _values(file: InputFile) -> Iterator[object]:
    with file.open() as stream:
        container = ContainerReader(stream)
        skeleton(container.header.schema, {})  # refuses a schema that could take without end
        try:
            schema = fastavro.parse_schema(container.header.schema, _ignore_default_error=True)
            for block in container.blocks(1 << 20):
                data = io.BytesIO(block.data)
                for _ in range(block.records):
                    yield fastavro.schemaless_reader(data, schema, None)
                if data.read(1):
                    raise DamagedFileError("A block holds more records than it says.")
        except AugshuffleError:
            raise
        except Exception as error:  # fastavro raises whatever wrong bytes happen to cause
            raise DamagedFileError(f"It is not a whole, readable Avro file: {error}.") from None
