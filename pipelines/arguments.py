"""The checks that every pipeline makes before it starts work."""

import os
from contextlib import suppress
from itertools import permutations
from pathlib import Path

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
    for inner, outer in permutations(folders, 2):
        if _lies_within(folders[inner], folders[outer]):
            raise InputError(
                f"The {inner} folder {folders[inner]} lies within the {outer} folder.",
                "Give each a folder of its own, with no link from one to another.",
            )


def _lies_within(inner: Location, outer: Location) -> bool:
    """By its real path, by the path that was given, or through a link at the top of `outer`."""
    if not (isinstance(inner, LocalLocation) and isinstance(outer, LocalLocation)):
        return f"{inner}/".startswith(f"{outer}".rstrip("/") + "/")
    given, real = Path(os.path.normpath(inner.path)), _real(inner.path)
    above = {*map(_real, given.parents), real, *real.parents}
    links = []
    with suppress(OSError), os.scandir(outer.path) as children:
        links = [_real(Path(child)) for child in children if child.is_symlink()]
    is_linked = any(link in above or real in link.parents for link in links)
    return is_linked or _real(outer.path) in above


def _real(path: Path) -> Path:
    """Unlike Path.resolve, it leaves a loop of links for a later, clearer error."""
    return Path(os.path.realpath(path))


def refuse_file(out: Location) -> None:
    if isinstance(out, LocalLocation) and out.exists():
        raise InputError(f"{out} is a file, where a folder is needed.")
