from typing import Annotated

from typer import Option

from augshuffle import times
from augshuffle.cli import descriptions, options, output
from augshuffle.mechanisms.cost import MAX_DUMMIES
from augshuffle.release import approval


def approve(
    task_path: options.TaskPath,
    state: options.State,
    from_time: Annotated[
        str | None,
        Option(
            "--from",
            metavar="TIME",
            help="Never release windows begun before this. Give 'now' after losing STATE.",
        ),
    ] = None,
    max_dummies: options.MaxDummies = MAX_DUMMIES,
    as_json: options.Json = False,
) -> None:
    """Check the guarantee of a task or a collection, and accept it as the shuffler.

    \b
    Example:
      augshuffle approve --task browser-share/task.toml --state state
    """
    done = approval.approve(task_path, state=state, not_before=from_time, max_dummies=max_dummies)
    for warning in approval.past_window_warnings(done.task.window, done.first_window):
        output.warn(warning)
    if as_json:
        output.say_json(
            descriptions.facts(done.task)
            | {
                "first_window": done.first_window,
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
    output.say("The accountant confirms that the noise delivers this guarantee.")
    if done.total is not None:
        output.say(f"Its windows add up to {descriptions.in_words(done.total)}.")
    if done.predecessor is not None:
        output.say(
            f"It carries on the budget of {done.predecessor.label}, which will release no window "
            f"from {times.format_time(done.task.window.start)} on."
        )
    if done.with_namesakes is not None:
        descriptions.describe_total(done.with_namesakes)
