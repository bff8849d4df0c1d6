"""Checking a task or a collection against its budget, from the files alone.

docs/privacy.md proves that these checks are enough.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from augshuffle.errors import InputError
from augshuffle.mechanisms.composition import Guarantee, compose_all
from augshuffle.mechanisms.cost import check_cells_cost, check_cost
from augshuffle.mechanisms.shares import window_share
from augshuffle.task.collection import Collection
from augshuffle.task.loading import load_tasks
from augshuffle.task.model import Task
from augshuffle.text import rounded_up
from augshuffle.times import format_time

_ROOM = 1e-8
"""Of a share of the budget, for another machine's floating point to differ."""


class Total(NamedTuple):
    """What several budgets add up to."""

    budgets: int
    summed: Guarantee
    """This always holds."""
    composed: Guarantee | None
    """This holds if no settings were chosen because of earlier results."""


def refuse_member(given: Task | Collection, action: str) -> None:
    if isinstance(given, Task) and given.collection is not None:
        raise InputError(
            f"Task {given.label} belongs to a collection, and cannot be {action} by itself.",
            "Give the whole collection.toml, so that its budget is checked.",
        )


def check_dummies(given: Task | Collection, max_dummies: float) -> None:
    if isinstance(given, Task) and given.format == 1:
        check_cost(given.privacy, given.cells, max_dummies)
    else:
        tasks = load_tasks(given)
        check_cells_cost(
            {task.metric_name: (task.privacy, task.cells) for task in tasks}, max_dummies
        )


def check_budget(given: Task | Collection) -> Guarantee | None:
    """Gives what it spends over its own windows, or None if it has no last one."""
    budget, windows = given.budget, given.window.count
    if windows is None:
        return None
    releases = [(task.privacy, windows) for task in load_tasks(given)]
    if budget is None:
        return compose_all(releases)
    total = compose_all(releases, budget.delta)
    if total.epsilon > budget.epsilon or total.delta > budget.delta:
        raise _overspent(
            given,
            f"its noise adds up to epsilon = {rounded_up(total.epsilon):g} and delta = "
            f"{rounded_up(total.delta):g}, where it states {budget.epsilon:g} and {budget.delta:g}",
        )
    share = (budget.spent or 0) + (budget.reserve or 0) + windows * _share_of_a_window(given)
    if not share <= 1:
        raise _overspent(given, f"with what is spent and in reserve, it takes {share:.2%} of it")
    return total


def spent_before(old: Task | Collection, start: int) -> float | None:
    """The share of a budget with a reserve that is gone when the window at `start` begins."""
    if old.budget is None or old.budget.spent is None:
        return None
    return old.budget.spent + _windows_before(old, start) * _share_of_a_window(old) + 2 * _ROOM


def check_succession(old: Task | Collection, new: Task | Collection) -> None:
    """That `new` takes only what `old` leaves, given that `old` stops where `new` starts."""
    before, after = old.budget, new.budget
    if before is None or after is None or _terms(old) != _terms(new):
        raise _no_successor(old, "it states another budget")
    schedule, start = old.window, new.window.start
    if new.window.seconds != schedule.seconds or not schedule.is_window(start):
        raise _no_successor(old, "its windows are not among the old ones")
    if (end := schedule.end or 0) < (new.window.end or 0):
        raise _no_successor(old, f"it goes on past the end, {format_time(end)}")
    spent = spent_before(old, start)
    if spent is None:
        if not _noises(new) <= _noises(old):
            raise _no_successor(old, "without a reserve it must keep the same noise")
    elif (after.spent or 0) < spent - _ROOM:
        raise _no_successor(old, f"it says that {after.spent:.2%} is spent, not {spent:.2%}")


def add_up(budgeted: Sequence[Task | Collection]) -> Total:
    """For a person who reports under each of these budgets in turn."""
    budgets = [each.budget for each in budgeted if each.budget is not None]
    epsilon, delta = sum(each.epsilon for each in budgets), sum(each.delta for each in budgets)
    summed = Guarantee(epsilon, min(1.0, delta))
    if any(each.succeeds is not None for each in budgeted):
        return Total(len(budgets), summed, None)
    releases = [(task.privacy, task.window.count or 0) for task in load_tasks(budgeted)]
    return Total(len(budgets), summed, compose_all(releases, summed.delta))


def _share_of_a_window(given: Task | Collection) -> float:
    """0 for a budget that is not kept in shares."""
    budget = given.budget
    if budget is None or budget.order is None:
        return 0.0
    noises = [task.privacy for task in load_tasks(given)]
    return window_share(noises, budget.epsilon, budget.delta, budget.order)


def _windows_before(given: Task | Collection, start: int) -> int:
    return (start - given.window.start) // given.window.seconds


def _terms(given: Task | Collection) -> object:
    budget = given.budget
    return budget and (budget.epsilon, budget.delta, budget.windows, budget.order)


def _noises(given: Task | Collection) -> Counter[object]:
    return Counter(task.privacy for task in load_tasks(given))


def _overspent(given: Task | Collection, how: str) -> InputError:
    return InputError(
        f"{given.label} exceeds its budget: {how}.",
        "Do not use these settings; init calibrates ones that hold.",
    )


def _no_successor(old: Task | Collection, why: str) -> InputError:
    return InputError(
        f"This cannot succeed {old.label}: {why}.",
        "Make a successor with rotate, or with init --metrics and --after.",
    )
