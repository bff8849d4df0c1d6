import re
from collections.abc import Sequence
from typing import Annotated

from typer import Argument, Option

from augshuffle import times
from augshuffle.authoring.collections import make_collection
from augshuffle.authoring.labels import extent, read_dimensions
from augshuffle.authoring.metrics_file import read_metrics_file
from augshuffle.authoring.single import NoiseRequest
from augshuffle.cli import descriptions, file_options, metric_options, options, output
from augshuffle.crypto.keys import CollectorKey
from augshuffle.errors import InputError
from augshuffle.mechanisms.cost import MAX_DUMMIES
from augshuffle.metrics import Metric
from augshuffle.storage import Location, locate
from augshuffle.task import Collection, Schedule, Task
from augshuffle.task.accounting import Total, add_up, check_budget, check_dummies
from augshuffle.task.folder import save_task_folder
from augshuffle.values import Hints, read_items


def init(
    directory: Annotated[str, Argument(metavar="DIR", help="Where to put the task and its key.")],
    items: Annotated[
        str | None,
        Option(metavar="FILE", help="Count the values listed in FILE; - is standard input."),
    ] = None,
    range_text: metric_options.Range = None,
    scale: metric_options.Scale = None,
    buckets: metric_options.Buckets = None,
    edges: metric_options.Edges = None,
    unit: metric_options.Unit = None,
    strings: metric_options.Strings = False,
    max_length: metric_options.MaxLength = None,
    cells: metric_options.Cells = None,
    by: metric_options.By = None,
    metrics: metric_options.MetricsFile = None,
    after: Annotated[
        str | None,
        Option(metavar="FILE", help="For --metrics: the collection.toml that this one follows."),
    ] = None,
    epsilon: Annotated[
        float | None, Option(metavar="E", help="The privacy loss for one report. Less is safer.")
    ] = None,
    delta: Annotated[
        float | None, Option(metavar="D", help="Default: 1e-12, or 0 for s1geo.")
    ] = None,
    windows: metric_options.Windows = None,
    mechanism: Annotated[
        str | None,
        Option(metavar="M", help="sageo, sgauss, sbin, s1geo or table. Default: what suits best."),
    ] = None,
    beta: Annotated[
        float | None, Option(metavar="B", help="The share of reports that the shuffler keeps.")
    ] = None,
    calibration: Annotated[
        str | None, Option(metavar="C", help="exact (the default) or paper.")
    ] = None,
    users: Annotated[
        int | None,
        Option(metavar="N", help="Reports expected in a window. It tunes s1geo and --strings."),
    ] = None,
    weights: Annotated[
        str | None,
        Option(metavar="W0,W1,...", help="For table: the odds of 0, 1, ... dummies for a cell."),
    ] = None,
    window: Annotated[
        str | None, Option(metavar="DURATION", help="A window's length. Default: 1d.")
    ] = None,
    grace: Annotated[
        str | None, Option(metavar="DURATION", help="The wait for late reports. Default: 10m.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="TIME", help="The first window. Default: the current one.")
    ] = None,
    min_reports: Annotated[
        int | None, Option(metavar="N", help="The fewest to release a window. Default: 1.")
    ] = None,
    suite: Annotated[
        str | None,
        Option(metavar="S", help="x25519 (the default), p256, mlkem768-x25519 or rsa2048."),
    ] = None,
    no_other: Annotated[
        bool, Option("--no-other", help="No value can be off the list, so add no item for such.")
    ] = False,
    name: Annotated[str | None, Option(metavar="N", help="Default: the name of DIR.")] = None,
    description: Annotated[
        str | None, Option(metavar="TEXT", help="What is measured, for readers of the results.")
    ] = None,
    column: Annotated[
        str | None, Option(metavar="C", help="The column of FILE that holds the items.")
    ] = None,
    file_format: file_options.FormatChoice = "auto",
    header: file_options.Header = None,
    encoding: file_options.Encoding = None,
    sheet: file_options.Sheet = None,
    max_dummies: options.MaxDummies = MAX_DUMMIES,
    as_json: options.Json = False,
) -> None:
    """Make a task, or a collection of them, and the collector's key.

    \b
    Examples:
      augshuffle init browser-share --items browsers.txt --epsilon 1 --window 1h
      augshuffle init page-load --range 1:60000 --scale log --unit ms --by os=os.txt --epsilon 1
      augshuffle init crash-site --strings --users 500000 --epsilon 1
      augshuffle init editor --metrics metrics.toml
    """
    folder, first, notes = locate(directory), options.parse_time(start), list[str]()
    hints = Hints(format=file_format, header=header, encoding=encoding, sheet=sheet)
    labels = None if items is None else read_items(items, column, hints=hints, on_note=notes.append)
    flags = metric_options.kind_flags(
        range_text, edges, strings=strings, items=labels, other=False if no_other else None,
        scale=scale, buckets=buckets, max_length=max_length, cells=cells,
    )  # fmt: skip
    if metrics is not None:
        others = {
            "unit": unit, "by": by or None, "epsilon": epsilon, "delta": delta, "windows": windows,
            "mechanism": mechanism, "beta": beta, "calibration": calibration, "users": users,
            "weights": weights, "window": window, "grace": grace, "min_reports": min_reports,
            "description": description, "column": column, "header": header, "encoding": encoding,
            "sheet": sheet, "format": None if file_format == "auto" else file_format,
        }  # fmt: skip
        metric_options.refuse_beside_metrics(flags, others)
        design = read_metrics_file(metrics, notes.append)
        old = None if after is None else Collection.load(after)
        old_name, old_suite = (old.name, old.public_key.suite) if old else (None, None)
        key = CollectorKey.generate(suite or design.suite or old_suite or "x25519")
        name = name or design.name or old_name or _name_of(folder)
        made = make_collection(design, name, key.public_key, start=first, after=old)
        total = add_up([old, made]) if old is not None and made.succeeds is None else None
        _finish(folder, made, key, max_dummies, as_json, notes, total=total)
        return

    if after is not None:
        raise InputError("--after goes with --metrics.", "For a single task, use rotate.")
    kind = metric_options.kind_from(flags, users)
    if epsilon is None:
        raise InputError("--epsilon is missing.", "augshuffle plan helps to choose it.")
    read = [extent(labels, "item")] if labels else []
    dimensions = read_dimensions(by or (), read.append, Hints(encoding=encoding))
    metric = Metric(kind, dimensions, None, unit, description)
    table = None if weights is None else _whole_numbers(weights)
    request = NoiseRequest(epsilon, delta, windows, mechanism, beta, calibration, users, table)
    key = CollectorKey.generate("x25519" if suite is None else suite)
    task = Task(
        name=_name_of(folder) if name is None else name,
        metric=metric,
        budget=request.budget,
        window=_schedule(first, window, grace, min_reports, windows),
        privacy=request.privacy_for(metric),
        public_key=key.public_key,
    )
    warnings = request.warnings(task.privacy)
    _finish(folder, task, key, max_dummies, as_json, notes, read=read, warnings=warnings)


def _finish(
    folder: Location,
    made: Task | Collection,
    key: CollectorKey,
    max_dummies: float,
    as_json: bool,
    notes: list[str],
    *,
    read: Sequence[str] = (),
    warnings: Sequence[str] = (),
    total: Total | None = None,
) -> None:
    check_dummies(made, max_dummies)
    check_budget(made)
    save_task_folder(folder, made, key)
    for warning in warnings:
        output.warn(warning)
    if as_json:
        facts = descriptions.facts(made) | descriptions.file_facts(folder, made)
        facts["warnings"] += warnings
        output.say_json(facts | {"notes": notes, "in_all": descriptions.total_facts(total)})
        return
    for note in (*notes, *read):
        output.say(note)
    output.say(f"Made {descriptions.titled(made)}.")
    descriptions.describe(made)
    descriptions.describe_files(folder, made)
    if made.succeeds is not None:
        descriptions.describe_handover(made)
    if total is not None:
        descriptions.describe_total(total)


def _schedule(
    first: int | None,
    window: str | None,
    grace: str | None,
    min_reports: int | None,
    windows: int | None,
) -> Schedule:
    seconds = times.parse_duration("1d" if window is None else window)
    return Schedule(
        Schedule(0, seconds).window_at(times.now()) if first is None else first,
        seconds,
        times.parse_duration("10m" if grace is None else grace),
        1 if min_reports is None else min_reports,
        windows,
    )


def _name_of(folder: Location) -> str:
    words = re.findall(r"[a-z0-9]+", str(folder).rpartition("/")[2].lower())
    return "-".join(words)[:64] or "task"


def _whole_numbers(text: str) -> list[int]:
    words = text.replace(",", " ").split()
    if not all(re.fullmatch(r"[0-9]{1,19}", word) for word in words):
        raise InputError("--weights takes whole numbers below 2^63, with commas between them.")
    return list(map(int, words))
