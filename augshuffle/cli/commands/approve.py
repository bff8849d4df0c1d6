from typing import Annotated

from typer import Option

from augshuffle import times
from augshuffle.cli import options, output
from augshuffle.cli.summaries import describe_task, task_facts
from augshuffle.mechanisms.cost import MAX_DUMMIES, check_cost
from augshuffle.release.state import TaskState
from augshuffle.task import Task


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
    """Check a task's guarantee, and accept it as the shuffler.

    \b
    Example:
      augshuffle approve --task browser-share/task.toml --state state
    """
    task, not_before = Task.load(task_path), options.parse_time(from_time)
    if not_before is not None and not_before == times.now():
        not_before += 1  # a window that starts in this very second has begun
    check_cost(task.privacy, task.cells, max_dummies)
    first = TaskState.approve(state, task, not_before=not_before).first_window
    if first > task.window.start:
        output.warn(
            f"Windows before {times.format_time(first)} are skipped, and their reports count as "
            "late. Another --from can take back only those that have not begun."
        )
    if as_json:
        output.say_json(task_facts(task) | {"first_window": first})
    else:
        output.say(f"Approved task {task.label}, from the window of {times.format_time(first)}.")
        describe_task(task)
        output.say("The accountant confirms that the noise delivers this guarantee.")
