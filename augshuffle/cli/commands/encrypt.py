from typing import Annotated

from typer import Argument, Option

from augshuffle import times
from augshuffle.cli import file_options, options, output
from augshuffle.cli.progress import progress
from augshuffle.client.bulk import EncryptSummary, encrypt_values
from augshuffle.crypto.engine import describe_engines
from augshuffle.errors import InputError
from augshuffle.storage import locate
from augshuffle.task import Task
from augshuffle.text import count
from augshuffle.values import Hints, read_values

_STRAYS_SHOWN = 5


def encrypt(
    values: Annotated[
        str,
        Argument(
            metavar="VALUES",
            help="A list, CSV, JSON Lines, Parquet or xlsx file; - is standard input.",
        ),
    ],
    task_path: options.TaskPath,
    out: Annotated[str, Option(metavar="REPORTS", help="The folder or URL to add a file to.")],
    column: Annotated[
        str | None, Option(metavar="C", help="The column of values, by name or position.")
    ] = None,
    time: Annotated[
        str | None, Option("--time", metavar="TIME", help="The time of every value. Default: now.")
    ] = None,
    time_column: Annotated[str | None, Option(metavar="C", help="The column of times.")] = None,
    name: Annotated[
        str | None,
        Option(
            metavar="N", help="Write N.avro, and nothing if it exists, so that a rerun is safe."
        ),
    ] = None,
    file_format: file_options.FormatChoice = "auto",
    header: file_options.Header = None,
    encoding: file_options.Encoding = None,
    sheet: file_options.Sheet = None,
    date_order: file_options.DateOrderChoice = None,
    engine: options.EngineChoice = "auto",
    as_json: options.Json = False,
) -> None:
    """Seal each value in a file as one client's report.

    \b
    Example:
      augshuffle encrypt visits.csv --column browser --time-column time \\
          --task browser-share/task.toml --out reports
    """
    if time is not None and time_column is not None:
        raise InputError("Give --time or --time-column, not both.")
    task = Task.load(task_path)
    hints = Hints(
        format=file_format, header=header, encoding=encoding, sheet=sheet, date_order=date_order
    )
    notes: list[str] = []
    with progress("Encrypting", "reports") as show_progress:
        summary = encrypt_values(
            task,
            read_values(
                values, column, time_column, items=task.items, hints=hints, on_note=notes.append
            ),
            locate(out),
            time=options.parse_time(time),
            name=name,
            engine=engine,
            on_progress=show_progress,
        )
    _warn(task, summary)
    if as_json:
        facts = {key: value for key, value in vars(summary).items() if key != "strays"}
        output.say_json(facts | {"notes": notes})
    elif summary.written:
        for note in notes:
            output.say(note)
        output.say(
            f"Wrote {count(summary.reports, 'report')} for {count(len(summary.windows), 'window')} "
            f"to {summary.file}. {describe_engines([summary.engine])}"
        )
    else:
        output.say(f"{summary.file} is there already, so nothing was written.")


def _warn(task: Task, summary: EncryptSummary) -> None:
    if summary.off_list:
        commonest = summary.strays.most_common(_STRAYS_SHOWN)
        shown = ", ".join(
            f"{repr(label[:60]) if label else 'empty'} ({number:,})" for label, number in commonest
        )
        output.warn(
            f"{count(summary.off_list, 'value')} off the list went to {task.other}. "
            f"The commonest: {shown}."
        )
    if early := sum(number for start, number in summary.windows.items() if start > times.now()):
        output.warn(f"Dated in windows that have not begun: {count(early, 'report')}.")
