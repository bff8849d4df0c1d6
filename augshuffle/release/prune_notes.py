"""What `prune` notes before it deletes report files: STATE/pruned/<time>-<random>.json."""

import secrets
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from augshuffle import times
from augshuffle.documents import Fields, read_json, to_json
from augshuffle.errors import reading
from augshuffle.release.survey import counts_by_window
from augshuffle.storage import Location

_NOTE_FORMAT = 1
_FOLDER = "pruned"
_READS_AT_A_TIME = 8


class PrunedFile(NamedTuple):
    name: str
    size: int
    modified: float
    late: Mapping[str, Mapping[int, int]]
    """By task label and window, its reports that were never released."""


def note_pruned(state_root: Location, files: Sequence[PrunedFile]) -> None:
    name = f"{times.window_label(times.now())}-{secrets.token_hex(8)}.json"
    document = {"files": [file._asdict() for file in files]}
    (state_root / _FOLDER / name).write(to_json(document, _NOTE_FORMAT))


def pruned_files(state_root: Location) -> list[PrunedFile]:
    """A file is there twice if one `prune` was killed before deleting it, and another went on."""
    notes = [state_root / _FOLDER / entry.name for entry in (state_root / _FOLDER).files()]
    with ThreadPoolExecutor(_READS_AT_A_TIME) as pool:
        return [file for files in pool.map(_read, notes) for file in files]


def _read(note: Location) -> list[PrunedFile]:
    with reading("note of pruned files", note):
        return [
            PrunedFile(
                fields.take("name", str),
                fields.take("size", int),
                fields.take("modified", float),
                {task: counts_by_window(late) for task, late in fields.take("late", dict).items()},
            )
            for fields in map(Fields, read_json(note.read(), _NOTE_FORMAT).take_list("files", dict))
        ]
