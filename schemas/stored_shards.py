"""Shards that are still in their files, as the collector hands them to its workers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from augshuffle.crypto.rows import Rows
from augshuffle.schemas.batches import Manifest, ShardEntry, read_shard
from augshuffle.storage import Location


@dataclass(frozen=True)
class StoredShard:
    """The worker that opens it streams it from its file."""

    window_start: int
    reports: int
    shard_count: int
    entry: ShardEntry
    location: Location

    def blocks(self) -> Iterator[Rows]:
        return read_shard(self.location, self.entry)


def stored_shards(
    manifest: Manifest, places: Iterable[tuple[ShardEntry, Location]]
) -> list[StoredShard]:
    head = manifest.window_start, manifest.reports, len(manifest.shards)
    return [StoredShard(*head, entry, location) for entry, location in places]
