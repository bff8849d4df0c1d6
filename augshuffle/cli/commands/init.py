import re
from typing import Annotated

from typer import Argument, Context, Option

from augshuffle.authoring import api
from augshuffle.authoring.labels import files_by_dimension
from augshuffle.cli import descriptions, file_options, metric_options, options, output
from augshuffle.errors import InputError
from augshuffle.mechanisms.calibration import DEFAULT_DELTA
from augshuffle.mechanisms.cost import MAX_DUMMIES
from augshuffle.storage import Location, locate
from augshuffle.task.weaknesses import weaknesses


def init(
    context: Context,
    directory: Annotated[str, Argument(metavar="DIR", help="Where to put the task and its key.")],
    items: Annotated[
        str | None,
        Option(metavar="FILE", help="Count the items that FILE lists. - is standard input."),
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
        Option(
            metavar="FILE", help="For --metrics: the collection.toml that this one takes over from."
        ),
    ] = None,
    epsilon: metric_options.Epsilon = None,
    delta: metric_options.Delta = DEFAULT_DELTA,
    windows: metric_options.Windows = None,
    mechanism: Annotated[
        str,
        Option(
            metavar="M",
            help="The kind of noise: sageo, sgauss, sbin, s1geo or table. Default: sageo; s1geo "
            "for --strings; with --windows, the one with the least error.",
            show_default=False,
        ),
    ] = "sageo",
    beta: Annotated[
        float | None,
        Option(metavar="B", help="The share of reports that the shuffler keeps. Usually 1."),
    ] = None,
    calibration: Annotated[
        str, Option(metavar="C", help="exact gives the least noise. paper uses the paper's bounds.")
    ] = "exact",
    users: Annotated[
        int | None,
        Option(
            metavar="N", help="For s1geo and --strings: how many people you expect in a window."
        ),
    ] = None,
    weights: Annotated[
        str | None,
        Option(
            metavar="W0,W1,...",
            help="For --mechanism table: the relative chances of 0, 1, ... dummies in a cell.",
        ),
    ] = None,
    window: Annotated[
        str, Option(metavar="DURATION", help="The time that one result covers, like 1h or 7d.")
    ] = "1d",
    grace: Annotated[
        str, Option(metavar="DURATION", help="How long after its end a window still takes reports.")
    ] = "10m",
    start: Annotated[
        str | None,
        Option(metavar="TIME", help="When the first window starts. Default: the current window."),
    ] = None,
    min_reports: Annotated[
        int, Option(metavar="N", help="Do not release a window with fewer reports.")
    ] = 1,
    suite: Annotated[
        str, Option(metavar="S", help="The encryption: x25519, p256, mlkem768-x25519 or rsa2048.")
    ] = "x25519",
    no_other: Annotated[
        bool,
        Option(
            "--no-other", help="Add no (other) item. A value that is not listed is then an error."
        ),
    ] = False,
    name: Annotated[
        str | None, Option(metavar="N", help="The task's name. Default: the name of DIR.")
    ] = None,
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
    """Make a task, or a collection of tasks, and the collector's key.

    \b
    Examples:
      augshuffle init browser-share --items browsers.txt --epsilon 1 --window 1h
      augshuffle init page-load --range 1:60000 --scale log --unit ms --by os=os.txt --epsilon 1
      augshuffle init crash-site --strings --users 500000 --epsilon 1
      augshuffle init editor --metrics metrics.toml
    """
    # Only what was typed is passed on, as some defaults depend on the other flags.
    keywords = {name: context.params[name] for name in metric_options.typed(context)}
    keywords.pop("as_json", None)
    keywords |= {
        "range": metric_options.parse_range(keywords.pop("range_text", None)),
        "format": keywords.pop("file_format", None),
        "edges": metric_options.parse_edges(edges),
        "by": files_by_dimension(by) if by else None,
        "weights": None if weights is None else _whole_numbers(weights),
    }
    made = api.init(**keywords)
    if as_json:
        _print_facts(made)
    else:
        _describe(made, locate(directory))


def _print_facts(made: api.InitSummary) -> None:
    for warning in _warnings_about_flags(made):
        output.warn(warning)
    output.say_json(
        descriptions.facts(made.task)
        | {
            "task_file": made.task_file,
            "key_file": made.key_file,
            "warnings": made.warnings,
            "notes": made.notes,
            "in_all": descriptions.total_facts(made.with_predecessor),
        }
    )


def _describe(made: api.InitSummary, folder: Location) -> None:
    for warning in _warnings_about_flags(made):
        output.warn(warning)
    for note in (*made.notes, *made.lists_read):
        output.say(note)
    output.say(f"Made {descriptions.titled(made.task)}.")
    descriptions.describe(made.task)
    descriptions.describe_files(folder, made.task)
    if made.task.succeeds is not None:
        descriptions.describe_handover(made.task)
    if made.with_predecessor is not None:
        descriptions.describe_total(made.with_predecessor)


def _warnings_about_flags(made: api.InitSummary) -> list[str]:
    """All but the task's weaknesses, which are a part of its description."""
    return [warning for warning in made.warnings if warning not in weaknesses(made.task)]


def _whole_numbers(text: str) -> list[int]:
    words = text.replace(",", " ").split()
    if not all(re.fullmatch(r"[0-9]{1,19}", word) for word in words):
        raise InputError("--weights takes whole numbers below 2^63, with commas between them.")
    return list(map(int, words))
