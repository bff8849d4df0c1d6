"""Tasks and collections that come to an end with nothing approved to carry on after them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from augshuffle import times
from augshuffle.release.spending import budget_owners
from augshuffle.release.state import TaskState
from augshuffle.task import load_tasks


class Ending(NamedTuple):
    label: str
    at: int

    def is_near(self, now: int, notice: int) -> bool:
        return self.at - notice <= now < self.at

    def is_recent(self, now: int, notice: int) -> bool:
        """An end may be meant, so it does not count as a problem for ever."""
        return self.at <= now < self.at + notice

    def describe(self, now: int) -> str:
        return (
            f"{self.label} {'ends' if now < self.at else 'ended'} at {times.format_time(self.at)}, "
            "and no later window is released. To carry on, make and approve a new one of the same "
            "name. If it is meant to end, give --warn-before 0s."
        )


def endings(states: Sequence[TaskState]) -> list[Ending]:
    """A collection counts once. Of those that share a name, only the last to end counts."""
    if all(state.end is None for state in states):
        return []
    owners = {task.id: each for each in budget_owners(states[0].root) for task in load_tasks(each)}
    current = [owners.get(state.task.id, state.task) for state in states if not state.handover]
    current.sort(key=lambda each: each.window.end or math.inf)
    last_of_each_name = {each.name: each for each in current}.values()
    return [Ending(each.label, each.window.end) for each in last_of_each_name if each.window.end]
