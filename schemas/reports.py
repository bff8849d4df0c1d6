"""Reading and writing the Avro files that hold reports."""

import io
import json
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import IO, Any

import numpy as np

from augshuffle.avro.container import ContainerReader, ContainerWriter, DataBlock, encode_long
from augshuffle.avro.records import RecordDecoder
from augshuffle.avro.skeleton import BYTES, LONG
from augshuffle.errors import InputError
from augshuffle.reports import Report
from augshuffle.reports.blocks import ReportBlock, into_blocks
from augshuffle.schemas.bundled import bundled_schema
from augshuffle.storage import Access, Where, locate

_TASK_ID_BYTES = 32
_WRITTEN_BLOCK_BYTES = 1 << 19
_READ_BLOCK_BYTES = 1 << 22


class ReportWriter:
    def __init__(self, file: IO[bytes]) -> None:
        self._container = ContainerWriter(file, bundled_schema("report.avsc"))

    def write(self, block: ReportBlock) -> None:
        if len(block.task_id) != _TASK_ID_BYTES:
            raise InputError(f"A task id is {_TASK_ID_BYTES} bytes, not {len(block.task_id)}.")
        prefix = block.task_id + encode_long(block.window_start) + encode_long(block.width)
        records = np.empty((len(block), len(prefix) + block.width), np.uint8)
        records[:, : len(prefix)] = np.frombuffer(prefix, np.uint8)
        records[:, len(prefix) :] = block.ciphertexts
        step = 1 + _WRITTEN_BLOCK_BYTES // records.shape[1]
        for start in range(0, len(records), step):
            some = records[start : start + step]
            self._container.write_block(len(some), some.tobytes())


def write_reports(where: Where, reports: Iterable[Report]) -> None:
    """Writes a new report file, which appears whole or not at all. Its name must end in .avro."""
    location = locate(where)
    if not str(location).lower().endswith(".avro"):
        raise InputError(f"{location} does not end in .avro, as the name of a report file should.")
    try:
        with location.writing(exclusive=True, access=Access.GROUP) as file:
            writer = ReportWriter(file)
            for block in into_blocks(reports):
                writer.write(block)
    except FileExistsError:
        raise InputError(f"{location} already exists, and a report file never changes.") from None


def decode_reports(container: bytes) -> list[ReportBlock]:
    """All of a container that is in memory. Raises DamagedFileError."""
    return list(read_report_blocks(ContainerReader(io.BytesIO(container))))


def read_report_blocks(container: ContainerReader, end: int | None = None) -> Iterator[ReportBlock]:
    """The reports from the container's place up to offset `end`. Raises DamagedFileError."""
    decoder = ReportDecoder(container.header.schema)
    for block in container.blocks(_READ_BLOCK_BYTES, end):
        yield from decoder.decode(block)


class ReportDecoder:
    """Turns the blocks of one container into reports, for files, messages and requests alike.

    A report with a null field comes out malformed, or with `refuse_nulls` is an error.
    """

    def __init__(self, schema: Any, *, refuse_nulls: bool = False) -> None:
        self._records = _record_decoder(json.dumps(schema))
        self._refuse_nulls = refuse_nulls

    def decode(self, block: DataBlock) -> Iterator[ReportBlock]:
        for (task_id, window_start), rows in self._records.decode(block):
            if isinstance(task_id, bytes) and isinstance(window_start, int):
                yield ReportBlock(task_id, window_start, rows)
            elif self._refuse_nulls:
                raise InputError("A report has no task_id or no window_start.")
            else:
                yield ReportBlock(task_id if isinstance(task_id, bytes) else b"", 0, rows[:, :0])


@lru_cache(maxsize=8)
def _record_decoder(schema: str) -> RecordDecoder:
    """Parsing the schema is most of the cost of a container with one report."""
    return RecordDecoder(json.loads(schema), {"task_id": BYTES, "window_start": LONG})
