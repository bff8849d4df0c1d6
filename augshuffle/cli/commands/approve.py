from typing import Annotated

from typer import Option

from augshuffle import times
from augshuffle.cli import descriptions, options, output
from augshuffle.mechanisms.cost import MAX_DUMMIES
from augshuffle.release import approval
from augshuffle.task.weaknesses import weaknesses


def approve(
    task_path: options.TaskPath,
    state: options.State,
    from_time: Annotated[
        str | None,
        Option(
            "--from",
            metavar="TIME",
            help="Never release windows that began before this time. Give 'now' if STATE was lost.",
        ),
    ] = None,
    max_dummies: options.MaxDummies = MAX_DUMMIES,
    as_json: options.Json = False,
) -> None:
    """As the shuffler, check a task's guarantee and accept the task.

    \b
    Example:
      augshuffle approve --task browser-share/task.toml --state state
    """
    done = approval.approve(task_path, state=state, not_before=from_time, max_dummies=max_dummies)
    for warning in done.warnings:
        if warning not in weaknesses(done.task):  # those are a part of its description
            output.warn(warning)
    if as_json:
        output.say_json(
            descriptions.facts(done.task)
            | {
                "first_window": done.first_window,
                "warnings": done.warnings,
                "total": None if done.total is None else done.total._asdict(),
                "in_all": descriptions.total_facts(done.with_namesakes),
            }
        )
    else:
        _describe(done)


def _describe(done: approval.Approval) -> None:
    first = times.format_time(done.first_window)
    output.say(f"Approved {descriptions.titled(done.task)}, from the window of {first}.")
    descriptions.describe(done.task)
    output.say("Checked: the noise really gives this guarantee.")
    if done.total is not None:
        output.say(f"Over all its windows, it spends {descriptions.in_words(done.total)}.")
    if done.predecessor is not None:
        output.say(
            f"It takes over the budget of {done.predecessor.label}, which will release no window "
            f"from {times.format_time(done.task.window.start)} on."
        )
    if done.with_namesakes is not None:
        descriptions.describe_total(done.with_namesakes)
