"""One record for each released window, created if absent, and never changed or pruned."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from augshuffle import times
from augshuffle.documents import read_json, to_json
from augshuffle.errors import AugshuffleError, DamagedFileError, InputError, reading
from augshuffle.release.state import TaskState
from augshuffle.release.succession import read_handover
from augshuffle.schemas.batches import Manifest, ShardEntry, shard_name
from augshuffle.storage import Location

_RECORD_FORMAT = 1


class StagedShard(NamedTuple):
    """One attempt at writing one shard."""

    window_start: int
    reports: int
    shard_count: int
    name: str
    records: int
    sha256: str
    file: str


@dataclass(frozen=True)
class Release:
    manifest: Manifest
    run_id: str
    released_at: int
    staged_files: tuple[str, ...]
    """For each of the manifest's shards, the name of its file in the run's staging folder."""
    inputs: Mapping[str, int]
    """How many of the window's reports each input held, duplicates included."""


class Ledger:
    def __init__(self, state: TaskState) -> None:
        self._state = state

    def windows(self) -> set[int]:
        names = (entry.name for entry in (self._state.folder / "ledger").files())
        starts = (times.parse_window_label(name.removesuffix(".json")) for name in names)
        return {start for start in starts if start is not None}

    def __contains__(self, window_start: int) -> bool:
        return self._record(window_start).exists()

    def __getitem__(self, window_start: int) -> Release:
        record = self._record(window_start)
        with reading("ledger record", record):
            fields = read_json(record.read(), _RECORD_FORMAT)
            release = Release(
                Manifest.from_fields(fields, self._state.task, window_start),
                fields.take("run", str),
                fields.take("released_at", int),
                fields.take_list("staged_files", str),
                fields.take("inputs", dict),
            )
            if len(release.staged_files) != len(release.manifest.shards):
                raise DamagedFileError("It does not name a staged file for each shard.")
            return release

    def commit(
        self, run_id: str, staged: Iterable[StagedShard], inputs: Mapping[str, int]
    ) -> Release:
        """Offers one window's shards, and gives the release that won, which may be another's."""
        attempts = {shard.name: shard for shard in staged}  # retries hold the same records
        shards = [attempts[name] for name in sorted(attempts)]
        window_start, reports, count = (
            shards[0].window_start,
            shards[0].reports,
            shards[0].shard_count,
        )
        batches = {(shard.window_start, shard.reports, shard.shard_count) for shard in shards}
        if len(batches) > 1 or sorted(attempts) != [shard_name(index) for index in range(count)]:
            raise AugshuffleError(
                f"The runner did not stage one whole batch for {times.window_label(window_start)}.",
                "Nothing of it was released. Run the command again.",
            )
        entries = tuple(ShardEntry(shard.name, shard.records, shard.sha256) for shard in shards)
        record = Manifest(self._state.task.id, window_start, reports, entries).document() | {
            "run": run_id,
            "released_at": times.now(),
            "staged_files": [shard.file for shard in shards],
            "inputs": inputs,
        }
        self._refuse_past_handover(window_start)
        # A store may retry a create that succeeded, and report a conflict. So read it back.
        self._record(window_start).create(to_json(record, _RECORD_FORMAT))
        self._refuse_past_handover(window_start)  # again, in case `approve` raced with the write
        return self[window_start]

    def _refuse_past_handover(self, window_start: int) -> None:
        """It reads the record afresh: a stream may have been running since before it was made."""
        handover = read_handover(self._state.folder)
        if handover is not None and window_start >= handover.start:
            raise InputError(
                f"{self._state.task.label} has handed its budget to {handover.successor}, so its "
                f"window {times.window_label(window_start)} cannot be released.",
                "Nothing of it was published. Run the command again, with the successor's --task.",
            )

    def _record(self, window_start: int) -> Location:
        return self._state.folder / "ledger" / f"{times.window_label(window_start)}.json"
