"""Tasks and runs, in words."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import typer

from augshuffle.cli import output
from augshuffle.cli.output import say
from augshuffle.crypto.engine import describe_engines
from augshuffle.release.summary import CountedWindow, Hold, ShuffleSummary
from augshuffle.storage import Location
from augshuffle.task import Task
from augshuffle.task.folder import KEY_FILE, TASK_FILE
from augshuffle.text import count, rounded_up
from augshuffle.times import format_duration, format_time, window_label

if TYPE_CHECKING:
    from augshuffle.pipelines.collect_summary import CollectSummary

_WEAK_EPSILON, _WEAK_DELTA = 4, 1e-6
_HOUR = 3600
_HOLDS = {
    Hold.OPEN: "it is still open or within its grace, now or at --until (--flush releases it)",
    Hold.TOO_FEW: "it has fewer than the task's min_reports",
    Hold.DAMAGED_INPUT: "a report file is damaged",
    Hold.NOT_IN_LEDGER: "it was published under another ledger",
    Hold.RUNNER_FAULT: "the runner lost records or closed it too soon (start the stream again)",
    Hold.UNDELIVERABLE: "it cannot be published (start the stream again to be told why)",
}


def task_facts(task: Task) -> dict[str, Any]:
    privacy = task.privacy
    return {
        "task": task.label,
        "task_id": task.id.hex(),
        "items": task.cells,
        "epsilon": privacy.epsilon,
        "delta": privacy.delta,
        "mechanism": privacy.mechanism,
        "beta": privacy.beta,
        "expected_dummies": privacy.dummies.mean * task.cells,
        "warnings": weaknesses(task),
    }


def task_files(folder: Location) -> dict[str, str]:
    return {"task_file": str(folder / TASK_FILE), "key_file": str(folder / KEY_FILE)}


def guarantee_in_figures(epsilon: float, delta: float) -> tuple[str, str]:
    return f"{rounded_up(epsilon):g}", f"{rounded_up(delta, 6):g}"


def weaknesses(task: Task) -> list[str]:
    epsilon, delta, seconds = task.privacy.epsilon, task.privacy.delta, task.window.seconds
    found = {
        f"epsilon = {epsilon:g} is a weak guarantee.": epsilon > _WEAK_EPSILON,
        f"delta = {delta:g} is weak: it should be far below one over the number of reports.": (
            delta > _WEAK_DELTA
        ),
        "The windows are short, and each that a person reports in spends epsilon again.": (
            seconds < _HOUR
        ),
    }
    return [warning for warning, applies in found.items() if applies]


def describe_task(task: Task) -> None:
    privacy, window = task.privacy, task.window
    dummies = privacy.dummies.mean * task.cells
    traffic = output.size(dummies * task.public_key.ciphertext_bytes)
    other = "no other item" if task.other is None else f"values off the list go to {task.other}"
    say(f"  id         {task.id.hex()}")
    say(f"  guarantee  epsilon = {privacy.epsilon:g}, delta = {privacy.delta:g} for each report")
    say(f"  mechanism  {privacy.mechanism}, keeping a report with probability {privacy.beta:.4g}")
    say(f"  cost       about {dummies:,.0f} dummies ({traffic}) in each window")
    say(f"  items      {task.cells:,}; {other}")
    say(
        f"  windows    {format_duration(window.seconds)} each from {format_time(window.start)}, "
        f"grace {format_duration(window.grace_seconds)}, "
        f"at least {count(window.min_reports, 'report')}"
    )
    for warning in weaknesses(task):
        output.warn(warning)


def describe_shuffle(summary: ShuffleSummary) -> None:
    _describe_windows(summary)
    if not summary.released:
        say("Nothing new to release.")
    _describe_input(summary)


def describe_news(summary: ShuffleSummary) -> None:
    """Of a shuffler that keeps running."""
    _describe_windows(summary)
    if summary.account.total:
        _describe_input(summary)


def _describe_windows(summary: ShuffleSummary) -> None:
    for window in summary.released:
        say(f"{'Would release' if summary.dry_run else 'Released'} {_named(window)}")
    for window in summary.republished:
        say(f"Republished {_named(window)}, with the bytes that the ledger pins")
    for held in summary.held_back:
        say(f"Held back {_named(held)}: {_HOLDS[held.reason]}")


def _describe_input(summary: ShuffleSummary) -> None:
    account = asdict(summary.account)
    total = count(account.pop("total"), "report")
    parts = [f"{number:,} {name.replace('_', ' ')}" for name, number in account.items() if number]
    say(f"Input: {total}{': ' if parts else ''}{', '.join(parts)}.")
    _describe_engines(summary.engines)
    for file in summary.damaged:
        if file.set_aside:
            output.warn(f"The damaged report file {file.name} is set aside. {file.cause}")


def describe_collect(summary: "CollectSummary") -> None:
    for window in summary.collected:
        say(f"Collected {_named(window)}, {window.invalid:,} invalid")
    for batch in summary.incomplete:
        say(f"Skipped {batch}: it has no manifest yet")
    if not (
        summary.collected or summary.collected_before or summary.incomplete or summary.problems
    ):
        say("Nothing to collect: the folder has no batch of this task.")
    elif not summary.collected:
        say(f"Nothing new to collect; {count(summary.collected_before, 'window')} done before.")
    _describe_engines(summary.engines)


def fail_on(problems: Sequence[str]) -> None:
    for problem in problems:
        output.error(problem)
    if problems:
        raise typer.Exit(2)


def _named(window: CountedWindow) -> str:
    return f"{window.task}/{window_label(window.window_start)} ({count(window.reports, 'report')})"


def _describe_engines(engines: Sequence[str]) -> None:
    if engines:
        say(describe_engines(engines))
