"""Publishing the batches that the ledger records. A second attempt writes the same bytes."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from augshuffle import times
from augshuffle.errors import InputError
from augshuffle.release.ledger import Ledger, Release
from augshuffle.release.state import TaskState
from augshuffle.release.succession import read_handover
from augshuffle.schemas.batches import MANIFEST, Manifest, ShardEntry
from augshuffle.storage import Location

_COPIES_AT_A_TIME = 4

Sizes = Mapping[str, int]
"""The size of each file below a window's folder."""


class UndeliverableError(InputError):
    """One window cannot be published until the operator acts. Others can."""


def files_by_window(folder: Location) -> dict[int, dict[str, int]]:
    """One listing of a folder that has a folder for each window."""
    by_label: defaultdict[str, dict[str, int]] = defaultdict(dict)
    for entry in folder.files():
        label, _, name = entry.name.partition("/")
        by_label[label][name] = entry.size
    starts = {label: times.parse_window_label(label) for label in by_label}
    return {start: by_label[label] for label, start in starts.items() if start is not None}


def staged_windows(state: TaskState) -> dict[int, dict[str, int]]:
    return files_by_window(state.folder / "staging")


def delivered_windows(state: TaskState) -> set[int]:
    return set(delivery_times(state))


def delivery_times(state: TaskState) -> dict[int, int]:
    receipts = (state.folder / "delivered").files()
    found = {times.parse_window_label(each.name): int(each.modified) for each in receipts}
    return {start: time for start, time in found.items() if start is not None}


def is_delivered(state: TaskState, window_start: int) -> bool:
    return _receipt(state, window_start).exists()


def is_published(staged: Sizes, published: Sizes) -> bool:
    """Compares only names and sizes, so that checking old windows needs no file to be read."""
    shards = ((re.sub(r".*/|\.\w+(?=\.avro$)", "", path), size) for path, size in staged.items())
    return MANIFEST in published and all(published.get(name) == size for name, size in shards)


def staged_shards(state: TaskState, release: Release) -> Iterator[tuple[ShardEntry, Location]]:
    staging = state.staging(release.manifest.window_start, release.run_id)
    for entry, file in zip(release.manifest.shards, release.staged_files, strict=True):
        yield entry, staging / file


def publish(state: TaskState, release: Release, batches: Location) -> None:
    """Copies a committed batch to where the collector can see it, the manifest last."""
    manifest = release.manifest
    folder = batches / state.task.label / times.window_label(manifest.window_start)
    is_ours = _has_manifest(state, manifest, folder)
    names = {MANIFEST, *(shard.name for shard in manifest.shards)}
    if not is_ours and any(
        e.name.startswith("shard-") and e.name not in names for e in folder.files()
    ):
        raise _another_version(folder)

    def copy(entry: ShardEntry, source: Location) -> None:
        target = folder / entry.name
        if _sound_bytes(target, entry) is not None:  # first, as staging may have been pruned
            return
        if (data := _sound_bytes(source, entry)) is None:
            raise UndeliverableError(
                f"The staged shard {source} of a committed window is missing or damaged.",
                "Restore it from a backup. The window cannot be shuffled a second time.",
            )
        if is_ours:
            target.write(data)
        elif not target.create(data) and _sound_bytes(target, entry) is None:
            raise _another_version(folder)

    with ThreadPoolExecutor(_COPIES_AT_A_TIME) as pool:
        list(pool.map(copy, *zip(*staged_shards(state, release), strict=True)))
    folder.sweep()
    (folder / MANIFEST).write(manifest.to_json())
    mark_delivered(state, release)


def mark_delivered(state: TaskState, release: Release) -> None:
    """Records that the batch is published whole, which lets `prune` delete its staged shards."""
    clear_losers(state, release)
    _receipt(state, release.manifest.window_start).create(b"")


def clear_losers(state: TaskState, release: Release) -> None:
    """Deletes the staged shards that the ledger did not pick.

    This has to wait for the ledger record: until then, a run that seems dead may still win.
    """
    window = state.staged_window(release.manifest.window_start)
    winners = {f"{release.run_id}/{file}" for file in release.staged_files}
    for path in {entry.name for entry in window.files()} - winners:
        run_id = path.partition("/")[0]
        if run_id == release.run_id:
            (window / path).delete()
        else:
            (window / run_id).clear()


def unfinished_releases(state: TaskState, whole: set[int]) -> list[Release]:
    """Releases that were never published, or whose output is not `whole` and is still staged."""
    ledger, delivered, staged = Ledger(state), delivered_windows(state), staged_windows(state)
    released = ledger.windows()
    for window_start in released & whole & set(staged):
        if len({path.partition("/")[0] for path in staged[window_start]}) > 1:
            clear_losers(state, ledger[window_start])
    wanted = (released - delivered) | (released & set(staged) - whole)
    if wanted and (handover := read_handover(state.folder)):
        wanted = {start for start in wanted if start < handover.start}  # see Ledger.commit
    return [ledger[window_start] for window_start in sorted(wanted)]


def unrecorded_windows(state: TaskState, present: set[int], released: set[int]) -> set[int]:
    """The windows that the output has and the ledger lacks, except those that are skipped."""
    return {start for start in present - released if start >= state.first_window}


def _receipt(state: TaskState, window_start: int) -> Location:
    return state.folder / "delivered" / times.window_label(window_start)


def _sound_bytes(place: Location, entry: ShardEntry) -> bytes | None:
    with suppress(FileNotFoundError):
        if hashlib.sha256(data := place.read()).hexdigest() == entry.sha256:
            return data
    return None


def _has_manifest(state: TaskState, manifest: Manifest, folder: Location) -> bool:
    try:
        found = Manifest.load(folder / MANIFEST, state.task, manifest.window_start)
    except InputError:
        return False
    if found != manifest:
        raise _another_version(folder)
    return True


def _another_version(folder: Location) -> UndeliverableError:
    return UndeliverableError(
        f"{folder} holds files that the ledger does not pin, perhaps from another state folder.",
        "Two batches of one window would undo its privacy. Delete the files only if you are sure "
        "that they are damaged copies of this one.",
    )
