"""Warnings about settings that are allowed, but protect people little."""

from augshuffle.task.collection import Collection
from augshuffle.task.loading import load_tasks
from augshuffle.task.model import Task

_WEAK_EPSILON, _WEAK_TOTAL_EPSILON, _WEAK_DELTA = 4, 10, 1e-6
_HOUR = 3600


def weaknesses(given: Task | Collection) -> list[str]:
    budget = given.budget
    stated = budget or load_tasks(given)[0].privacy
    epsilon, delta = stated.epsilon, stated.delta
    window_epsilon = max(task.privacy.epsilon for task in load_tasks(given))
    found = {
        f"epsilon = {epsilon:g} is a weak guarantee.": (
            epsilon > _WEAK_TOTAL_EPSILON or window_epsilon > _WEAK_EPSILON
        ),
        f"delta = {delta:g} is weak: it should be far below one over the number of reports.": (
            delta > _WEAK_DELTA
        ),
        "The windows are short, and each that a person reports in spends epsilon again.": (
            budget is None and given.window.seconds < _HOUR
        ),
    }
    return [warning for warning, applies in found.items() if applies]
