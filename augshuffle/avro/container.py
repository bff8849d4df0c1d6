"""The framing of an Avro container file: a header, then blocks of records.

fastavro's own reader trusts the lengths that a file states, and yields one record at a time. This
one holds every length to a limit, and yields whole blocks.
"""

import io
import json
import secrets
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import fastavro

from augshuffle.avro.compression import CODECS, decompress
from augshuffle.errors import DamagedFileError

MAX_HEADER_BYTES = 1 << 20
MAX_BLOCK_BYTES = 64 << 20
MAX_EXPANSION = 100
"""Past its first MAX_BLOCK_BYTES, data may be this many times its stored size."""

MAGIC = b"Obj\x01"
_SYNC_BYTES = 16


class CutShortError(DamagedFileError):
    """The file stops making sense as a sequence of blocks, as one does when a write is torn."""


class Header(NamedTuple):
    schema: Any
    codec: str
    sync: bytes


class DataBlock(NamedTuple):
    records: int
    data: bytes


def encode_long(value: int) -> bytes:
    encoded = io.BytesIO()
    fastavro.schemaless_writer(encoded, "long", value)
    return encoded.getvalue()


class ContainerWriter:
    """Writes a header at once, then uncompressed blocks: ciphertexts do not compress."""

    def __init__(self, file: IO[bytes], schema: dict[str, Any]) -> None:
        self._file = file
        self._sync = secrets.token_bytes(_SYNC_BYTES)
        header = io.BytesIO()
        fastavro.writer(header, schema, [], sync_marker=self._sync)
        file.write(header.getvalue())

    def write_block(self, records: int, data: bytes) -> None:
        self._file.write(b"".join((encode_long(records), encode_long(len(data)), data, self._sync)))


class ContainerReader:
    """Reads the header at once. It never seeks unless asked to, so a stream will do."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.offset = 0
        self.header = self._read_header()

    def seek(self, block_offset: int) -> None:
        self.offset = self._file.seek(block_offset)

    def skip_block(self, size_of_file: int) -> None:
        _, size = self._block_head(self._exactly(1))
        if self.offset + size + _SYNC_BYTES > size_of_file:
            raise CutShortError("It is cut short.")
        self.seek(self.offset + size)
        self._check_sync()

    def blocks(self, joined_bytes: int, end: int | None = None) -> Iterator[DataBlock]:
        """The blocks before offset `end`, decompressed, small ones joined up to `joined_bytes`."""
        pieces: list[bytes] = []
        records = size = 0
        for block in self._stored_blocks(end):
            pieces.append(block.data)
            records += block.records
            size += len(block.data)
            if size >= joined_bytes:
                yield DataBlock(records, b"".join(pieces))
                pieces, records, size = [], 0, 0
        if pieces:
            yield DataBlock(records, b"".join(pieces))

    def _stored_blocks(self, end: int | None) -> Iterator[DataBlock]:
        allowance = MAX_BLOCK_BYTES
        while (end is None or self.offset < end) and (first_byte := self._file.read(1)):
            self.offset += 1
            records, size = self._block_head(first_byte)
            stored = self._exactly(size)
            self._check_sync()
            allowance += MAX_EXPANSION * size
            data = decompress(self.header.codec, stored, min(allowance, MAX_BLOCK_BYTES))
            if data is None:
                raise DamagedFileError(
                    f"It decompresses past the limit of {MAX_BLOCK_BYTES >> 20} MiB for a block, "
                    f"or of {MAX_EXPANSION} times its size."
                )
            if records > len(data) or (data and not records):
                raise DamagedFileError("A block's record count does not fit its size.")
            allowance -= len(data)
            if records:
                yield DataBlock(records, data)

    def _block_head(self, first_byte: bytes) -> tuple[int, int]:
        records, size = self._long(first_byte), self._long()
        if records < 0 or size < 0:
            raise CutShortError("A block has a negative length.")
        if size > MAX_BLOCK_BYTES:
            raise CutShortError(
                f"A block claims {size:,} bytes; the limit is {MAX_BLOCK_BYTES >> 20} MiB."
            )
        return records, size

    def _check_sync(self) -> None:
        if self._exactly(_SYNC_BYTES) != self.header.sync:
            raise CutShortError("A block does not end with the file's sync marker.")

    def _read_header(self) -> Header:
        magic = self._file.read(len(MAGIC))
        if magic != MAGIC:
            kind = CutShortError if MAGIC.startswith(magic) else DamagedFileError
            raise kind("It is not an Avro container file.")
        self.offset = len(magic)
        metadata = {}
        while entries := self._long():
            if entries < 0:
                self._long()
            for _ in range(abs(entries)):
                key = self._header_bytes()
                metadata[key] = self._header_bytes()
        sync = self._exactly(_SYNC_BYTES)

        codec = metadata.get(b"avro.codec", b"null").decode(errors="replace")
        if codec not in CODECS:
            raise DamagedFileError(f"Its codec, {codec[:20]!r}, is not one of Avro's.")
        try:
            return Header(json.loads(metadata[b"avro.schema"]), codec, sync)
        except (KeyError, ValueError, RecursionError):
            raise DamagedFileError("Its header holds no readable schema.") from None

    def _header_bytes(self) -> bytes:
        size = self._long()
        if not 0 <= size <= MAX_HEADER_BYTES - self.offset:
            raise DamagedFileError(
                f"Its header is broken, or past the limit of {MAX_HEADER_BYTES >> 20} MiB."
            )
        return self._exactly(size)

    def _long(self, first_byte: bytes = b"") -> int:
        zigzag = 0
        for shift in range(0, 70, 7):
            [byte] = first_byte if first_byte and not shift else self._exactly(1)
            zigzag |= (byte & 0x7F) << shift
            if byte < 0x80:
                return (zigzag >> 1) ^ -(zigzag & 1)
        raise CutShortError("It holds a length that never ends.")

    def _exactly(self, size: int) -> bytes:
        data = self._file.read(size)
        if len(data) != size:
            raise CutShortError("It is cut short.")
        self.offset += size
        return data
