"""From a block of Avro records to arrays of ciphertexts, grouped by the records' other fields."""

import io
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import fastavro
import numpy as np

from augshuffle.avro.container import DataBlock
from augshuffle.avro.logical_times import to_seconds
from augshuffle.avro.skeleton import BYTES, skeleton
from augshuffle.crypto.rows import Rows, as_rows, take_rows
from augshuffle.errors import DamagedFileError

MAX_RECORD_BYTES = 1 << 20

_FEW_ROWS = 8
_ROWS_PER_PATTERN = 256

Address = tuple[bytes | int | None, ...]
"""The wanted fields of a record, without its ciphertext.

One that is null or nested is None. A time is in Unix seconds, whatever its unit in the file.
"""
Group = tuple[Address, Rows]


class RecordDecoder:
    """A record with no ciphertext gives a row of no bytes."""

    def __init__(self, schema: Any, address_fields: Mapping[str, tuple[str, ...]]) -> None:
        self._schema = skeleton(schema, {**address_fields, "ciphertext": BYTES})
        self._address_fields = tuple(address_fields)

    def decode(self, block: DataBlock) -> list[Group]:
        return self._as_table(block) or self._one_by_one(block)

    def _as_table(self, block: DataBlock) -> list[Group] | None:
        """Most blocks are rows of one length that follow a few patterns, but for the ciphertext.

        fastavro reads one row of each pattern. A row with the same bytes outside the ciphertext
        must read the same way, so it needs only an array comparison.
        """
        stride, uneven = divmod(len(block.data), block.records)
        if uneven or block.records < _FEW_ROWS or stride > MAX_RECORD_BYTES:
            return None
        rows = as_rows(block.data, stride)
        groups: list[Group] = []
        while len(rows):
            pattern = self._pattern(rows[0].tobytes())
            matched = block.records - len(rows)
            if pattern is None or len(groups) > _FEW_ROWS + matched // _ROWS_PER_PATTERN:
                return None
            address, start, end = pattern
            alike = _like_the_first(rows[:, :start]) & _like_the_first(rows[:, end:])
            chosen = rows if alike.all() else take_rows(rows, np.flatnonzero(alike))
            groups.append((address, np.ascontiguousarray(chosen[:, start:end])))
            rows = take_rows(rows, np.flatnonzero(~alike))
        return groups

    def _pattern(self, row: bytes) -> tuple[Address, int, int] | None:
        """If the row is exactly one record: its address, and where its ciphertext lies."""
        try:
            [(address, ciphertext)] = self._records(DataBlock(1, row))
            start = row.rfind(ciphertext)
            end = start + len(ciphertext)
            # The same bytes may stand elsewhere by chance; changing them all shows whether they do.
            changed = bytes(byte ^ 0xFF for byte in ciphertext)
            [probe] = self._records(DataBlock(1, row[:start] + changed + row[end:]))
        except DamagedFileError:
            return None
        return (address, start, end) if probe == (address, changed) else None

    def _one_by_one(self, block: DataBlock) -> list[Group]:
        found: defaultdict[tuple[Address, int], list[bytes]] = defaultdict(list)
        for address, ciphertext in self._records(block):
            found[address, len(ciphertext)].append(ciphertext)
        return [
            (address, np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), width))
            for (address, width), rows in found.items()
        ]

    def _records(self, block: DataBlock) -> Iterator[tuple[Address, bytes]]:
        # fastavro sees a short part of the block at a time, so no record can make it allocate much.
        skipped, part = 0, io.BytesIO(block.data[: 2 * MAX_RECORD_BYTES])
        for _ in range(block.records):
            if (start := part.tell()) > MAX_RECORD_BYTES:
                skipped, start = skipped + start, 0
                part = io.BytesIO(block.data[skipped : skipped + 2 * MAX_RECORD_BYTES])
            try:
                record = fastavro.schemaless_reader(part, self._schema)
                sound = part.tell() - start <= MAX_RECORD_BYTES
            except (EOFError, IndexError, ValueError, OverflowError):
                sound = False
            if not sound:
                raise DamagedFileError(
                    "A record does not follow the file's schema, or is past the limit of "
                    f"{MAX_RECORD_BYTES >> 20} MiB."
                )
            fields = record if isinstance(record, dict) else {}
            address = tuple([_plain(fields.get(name)) for name in self._address_fields])
            ciphertext = fields.get("ciphertext")
            yield address, ciphertext if type(ciphertext) is bytes else b""
        if skipped + part.tell() != len(block.data):
            raise DamagedFileError("A block is longer than its records.")


def _plain(value: Any) -> bytes | int | None:
    if type(value) is bytes or type(value) is int:
        return value
    return to_seconds(value) if isinstance(value, dict) else None


def _like_the_first(columns: Rows) -> np.typing.NDArray[np.bool_]:
    if not columns.shape[1]:
        return np.ones(len(columns), bool)
    strings = columns.view(f"S{columns.shape[1]}")[:, 0]
    alike: np.typing.NDArray[np.bool_] = strings == strings[:1]
    return alike
