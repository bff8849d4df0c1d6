"""A window's batch: shards of shuffled ciphertexts, and the manifest that completes them."""

import hashlib
import io
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import IO, Any, Self

from augshuffle.avro.container import ContainerReader, ContainerWriter
from augshuffle.avro.records import RecordDecoder
from augshuffle.crypto.rows import Rows
from augshuffle.documents import Fields, read_json, to_json
from augshuffle.errors import DamagedFileError, reading
from augshuffle.schemas.bundled import bundled_schema
from augshuffle.storage import Location
from augshuffle.task import Task

_MANIFEST_FORMAT = 1
MANIFEST = "manifest.json"

_BLOCK_BYTES = 1 << 19
_MAX_REPORTS = 2**53


def shard_name(index: int) -> str:
    return f"shard-{index:05}.avro"


@dataclass(frozen=True)
class ShardEntry:
    name: str
    records: int
    sha256: str

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        name = fields.take("name", str)
        if not re.fullmatch(r"shard-[0-9]{5,}\.avro", name):
            raise DamagedFileError(f"{name[:50]!r} is not the name of a shard.")
        return cls(name, fields.take("records", int), fields.take("sha256", str))


@dataclass(frozen=True)
class Manifest:
    """All that the collector is told. No count of dummies or of kept reports belongs here."""

    task_id: bytes
    window_start: int
    reports: int
    shards: tuple[ShardEntry, ...]

    def document(self) -> dict[str, Any]:
        return asdict(self) | {"task_id": self.task_id.hex()}

    def to_json(self) -> bytes:
        return to_json(self.document(), _MANIFEST_FORMAT)

    @classmethod
    def from_fields(cls, fields: Fields, task: Task, window_start: int) -> Self:
        if fields.take("task_id", str) != task.id.hex():
            raise DamagedFileError("It belongs to another task.")
        if fields.take("window_start", int) != window_start:
            raise DamagedFileError("It belongs to another window.")
        reports = fields.take("reports", int)
        if not 1 <= reports <= _MAX_REPORTS:
            raise DamagedFileError(f"It cannot stand for {reports} reports.")
        entries = fields.take_list("shards", dict)
        shards = tuple(ShardEntry.from_fields(Fields(entry, "shards.")) for entry in entries)
        if not shards or len({shard.name for shard in shards}) < len(shards):
            raise DamagedFileError("It lists no shard, or one twice.")
        return cls(task.id, window_start, reports, shards)

    @classmethod
    def load(cls, location: Location, task: Task, window_start: int) -> Self:
        with reading("manifest", location):
            return cls.from_fields(read_json(location.read(), _MANIFEST_FORMAT), task, window_start)


def encode_shard(ciphertexts: Rows) -> bytes:
    schema = bundled_schema("batch.avsc")
    schema["fields"][0]["type"]["size"] = width = ciphertexts.shape[1]
    file = io.BytesIO()
    container = ContainerWriter(file, schema)
    step = _BLOCK_BYTES // width
    for start in range(0, len(ciphertexts), step):
        some = ciphertexts[start : start + step]
        container.write_block(len(some), some.tobytes())
    return file.getvalue()


def read_shard(location: Location, entry: ShardEntry) -> Iterator[Rows]:
    """Streams a shard. Trust none of it before the end, where it is checked against its entry."""
    with reading("shard", location), location.open() as file:
        hashed = _HashingReader(file)
        container = ContainerReader(io.BufferedReader(hashed))
        decoder = RecordDecoder(container.header.schema, {})
        records = 0
        for block in container.blocks(_BLOCK_BYTES):
            records += block.records
            yield from (rows for _, rows in decoder.decode(block))
        if hashed.digest.hexdigest() != entry.sha256:
            raise DamagedFileError("Its SHA-256 is not the manifest's, so it is damaged.")
        if records != entry.records:
            raise DamagedFileError(f"It has {records} records, not the manifest's {entry.records}.")


class _HashingReader(io.RawIOBase):
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.digest = hashlib.sha256()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._file.read(len(buffer))
        self.digest.update(data)
        buffer[: len(data)] = data
        return len(data)
