"""`status` in Prometheus's text format. examples/alerts.yml has rules for these gauges."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from augshuffle.mechanisms.composition import Guarantee
from augshuffle.release.endings import Ending
from augshuffle.release.health import Health
from augshuffle.release.spending import BudgetStatus

_OF_A_TASK: dict[str, tuple[str, Callable[[Health], float | None]]] = {
    "windows_released": ("Windows in the ledger.", lambda task: task.status.released_windows),
    "windows_overdue": ("Windows long due and not published.", lambda task: task.overdue_windows),
    "windows_held": ("Due windows that are held back.", lambda task: len(task.held)),
    "windows_empty_streak": (
        "How many of the latest due windows had no reports.",
        lambda task: task.empty_streak,
    ),
    "files_blocking": (
        "Report files that are damaged or missing, and not set aside.",
        lambda task: task.files_in_the_way,
    ),
    "late_reports": (
        "Reports that came after their window was released.",
        lambda task: sum(row.late for row in task.status.windows),
    ),
    "late_ratio": (
        "The largest share of late reports in a recent window.",
        lambda task: task.late_share,
    ),
    "last_release_timestamp_seconds": (
        "When a window was last released.",
        lambda task: max((row.released_at or 0 for row in task.status.windows), default=0) or None,
    ),
    "task_spent_epsilon": ("What the task has spent.", lambda task: task.status.spent_epsilon),
    "task_spent_delta": ("The delta at which that holds.", lambda task: task.status.spent_delta),
}
_OF_A_BUDGET: dict[str, tuple[str, Callable[[BudgetStatus], float]]] = {
    "budget_epsilon": ("The stated budget.", lambda budget: budget.epsilon),
    "budget_spent_epsilon": ("How much of it is spent.", lambda budget: budget.spent_epsilon),
    "budget_windows_left": ("Its windows that have not ended.", lambda budget: budget.windows_left),
}


def gauge_lines(
    tasks: Sequence[Health],
    budgets: Sequence[BudgetStatus],
    endings: Sequence[Ending],
    total: Guarantee,
    now: int,
) -> Iterator[str]:
    """A label has only letters, digits and hyphens, so none needs escaping."""
    for name, (text, of_task) in _OF_A_TASK.items():
        values = {f'{{task="{each.status.task}"}}': of_task(each) for each in tasks}
        yield from _gauge(name, text, values)
    for name, (text, of_budget) in _OF_A_BUDGET.items():
        values = {f'{{budget="{each.name}"}}': of_budget(each) for each in budgets}
        yield from _gauge(name, text, values)
    yield from _gauge(
        "task_end_timestamp_seconds",
        "When the task or collection ends, unless another carries on.",
        {f'{{task="{each.label}"}}': each.at for each in endings},
    )
    yield from _gauge("spent_epsilon", "What all tasks together have spent.", {"": total.epsilon})
    yield from _gauge("spent_delta", "The delta at which that holds.", {"": total.delta})
    yield from _gauge("status_timestamp_seconds", "When these gauges were made.", {"": now})


def _gauge(name: str, text: str, values: Mapping[str, float | None]) -> Iterator[str]:
    if known := {labels: value for labels, value in values.items() if value is not None}:
        yield f"# HELP augshuffle_{name} {text}"
        yield f"# TYPE augshuffle_{name} gauge"
        yield from (f"augshuffle_{name}{labels} {value}" for labels, value in known.items())
