"""Reading what `--task` names: a task, or a collection of them."""

from collections.abc import Iterable

from augshuffle.errors import reading
from augshuffle.storage import Where, locate
from augshuffle.task.collection import Collection
from augshuffle.task.model import Task
from augshuffle.task.terms import read_public_document

TaskSource = Task | Collection | Where
Tasks = TaskSource | Iterable[TaskSource]
"""One or several tasks or collections, loaded or by path."""


def load_task_file(where: TaskSource) -> Task | Collection:
    """Reads a task.toml or a collection.toml. One that is already loaded is given back."""
    if isinstance(where, Task | Collection):
        return where
    location = locate(where)
    with reading("task file", location):
        return read_task_file(location.read())


def read_task_file(data: bytes) -> Task | Collection:
    top = read_public_document(data)
    return Collection.from_document(top) if "tasks" in top else Task.from_document(top)


def load_task_files(tasks: Tasks) -> list[Task | Collection]:
    given = tasks if isinstance(tasks, Iterable) and not isinstance(tasks, str) else [tasks]
    return [load_task_file(each) for each in given]


def load_tasks(tasks: Tasks) -> list[Task]:
    """Each task once, in the order given. A collection stands for all of its tasks."""
    found: dict[bytes, Task] = {}
    for loaded in load_task_files(tasks):
        members = loaded.tasks.values() if isinstance(loaded, Collection) else [loaded]
        found |= {task.id: task for task in members}
    return list(found.values())
