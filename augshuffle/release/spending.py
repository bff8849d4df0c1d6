"""How much privacy the releases have used, and how much of a stated budget is left."""

from collections.abc import Collection as Many
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from augshuffle.mechanisms.composition import Guarantee, compose_all
from augshuffle.release.ledger import Ledger
from augshuffle.release.state import APPROVAL, TASK_COPY, TaskState
from augshuffle.storage import Location
from augshuffle.task import Collection, Task, load_task_file, load_tasks
from augshuffle.task.folder import COLLECTION_FILE


@dataclass(frozen=True)
class BudgetStatus:
    """Of a task or a collection that states a budget, together with those that it succeeds."""

    name: str
    epsilon: float
    delta: float
    spent_epsilon: float
    """At `spent_delta`, for someone who sent every metric in each spent window."""
    spent_delta: float
    left_epsilon: float
    windows: int
    windows_left: int
    """Those that have not ended yet."""
    ends_at: int
    reserve: float | None


def windows_spent(state: TaskState, released: Many[int], now: int) -> int:
    """A window that was skipped counts too, because a ledger that was lost may have released it."""
    schedule = state.task.window
    stop = min(state.first_window, now + 1, state.end or state.first_window)
    skipped = range(schedule.start, stop, schedule.seconds)
    return len(skipped) + sum(start not in skipped for start in released)


def total_spent(states: Iterable[TaskState], now: int, delta: float | None = None) -> Guarantee:
    """For someone who reported once to every task in every window, also while two overlapped."""
    counts = ((each, windows_spent(each, Ledger(each).windows(), now)) for each in states)
    return compose_all([(each.task.privacy, windows) for each, windows in counts], delta)


def budget_statuses(states: Sequence[TaskState], now: int) -> list[BudgetStatus]:
    """One for each budget that any of these tasks draws on."""
    if not any(each.task.budget or each.task.collection for each in states):
        return []
    root, wanted = states[0].root, {each.task.id for each in states}
    owners = {owner.id: owner for owner in budget_owners(root)}
    succeeded = {owner.succeeds for owner in owners.values()}
    found = []
    for newest in (owner for owner in owners.values() if owner.id not in succeeded):
        chain = [newest]
        while (earlier := chain[-1].succeeds) in owners:
            chain.append(owners[earlier])
        tasks = [task for task in load_tasks(chain) if (root / task.label / APPROVAL).exists()]
        if wanted.intersection(task.id for task in tasks):
            found.append(_status(newest, [TaskState.open(root, task) for task in tasks], now))
    return found


def budget_owners(root: Location) -> list[Task | Collection]:
    """The approved collections, and the approved tasks that state a budget of their own."""
    files = (root / name / file for name in root.folders() for file in (COLLECTION_FILE, TASK_COPY))
    approved = (load_task_file(file) for file in files if file.exists())
    return [each for each in approved if each.budget is not None]


def _status(owner: Task | Collection, states: Sequence[TaskState], now: int) -> BudgetStatus:
    budget, schedule = owner.budget, owner.window
    assert budget is not None and schedule.end is not None
    spent = total_spent(states, now, budget.delta)
    left = (schedule.end - schedule.window_at(now)) // schedule.seconds
    return BudgetStatus(
        owner.label,
        budget.epsilon,
        budget.delta,
        *spent,
        max(0.0, budget.epsilon - spent.epsilon),
        budget.windows,
        min(max(0, left), budget.windows),
        schedule.end,
        budget.reserve,
    )
