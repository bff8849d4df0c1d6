from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from augshuffle.cli import options, output
from augshuffle.cli.progress import progress
from augshuffle.errors import InputError
from augshuffle.storage import locate
from augshuffle.text import count

if TYPE_CHECKING:
    from augshuffle.page import History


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

    if not out.lower().endswith((".html", ".htm")):  # so that a slip overwrites no result or key
        raise InputError(f"--out must name an .html file, not {out!r}.", "Try --out report.html.")
    file, found = locate(out), page.find_results(locate(results))
    with progress("Reading results", "windows") as show_progress:
        histories = page.read_histories(found.summaries, show_progress)
    file.write(page.render_page(histories).encode())

    for folder in found.unfinished:
        output.warn(f"Left out {folder}: it has no summary.json yet.")
    for task in found.not_drawn:
        output.warn(f"Left out {task}: the page shows plain lists only. Use query for it.")
    if as_json:
        tasks, unfinished = list(map(_facts, histories)), list(map(str, found.unfinished))
        output.say_json({"file": str(file), "tasks": tasks, "unfinished": unfinished})
    else:
        windows = count(len(found.summaries), "window")
        output.say(f"Wrote {file}, with {windows} of {count(len(histories), 'task')}.")


def _facts(history: "History") -> dict[str, Any]:
    return {
        "task": history.latest.task_label,
        "task_id": history.latest.task_id,
        "items": len(history.latest.items),
        "windows": len(history.windows),
        "latest_window_start": history.latest.window_start,
        "reports": history.reports,
    }
