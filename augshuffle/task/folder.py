"""The folder that a new task or collection, and its key, are written to."""

from augshuffle.crypto.keys import CollectorKey
from augshuffle.errors import InputError
from augshuffle.storage import Location
from augshuffle.task.collection import Collection
from augshuffle.task.model import Task

TASK_FILE, COLLECTION_FILE, KEY_FILE = "task.toml", "collection.toml", "collector.key"


def public_file(folder: Location, made: Task | Collection) -> Location:
    return folder / (TASK_FILE if isinstance(made, Task) else COLLECTION_FILE)


def save_task_folder(folder: Location, made: Task | Collection, key: CollectorKey) -> None:
    """Writes both or neither. The key goes first, so that no task exists without it."""
    for name in (TASK_FILE, COLLECTION_FILE, KEY_FILE):
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} already exists, and is never overwritten.",
                "Choose another folder for a new task.",
            )
    key.save(folder / KEY_FILE)
    try:
        made.save(public_file(folder, made))
    except BaseException:
        if not public_file(folder, made).exists():
            (folder / KEY_FILE).delete()
        raise
