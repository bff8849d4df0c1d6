from collections import defaultdict
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from augshuffle.cli import options, output
from augshuffle.cli.progress import progress
from augshuffle.errors import InputError
from augshuffle.storage import locate
from augshuffle.text import count

if TYPE_CHECKING:
    from augshuffle.answers import StoredWindow


def report(
    results: Annotated[
        str,
        Argument(
            metavar="RESULTS",
            help="The folder or URL that collect wrote, or one task's or window's folder in it.",
        ),
    ],
    out: Annotated[str, Option(metavar="FILE.html", help="The path or URL of the page.")],
    as_json: options.Json = False,
) -> None:
    """Show results as one self-contained web page.

    \b
    Example:
      augshuffle report results --out report.html
    """
    from augshuffle import page
    from augshuffle.answers import Results

    if not out.lower().endswith((".html", ".htm")):  # so that a slip overwrites no result or key
        raise InputError(f"--out must name an .html file, not {out!r}.", "Try --out report.html.")
    file, stored = locate(out), Results(results)
    histories = page.read_histories(stored)
    with progress("Reading results", "metrics") as show_progress:
        html = page.render_page(histories, show_progress)
    by_task: dict[str, list[StoredWindow]] = defaultdict(list)
    for window in stored.windows:
        by_task[window.task.id].append(window)
    tasks = sorted(by_task.values(), key=lambda windows: (windows[0].task.name, windows[-1].start))
    facts = list(map(_facts, tasks)) if as_json else []
    file.write(html.encode())

    for folder in stored.unfinished:
        output.warn(f"Left out {folder}: it has no summary.json yet.")
    if as_json:
        unfinished = list(map(str, stored.unfinished))
        output.say_json({"file": str(file), "tasks": facts, "unfinished": unfinished})
    else:
        windows = count(len(stored.windows), "window")
        output.say(f"Wrote {file}, with {windows} of {count(len(tasks), 'task')}.")


def _facts(windows: list["StoredWindow"]) -> dict[str, Any]:
    """Of one task, given its windows, oldest first."""
    from augshuffle.answers.stored import read_windows

    task = windows[-1].task
    return {
        "task": task.label,
        "task_id": task.id,
        "metric": task.metric_name,
        "type": task.metric.kind.type,
        "items": len(task.metric.kind.fields().get("items", ())),
        "windows": len(windows),
        "latest_window_start": windows[-1].start,
        "reports": sum(counts.reports for counts in read_windows(windows)),
    }
