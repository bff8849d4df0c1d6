"""`status`, in words."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from augshuffle import times
from augshuffle.cli import output
from augshuffle.cli.summaries import guarantee_in_figures
from augshuffle.mechanisms.composition import Guarantee
from augshuffle.release.missing import describe_missing
from augshuffle.release.spending import BudgetStatus
from augshuffle.release.status import TaskStatus
from augshuffle.release.timeline import WindowStatus
from augshuffle.text import count

RELEASES_SHOWN = 20


def describe_task(task: TaskStatus, show_all: bool) -> None:
    rows, hidden = task.windows, []
    releases = [row.window_start for row in rows if row.status == "released"]
    if not show_all and len(releases) > RELEASES_SHOWN:
        old = [row for row in rows if row.window_start < releases[-RELEASES_SHOWN]]
        hidden = [row for row in old if row.status in ("released", "empty")]
        rows = [row for row in old if row.status not in ("released", "empty")] + rows[len(old) :]
    output.say(f"Task {task.task}")
    output.table(
        ["window", "status", "released at", "by run", "reports", "late"],
        map(_cells, rows if show_all else _folded(rows)),
        text_columns=4,
    )
    if hidden:
        earlier = count(sum(row.windows for row in hidden), "earlier window")
        output.say(f"and {earlier}, released or empty, which --all lists.")
    output.say(
        f"Budget spent over {count(task.spent_windows, 'window')}, by someone who "
        f"reported once in each: {_in_words(task.spent_epsilon, task.spent_delta)}."
    )
    if skipped := task.spent_windows - task.released_windows:
        output.say(
            f"The true figure may be lower. This one counts {count(skipped, 'skipped window')}, "
            "which may have been released before STATE was lost."
        )
    for file in task.damaged:
        effect = "is set aside" if file.set_aside else "stops every release"
        output.warn(f"The damaged report file {file.name} {effect}. {file.cause}")
    for sentence in describe_missing(task.missing):
        output.warn(sentence)
    output.say()


def describe_budget(budget: BudgetStatus) -> None:
    spent, _ = guarantee_in_figures(budget.spent_epsilon, budget.spent_delta)
    reserve = f" {budget.reserve:.0%} of it is kept for new metrics." if budget.reserve else ""
    output.say(
        f"Budget of {budget.name}: epsilon = {spent} of {budget.epsilon:g} is spent, at delta = "
        f"{budget.delta:g}. {budget.windows_left:,} of {count(budget.windows, 'window')} are left, "
        f"until {times.format_time(budget.ends_at)}.{reserve}"
    )


def describe_total(tasks: int, total: Guarantee) -> None:
    output.say(
        f"Spent by all {tasks:,} tasks together, by someone who reported to each in every "
        f"window: {_in_words(*total)}."
    )


def _folded(rows: Sequence[WindowStatus]) -> list[WindowStatus]:
    """Joins neighbours that are overdue, or skipped, or held for one reason."""

    def kind(row: WindowStatus) -> object:
        is_stuck = row.status == "pending" and (row.overdue or row.held)
        return _status(row) if is_stuck or row.status == "skipped" else row.window_start

    runs = (list(run) for _, run in groupby(rows, kind))
    return [
        replace(
            run[0],
            windows=sum(row.windows for row in run),
            reports=sum(row.reports for row in run),
        )
        for run in runs
    ]


def _status(row: WindowStatus) -> str:
    if row.held:
        return f"{row.status}, held: {row.held.replace('_', ' ')}"
    return f"{row.status}, overdue" if row.overdue else row.status


def _cells(row: WindowStatus) -> list[str]:
    more = f" and {row.windows - 1:,} more" if row.windows > 1 else ""
    return [
        times.window_label(row.window_start) + more,
        _status(row),
        "" if row.released_at is None else times.format_time(row.released_at),
        row.run or "",
        f"{row.reports:,}",
        f"{row.late:,}" if row.late else "",
    ]


def _in_words(epsilon: float, delta: float) -> str:
    return "epsilon = {}, delta = {}".format(*guarantee_in_figures(epsilon, delta))
