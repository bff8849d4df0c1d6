"""The checks that every pipeline makes before it starts work."""

from itertools import permutations

from augshuffle.crypto.engine import choose_engine
from augshuffle.errors import InputError
from augshuffle.pipelines.execution import Execution
from augshuffle.storage import LocalLocation, Location
from augshuffle.task import Task, Tasks, loading


def load_tasks(tasks: Tasks, execution: Execution) -> list[Task]:
    """Also makes sure that the runner's options are valid, and that the engine can be used."""
    loaded = loading.load_tasks(tasks)
    execution.check()
    for task in loaded:
        # Another runner's workers may have an engine that this machine lacks.
        choose_engine(
            task.public_key.suite, "portable" if execution.beam_args else execution.engine
        )
    return loaded


def refuse_nesting(**folders: Location) -> None:
    """No folder may lie inside another, or the collector might be able to read STATE or REPORTS."""
    paths = {
        name: f"{folder.path.resolve() if isinstance(folder, LocalLocation) else folder}/"
        for name, folder in folders.items()
    }
    for inner, outer in permutations(paths, 2):
        if paths[inner].startswith(paths[outer].rstrip("/") + "/"):
            raise InputError(
                f"The {inner} folder {folders[inner]} lies within the {outer} folder.",
                "Give each a folder of its own.",
            )


def refuse_file(out: Location) -> None:
    if isinstance(out, LocalLocation) and out.exists():
        raise InputError(f"{out} is a file, where a folder is needed.")
