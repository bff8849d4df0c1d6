import re
from collections.abc import Sequence
from typing import Annotated, NamedTuple

from typer import Argument, Context, Option

from augshuffle import times
from augshuffle.authoring.collections import make_collection
from augshuffle.authoring.labels import extent, read_dimensions
from augshuffle.authoring.metrics_file import read_metrics_file
from augshuffle.authoring.single import NoiseRequest
from augshuffle.cli import descriptions, file_options, metric_options, options, output
from augshuffle.crypto.keys import CollectorKey
from augshuffle.errors import InputError
from augshuffle.mechanisms.calibration import DEFAULT_DELTA
from augshuffle.mechanisms.cost import MAX_DUMMIES
from augshuffle.metrics import Metric
from augshuffle.storage import Location, locate
from augshuffle.task import Collection, Schedule, Task
from augshuffle.task.accounting import Total, add_up, check_budget, check_dummies
from augshuffle.task.folder import save_task_folder
from augshuffle.values import Hints, read_items


def init(
    context: Context,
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
    delta: Annotated[float, Option(metavar="D", help="For s1geo it is 0.")] = DEFAULT_DELTA,
    windows: metric_options.Windows = None,
    mechanism: Annotated[
        str,
        Option(
            metavar="M",
            help="sageo, sgauss, sbin, s1geo or table. Default: sageo; s1geo for --strings; "
            "with --windows, the one of least error.",
            show_default=False,
        ),
    ] = "sageo",
    beta: Annotated[
        float | None, Option(metavar="B", help="The share of reports that the shuffler keeps.")
    ] = None,
    calibration: Annotated[str, Option(metavar="C", help="exact or paper.")] = "exact",
    users: Annotated[
        int | None,
        Option(metavar="N", help="Reports expected in a window. It tunes s1geo and --strings."),
    ] = None,
    weights: Annotated[
        str | None,
        Option(metavar="W0,W1,...", help="For table: the odds of 0, 1, ... dummies for a cell."),
    ] = None,
    window: Annotated[str, Option(metavar="DURATION", help="A window's length.")] = "1d",
    grace: Annotated[str, Option(metavar="DURATION", help="The wait for late reports.")] = "10m",
    start: Annotated[
        str | None, Option(metavar="TIME", help="The first window. Default: the current one.")
    ] = None,
    min_reports: Annotated[int, Option(metavar="N", help="The fewest to release a window.")] = 1,
    suite: Annotated[
        str, Option(metavar="S", help="x25519, p256, mlkem768-x25519 or rsa2048.")
    ] = "x25519",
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
    folder, first, typed = (
        locate(directory),
        options.parse_time(start),
        metric_options.typed(context),
    )
    if metrics is not None:
        metric_options.refuse_beside_metrics(context, "directory", "after", "start", "name")
        chosen_suite = suite if "suite" in typed else None
        _finish(
            folder,
            _collection(metrics, after, name, folder, first, chosen_suite),
            max_dummies,
            as_json,
        )
        return
    if after is not None:
        raise InputError("--after goes with --metrics.", "For a single task, use rotate.")

    hints, notes = (
        Hints(format=file_format, header=header, encoding=encoding, sheet=sheet),
        list[str](),
    )
    labels = None if items is None else read_items(items, column, hints=hints, on_note=notes.append)
    flags = metric_options.kind_flags(
        range_text, edges, strings=strings, items=labels, other=False if no_other else None,
        scale=scale, buckets=buckets, max_length=max_length, cells=cells,
    )  # fmt: skip
    kind = metric_options.kind_from(flags, users)
    if epsilon is None:
        raise InputError("--epsilon is missing.", "augshuffle plan helps to choose it.")
    read = [extent(labels, "item")] if labels else []
    dimensions = read_dimensions(by or (), read.append, Hints(encoding=encoding))
    metric = Metric(kind, dimensions, None, unit, description)
    request = NoiseRequest(
        epsilon,
        delta if "delta" in typed else None,
        windows,
        mechanism if "mechanism" in typed else None,
        beta,
        calibration,
        users,
        None if weights is None else _whole_numbers(weights),
    )
    seconds, key = times.parse_duration(window), CollectorKey.generate(suite)
    if first is None:
        first = Schedule(0, seconds).window_at(times.now())
    task = Task(
        name=_name_of(folder) if name is None else name,
        metric=metric,
        budget=request.budget,
        window=Schedule(first, seconds, times.parse_duration(grace), min_reports, windows),
        privacy=request.privacy_for(metric),
        public_key=key.public_key,
    )
    _finish(
        folder, _Draft(task, key, notes, read, request.warnings(task.privacy)), max_dummies, as_json
    )


class _Draft(NamedTuple):
    """What is about to be saved, and what to say of it."""

    made: Task | Collection
    key: CollectorKey
    notes: Sequence[str]
    lists_read: Sequence[str] = ()
    warnings: Sequence[str] = ()
    total: Total | None = None


def _collection(
    metrics: str,
    after: str | None,
    name: str | None,
    folder: Location,
    start: int | None,
    suite: str | None,
) -> _Draft:
    notes: list[str] = []
    design = read_metrics_file(metrics, notes.append)
    old = None if after is None else Collection.load(after)
    usual_name, usual_suite = (
        (old.name, old.public_key.suite) if old else (_name_of(folder), "x25519")
    )
    key = CollectorKey.generate(suite or design.suite or usual_suite)
    name = name or design.name or usual_name
    made = make_collection(design, name, key.public_key, start=start, after=old)
    total = None if old is None or made.succeeds else add_up([old, made])
    return _Draft(made, key, notes, total=total)


def _finish(folder: Location, draft: _Draft, max_dummies: float, as_json: bool) -> None:
    made = draft.made
    check_dummies(made, max_dummies)
    check_budget(made)
    save_task_folder(folder, made, draft.key)
    for warning in draft.warnings:
        output.warn(warning)
    if as_json:
        facts = descriptions.facts(made) | descriptions.file_facts(folder, made)
        facts["warnings"] = [*draft.warnings, *facts["warnings"]]
        total = descriptions.total_facts(draft.total)
        output.say_json(facts | {"notes": draft.notes, "in_all": total})
        return
    for note in (*draft.notes, *draft.lists_read):
        output.say(note)
    output.say(f"Made {descriptions.titled(made)}.")
    descriptions.describe(made)
    descriptions.describe_files(folder, made)
    if made.succeeds is not None:
        descriptions.describe_handover(made)
    if draft.total is not None:
        descriptions.describe_total(draft.total)


def _name_of(folder: Location) -> str:
    words = re.findall(r"[a-z0-9]+", str(folder).rpartition("/")[2].lower())
    return "-".join(words)[:64] or "task"


def _whole_numbers(text: str) -> list[int]:
    words = text.replace(",", " ").split()
    if not all(re.fullmatch(r"[0-9]{1,19}", word) for word in words):
        raise InputError("--weights takes whole numbers below 2^63, with commas between them.")
    return list(map(int, words))
