from typing import Annotated

from typer import Option

from augshuffle import times
from augshuffle.cli import options, output
from augshuffle.release import pruning
from augshuffle.release.state import TaskState
from augshuffle.storage import locate
from augshuffle.text import count


def prune(
    state: options.State,
    task_paths: options.SomeTasks = None,
    reports: Annotated[
        str | None,
        Option(
            "--reports",
            metavar="REPORTS",
            help="Also delete released report files from this folder.",
        ),
    ] = None,
    retention: Annotated[
        str, Option(metavar="DURATION", help="Keep a window's files this long after release.")
    ] = "7d",
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would be deleted.")] = False,
    as_json: options.Json = False,
) -> None:
    """Delete the shuffler's files for windows that are released.

    It deletes the copies of batches in STATE, and with --reports the report files. It never deletes
    the ledger.

    \b
    Example:
      augshuffle prune --state state --reports reports --retention 7d
    """
    summary = pruning.prune(
        TaskState.open_all(state, task_paths or ()),
        None if reports is None else locate(reports),
        times.now() - times.parse_duration(retention),
        dry_run=dry_run,
    )
    if as_json:
        output.say_json(vars(summary))
        return
    output.say(
        f"{'Would delete' if dry_run else 'Deleted'} "
        f"{count(len(summary.report_files), 'report file')} and the staged shards of "
        f"{count(len(summary.staged_windows), 'window')}, {output.size(summary.bytes_freed)}."
    )
    for reason, files in summary.kept.most_common():
        output.say(f"Kept {count(files, 'report file')}: {reason}.")
