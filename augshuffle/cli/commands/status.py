from dataclasses import asdict
from typing import Annotated

import typer
from typer import Option

from augshuffle import times
from augshuffle.cli import options, output, status_text
from augshuffle.errors import InputError
from augshuffle.release.endings import endings
from augshuffle.release.gauges import gauge_lines
from augshuffle.release.health import Health
from augshuffle.release.spending import budget_statuses, total_spent
from augshuffle.release.state import TaskState
from augshuffle.release.status import task_statuses
from augshuffle.storage import locate


def status(
    state: options.State,
    task_paths: options.SomeTasks = None,
    reports: Annotated[
        str | None,
        Option(
            "--reports",
            metavar="REPORTS",
            help="Also count the reports that arrived after the last run.",
        ),
    ] = None,
    show_all: Annotated[
        bool,
        Option("--all", help=f"List every release, not the last {status_text.RELEASES_SHOWN}."),
    ] = False,
    check: Annotated[
        bool,
        Option(
            "--check",
            help="Print only problems. Exit with 1 if a window is overdue or held, too many "
            "reports were late, or a task ended recently.",
        ),
    ] = False,
    prometheus: Annotated[
        bool, Option("--prometheus", help="Print gauges in Prometheus's text format.")
    ] = False,
    overdue_after: Annotated[
        str, Option(metavar="DURATION", help="A window is overdue this long after it is due.")
    ] = "2h",
    max_late: Annotated[
        float,
        Option(
            metavar="PERCENT",
            help="With --check, the percentage of a window's reports that may be late.",
        ),
    ] = 5,
    warn_before: Annotated[
        str,
        Option(
            metavar="DURATION",
            help="--check warns this long before a task ends, and fails after.",
        ),
    ] = "14d",
    as_json: options.Json = False,
) -> None:
    """Show each window's state, and the privacy budget that is spent.

    \b
    Examples:
      augshuffle status --state state --reports reports
      augshuffle status --state state --reports reports --check
    """
    if prometheus and as_json:
        raise InputError("Give --prometheus or --json, not both.")
    if not 0 <= max_late <= 100:
        raise InputError(f"--max-late is a percentage from 0 to 100, not {max_late}.")
    now, notice = times.now(), times.parse_duration(warn_before)
    folder = None if reports is None else locate(reports)
    states = TaskState.open_all(state, task_paths or ())
    found = task_statuses(states, folder, now, times.parse_duration(overdue_after))
    healths = list(map(Health.of, found))
    budgets, total = budget_statuses(states, now), total_spent(states, now)
    problems = [problem for each in healths for problem in each.problems(max_late)]
    ends = endings(states)
    problems += [end.describe(now) for end in ends if end.is_recent(now, notice)]
    warnings = [end.describe(now) for end in ends if end.is_near(now, notice)]

    if as_json:
        spending = {"budgets": list(map(asdict, budgets)), "total": total._asdict()}
        findings = {"problems": problems, "warnings": warnings}
        output.say_json({"tasks": list(map(asdict, found))} | spending | findings)
    elif prometheus:
        for line in gauge_lines(healths, budgets, ends, total, now):
            output.say(line)
    elif not check:
        for task in found:
            status_text.describe_task(task, show_all)
        for budget in budgets:
            status_text.describe_budget(budget)
        # A second total, at another delta, would only seem to contradict the budget's.
        is_one_budget = len(budgets) == 1 and all(task.ends_at is not None for task in found)
        if len(found) > 1 and not is_one_budget:
            status_text.describe_total(len(found), total)
        if reports is None:
            output.say("Unreleased windows are as the last run saw them. --reports updates them.")
    if check:
        for warning in warnings:
            output.warn(warning)
        for problem in problems:
            output.error(problem)
        if problems:
            raise typer.Exit(1)
