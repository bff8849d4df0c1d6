"""A task: the public agreement between clients, shuffler and collector."""

from typing import TYPE_CHECKING

from augshuffle.lazy import lazy_names
from augshuffle.metrics import OTHER
from augshuffle.task.schedule import Schedule
from augshuffle.task.terms import Rejection

if TYPE_CHECKING:
    from augshuffle.task.budget import Budget
    from augshuffle.task.collection import Collection
    from augshuffle.task.loading import Tasks, load_task_file, load_tasks
    from augshuffle.task.model import Task
else:  # these need NumPy, which a client may lack
    __getattr__ = lazy_names(
        __name__,
        {
            "Budget": "augshuffle.task.budget",
            "Collection": "augshuffle.task.collection",
            "Task": "augshuffle.task.model",
            "Tasks": "augshuffle.task.loading",
            "load_task_file": "augshuffle.task.loading",
            "load_tasks": "augshuffle.task.loading",
        },
    )

__all__ = [
    "OTHER",
    "Budget",
    "Collection",
    "Rejection",
    "Schedule",
    "Task",
    "Tasks",
    "load_task_file",
    "load_tasks",
]
