"""`augshuffle.encrypt`, which the command of that name calls."""

import re
import secrets
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from augshuffle import times
from augshuffle.bulk import reruns
from augshuffle.bulk.columns import Columns, columns_of_names
from augshuffle.bulk.encoding import encode
from augshuffle.bulk.remarks import add_remarks
from augshuffle.bulk.rows import Reporting, RowExpander, check_time, windows_of
from augshuffle.bulk.sealing import sealed
from augshuffle.bulk.summary import EncryptSummary
from augshuffle.crypto.engine import Engine, choose_engine
from augshuffle.crypto.rows import Integers
from augshuffle.errors import InputError
from augshuffle.schemas.reports import ReportWriter
from augshuffle.storage import Access, Location, Where, locate
from augshuffle.task import Collection, Task, load_task_file, load_tasks
from augshuffle.values import DateOrder, DecimalMark, Format, Hints, Input, TimeFormat, open_input


def encrypt(
    values: object,
    *,
    task: Task | Collection | Where,
    out: Where,
    column: str | int | None = None,
    rename: Mapping[str, str] | Sequence[tuple[str, str]] = (),
    time: times.Moment | None = None,
    time_column: str | int | None = None,
    count_column: str | int | None = None,
    user_column: str | int | None = None,
    name: str | None = None,
    format: Format = "auto",
    header: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    records: str | None = None,
    date_order: DateOrder | None = None,
    time_format: TimeFormat | None = None,
    decimal: DecimalMark | None = None,
    engine: Engine = "auto",
    on_progress: Callable[[int], object] = lambda reports: None,
) -> EncryptSummary:
    """Seals each row as one client's reports, and adds them to the folder `out` as one file.

    `values` is a path, a folder, a pattern or a URL; a list of `pathlib.Path`s; a list of values or
    of dictionaries; a dictionary of columns; an Arrow table; or a DataFrame. The keywords are the
    flags of `augshuffle encrypt`, and `rename` maps a column to a metric or a dimension.

    The file appears whole or not at all, and under a `name` at most once. Nothing is printed: read
    the summary's `notes` and `warnings`. Raises InputError if the input is at fault.
    """
    if time is not None and time_column is not None:
        raise InputError("Give --time or --time-column, not both.")
    loaded, reports = load_task_file(task), locate(out)
    tasks = load_tasks(loaded)
    renamed = rename.items() if isinstance(rename, Mapping) else rename
    of_name = columns_of_names(tasks, _column(column), renamed)
    columns = Columns(tasks, of_name, *map(_column, (time_column, count_column, user_column)))
    hints = Hints(
        format=format,
        header=header,
        encoding=encoding,
        sheet=sheet,
        records=records,
        date_order=date_order,
        time_format=time_format,
        decimal=decimal,
    )
    moment = _seconds(time)
    if time_column is None:
        check_time(moment, tasks[0].window)
    file_name = _file_name(name, loaded.label)
    file = reports / file_name
    summary = EncryptSummary(str(file), choose_engine(tasks[0].public_key.suite, engine))

    with open_input(values, columns.wanted(hints), summary.notes.append, reports) as source:
        reporting = RowExpander(source, columns, moment).reporting(summary)
        first = next(reporting, None)
        if first is None:
            raise InputError("There are no values to encrypt: the input is empty.")
        tally: reruns.Tally = Counter()
        reporting = _tallied(chain([first], reporting), tasks, tally)
        if file.exists():
            summary.written = False
            for _ in reporting:  # only to tally them
                pass
        else:
            reports.sweep()
            tables = _tables(reporting, source, columns, summary)
            size = _write(file, tables, tasks, summary, on_progress)

    if not summary.written:
        has_stated_times = time_column is not None or time not in (None, "now")
        reruns.check_same_data(file, tally, compare_windows=has_stated_times)
        if changed := reruns.changed_since(file, list(filter(None, source.files))):
            summary.warnings.append(
                f"{changed} was saved after {file} was written. It makes as many reports, but if "
                "it holds other data, give it another --name."
            )
    elif twin := reruns.twin_of(reports, file_name, size, tally):
        summary.warnings.append(
            f"This may be a rerun: {twin} has the same number of reports in every window. If so, "
            f"delete {file} before the next shuffle, or each row counts twice. "
            "Giving each input its own --name makes reruns safe."
        )
    add_remarks(summary, columns)
    return summary


def _tallied(
    reporting: Iterator[Reporting], tasks: Sequence[Task], tally: reruns.Tally
) -> Iterator[Reporting]:
    for some in reporting:
        windows, counts = np.unique(windows_of(some.times, tasks[0].window), return_counts=True)
        for window, count in zip(windows.tolist(), counts.tolist(), strict=True):
            tally.update({(task.id, window): count for task in tasks})
        yield some


def _tables(
    reporting: Iterator[Reporting], source: Input, columns: Columns, summary: EncryptSummary
) -> Iterator[Integers]:
    """A collection's tasks all have the same windows."""
    for some in reporting:
        windows = windows_of(some.times, columns.tasks[0].window)
        yield np.column_stack([windows, *encode(some, source, columns, summary.misfits)])


def _write(
    file: Location,
    tables: Iterator[Integers],
    tasks: Sequence[Task],
    summary: EncryptSummary,
    on_progress: Callable[[int], object],
) -> int:
    """Gives the file's size."""
    tables = chain([next(tables)], tables)  # a fault in the first rows leaves no folder behind
    try:
        with file.writing(exclusive=True, access=Access.GROUP) as stream:
            writer = ReportWriter(stream)
            for block in sealed(tasks, tables, summary.engine):
                writer.write(block)
                summary.reports += len(block)
                summary.windows[block.window_start] += len(block)
                on_progress(summary.reports)
            size = stream.tell()
    except FileExistsError:  # another run with this name finished first
        summary.written, summary.reports, summary.windows = False, 0, Counter()
    return size


def _column(given: str | int | None) -> str | None:
    if given is not None and not str(given).strip():
        raise InputError("A column's name is empty.", "Give a name, or a position counted from 1.")
    return None if given is None else str(given)


def _seconds(time: times.Moment | None) -> int:
    seconds = times.now() if time is None else times.read_moment(time)
    if not 0 <= seconds < 10**11:
        raise InputError(f"{time} is not a time after 1970.", "Give a number in Unix seconds.")
    return seconds


def _file_name(name: str | None, label: str) -> str:
    if name is None:
        return f"{label}-{times.window_label(times.now())}-{secrets.token_hex(8)}.avro"
    if not re.fullmatch(r"\w[\w.=-]{0,199}", name):
        raise InputError(f"{name!r} cannot name a report file.", "Use letters, digits and hyphens.")
    return f"{name.removesuffix('.avro')}.avro"
