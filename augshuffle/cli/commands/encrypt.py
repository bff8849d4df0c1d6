from typing import Annotated

from typer import Argument, Option

from augshuffle import bulk
from augshuffle.cli import file_options, options, output
from augshuffle.cli.progress import progress
from augshuffle.crypto.engine import describe_engines
from augshuffle.errors import InputError
from augshuffle.text import count
from augshuffle.values import DecimalMark, TimeFormat
from augshuffle.values.files.listing import Paths


def encrypt(
    values: Annotated[
        list[str],
        Argument(
            metavar="VALUES...",
            help="Files, folders, patterns or URLs, each a list, CSV, JSON, Parquet, Avro or xlsx. "
            "- is standard input.",
        ),
    ],
    task_path: options.TaskPath,
    out: Annotated[
        str, Option(metavar="REPORTS", help="The folder or URL to write the reports to.")
    ],
    column: Annotated[
        str | None, Option(metavar="C", help="The column of values, by name or position.")
    ] = None,
    rename: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=NAME", help="Read a metric or dimension from COLUMN. Repeatable."),
    ] = None,
    time: Annotated[
        str | None, Option("--time", metavar="TIME", help="The time of every value. Default: now.")
    ] = None,
    time_column: Annotated[str | None, Option(metavar="C", help="The column of times.")] = None,
    count_column: Annotated[
        str | None,
        Option(metavar="C", help="The column that says how many people a row stands for."),
    ] = None,
    user_column: Annotated[
        str | None,
        Option(
            metavar="C", help="The column of user ids. One row is kept for each person and window."
        ),
    ] = None,
    name: Annotated[
        str | None,
        Option(
            metavar="N",
            help="Name the file N.avro, which makes a second run safe: if the file exists, "
            "nothing is written. It is an error if that file holds other data.",
        ),
    ] = None,
    file_format: file_options.FormatChoice = "auto",
    header: file_options.Header = None,
    encoding: file_options.Encoding = None,
    sheet: file_options.Sheet = None,
    records: Annotated[
        str | None, Option(metavar="KEY", help="In a JSON object, the key of the array of rows.")
    ] = None,
    date_order: file_options.DateOrderChoice = None,
    time_format: Annotated[
        TimeFormat | None, Option(help="How to read a time like 2026010100.")
    ] = None,
    decimal: Annotated[
        DecimalMark | None, Option(help="The decimal mark, for a number like 1,234.")
    ] = None,
    engine: options.EngineChoice = "auto",
    as_json: options.Json = False,
) -> None:
    """Encrypt each row of a file as one person's report.

    Each dimension, and each metric of a collection, is read from the column with the same name.

    \b
    Example:
      augshuffle encrypt visits.csv --column browser --time-column time \\
          --task browser-share/task.toml --out reports --name visits-2026-01-31
    """
    with progress("Encrypting", "reports") as show_progress:
        summary = bulk.encrypt(
            Paths(values),
            task=task_path,
            out=out,
            column=column,
            rename=_renamed(rename or []),
            time=time,
            time_column=time_column,
            count_column=count_column,
            user_column=user_column,
            name=name,
            format=file_format,
            header=header,
            encoding=encoding,
            sheet=sheet,
            records=records,
            date_order=date_order,
            time_format=time_format,
            decimal=decimal,
            engine=engine,
            on_progress=show_progress,
        )
    for warning in summary.warnings:
        output.warn(warning)
    if as_json:
        output.say_json(summary.document())
    elif summary.written:
        for note in summary.notes:
            output.say(note)
        output.say(
            f"Wrote {count(summary.reports, 'report')} for {count(len(summary.windows), 'window')} "
            f"to {summary.file}. {describe_engines([summary.engine])}"
        )
    else:
        output.say(f"{summary.file} is there already, so nothing was written.")


def _renamed(settings: list[str]) -> list[tuple[str, str]]:
    pairs = [setting.rpartition("=")[::2] for setting in settings]
    if not all(column and name for column, name in pairs):
        raise InputError("Write each --rename as COLUMN=NAME.")
    return pairs
