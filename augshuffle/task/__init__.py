"""A task: the public agreement between clients, shuffler and collector."""

from augshuffle.metrics import OTHER
from augshuffle.task.budget import Budget
from augshuffle.task.collection import Collection
from augshuffle.task.loading import Tasks, load_task_file, load_tasks
from augshuffle.task.model import Rejection, Task
from augshuffle.task.schedule import Schedule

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
