"""A task: the public agreement between clients, shuffler and collector."""

from augshuffle.metrics import OTHER
from augshuffle.task.model import Rejection, Task
from augshuffle.task.schedule import Schedule

__all__ = ["OTHER", "Rejection", "Schedule", "Task"]
