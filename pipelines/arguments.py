"""The checks that every pipeline makes before it starts work."""

from collections.abc import Iterable
from itertools import permutations

from augshuffle.crypto.engine import choose_engine
from augshuffle.errors import InputError
from augshuffle.pipelines.execution import Execution
from augshuffle.pipelines.runner import new_pipeline
from augshuffle.storage import LocalLocation, Location, Where
from augshuffle.task import Task

Tasks = Task | Where | Iterable[Task | Where]
"""One task or several, loaded or by path."""


def load_tasks(tasks: Tasks, execution: Execution) -> list[Task]:
    given = tasks if isinstance(tasks, Iterable) and not isinstance(tasks, str) else [tasks]
    loaded = [task if isinstance(task, Task) else Task.load(task) for task in given]
    if execution.beam_args:
        new_pipeline(execution.beam_args)
    for task in loaded:
        # Another runner's workers may have an engine that this machine lacks.
        choose_engine(
            task.public_key.suite, "portable" if execution.beam_args else execution.engine
        )
    return list({task.id: task for task in loaded}.values())


def refuse_nesting(**folders: Location) -> None:
    """Each folder has its own audience: the collector must not find STATE or REPORTS in its own."""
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
