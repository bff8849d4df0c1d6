"""Runs, in words."""

import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import typer

from augshuffle.cli import output
from augshuffle.cli.output import say
from augshuffle.cli.window_lines import named_groups
from augshuffle.crypto.engine import describe_engines
from augshuffle.release.summary import Hold, ShuffleSummary
from augshuffle.text import count, rounded_up

if TYPE_CHECKING:
    from augshuffle.pipelines.collect_summary import CollectSummary

_HOLDS = {
    Hold.OPEN: "it is still open, now or at the time of --until (--flush releases it anyway)",
    Hold.TOO_FEW: "it has fewer reports than the task's min_reports",
    Hold.DAMAGED_INPUT: "a report file is damaged",
    Hold.MISSING_INPUT: "some of its reports may be gone (--skip-missing releases the rest)",
    Hold.BELOW_USUAL: "it has far fewer reports than usual (--hold-below)",
    Hold.NOT_IN_LEDGER: "BATCHES has it already, but this ledger does not",
    Hold.RUNNER_FAULT: "the runner lost records or closed it too soon (start the stream again)",
    Hold.UNDELIVERABLE: "it cannot be published (start the stream again to see why)",
}


def guarantee_in_figures(epsilon: float, delta: float) -> tuple[str, str]:
    return f"{rounded_up(epsilon):g}", f"{rounded_up(delta, 6):g}"


def describe_shuffle(summary: ShuffleSummary) -> None:
    _describe_windows(summary)
    if not summary.released:
        say(f"Nothing new to release. {_why_nothing(summary)}")
    _describe_input(summary)
    if summary.in_progress:
        say(f"Skipped {count(summary.in_progress, 'file')} with a name that means unfinished.")


def _why_nothing(summary: ShuffleSummary) -> str:
    account = summary.account
    if summary.problems:
        return "The error below says why."
    if summary.held_back:
        return "Each unreleased window that has reports is held back, for the reason above."
    if not account.total:
        return "The reports folder has no reports."
    if account.released_before or account.late:
        return "No new report is for a window that can still be released."
    return "The reports are for other tasks, or for windows that cannot be released now."


def describe_news(summary: ShuffleSummary) -> None:
    """Of a shuffler that keeps running."""
    _describe_windows(summary)
    if summary.account.total:
        _describe_input(summary)


def _describe_windows(summary: ShuffleSummary) -> None:
    for name, _ in named_groups(summary.released):
        say(f"{'Would release' if summary.dry_run else 'Released'} {name}")
    for name, _ in named_groups(summary.republished):
        say(f"Republished {name}, with the same bytes as before")
    for name, held in named_groups(summary.held_back, lambda window: window.reason):
        say(f"Held back {name}: {_HOLDS[held[0].reason]}")
        if len(held) > 1 and held[0].reason is not Hold.OPEN:  # the operator may have to act
            for line in textwrap.wrap(
                ", ".join(window.task for window in held), 98, break_on_hyphens=False
            ):
                say(f"  {line}")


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
    for name, windows in named_groups(summary.collected):
        say(f"Collected {name}, {sum(window.invalid for window in windows):,} invalid")
    for batch in summary.incomplete:
        say(f"Skipped {batch}: it is not complete yet")
    if not (
        summary.collected or summary.collected_before or summary.incomplete or summary.problems
    ):
        say("Nothing to collect: the folder has no batch of this task.")
    elif not summary.collected:
        say(f"Nothing new to collect; {count(summary.collected_before, 'window')} done before.")
    _describe_engines(summary.engines)


def warn_of(warnings: Sequence[str]) -> None:
    for warning in warnings:
        output.warn(warning)


def fail_on(problems: Sequence[str]) -> None:
    for problem in problems:
        output.error(problem)
    if problems:
        raise typer.Exit(2)


def _describe_engines(engines: Sequence[str]) -> None:
    if engines:
        say(describe_engines(engines))
