"""Parquet files, of which only the wanted columns are read."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from augshuffle.errors import DamagedFileError
from augshuffle.values.files.source import FREELY_UNPACKED_BYTES, MAX_EXPANSION, InputFile
from augshuffle.values.formats.arrow import open_arrow
from augshuffle.values.rows import NO_ROWS, RowReader, joined_files
from augshuffle.values.wanted import Wanted

_JOINT = re.compile(rb"\x00(?!\x08\x00\x00\x00)...[\x00-\x07]PAR1\s{0,2}PAR1", re.DOTALL)
"""The end of one file's footer, the footer's length and its mark, and then the next file's mark."""
_CHUNK_BYTES = 1 << 20
_SMALL_COLUMN_BYTES = 8 << 20


def open_parquet(file: InputFile, wanted: Wanted) -> RowReader:
    with _opened(file) as parquet:
        schema, metadata = parquet.schema_arrow, parquet.metadata
        with file.open() as stream:
            _refuse_joined_files(stream, metadata)
    if not metadata.num_rows:
        return NO_ROWS

    def batches(names: Sequence[str], most_rows: int) -> Iterator[Any]:
        with _opened(file) as parquet:
            for group in range(parquet.num_row_groups):
                yield from parquet.iter_batches(most_rows, [group], names, use_threads=False)

    return open_arrow(schema, batches, wanted)


@contextmanager
def _opened(file: InputFile) -> Iterator[Any]:
    try:
        with file.open() as stream:
            metadata = pq.read_metadata(stream)
            unpacked = [
                metadata.row_group(group).total_byte_size
                for group in range(metadata.num_row_groups)
            ]
            limit = max(FREELY_UNPACKED_BYTES, MAX_EXPANSION * stream.seek(0, 2))
            if max(unpacked, default=0) > limit:
                raise DamagedFileError(
                    f"A row group unpacks to over {FREELY_UNPACKED_BYTES >> 20} MiB, and to over "
                    f"{MAX_EXPANSION} times the file's size.",
                    "Write it with smaller row groups.",
                )
            # As a dictionary, a label is held once however many rows have it. But a large column,
            # such as one of distinct ids, would then be held whole.
            small = [
                metadata.schema.column(at).path
                for at in range(metadata.num_columns)
                if all(
                    metadata.row_group(group).column(at).total_uncompressed_size
                    < _SMALL_COLUMN_BYTES
                    for group in range(metadata.num_row_groups)
                )
            ]
            yield pq.ParquetFile(
                stream, metadata=metadata, read_dictionary=small, buffer_size=_CHUNK_BYTES
            )
    except (pa.ArrowException, OSError, KeyError, OverflowError, UnicodeError) as error:
        detail = str(error).partition("\n")[0]
        raise DamagedFileError(f"It is not a whole, readable Parquet file: {detail}") from None


def _refuse_joined_files(stream: IO[bytes], metadata: Any) -> None:
    """Parquet is read from its end, so all but one of several joined files would go unseen.

    The footer accounts for the last file only. An earlier one ends within the bytes left over.
    """
    described = metadata.serialized_size + sum(
        metadata.row_group(group).column(column).total_compressed_size
        for group in range(metadata.num_row_groups)
        for column in range(metadata.num_columns)
    )
    left_over, tail = stream.seek(0, 2) - described, b""
    stream.seek(0)
    while left_over > 0 and (chunk := stream.read(min(left_over, _CHUNK_BYTES))):
        if _JOINT.search(tail + chunk):
            raise joined_files("Parquet")
        left_over, tail = left_over - len(chunk), chunk[-32:]
