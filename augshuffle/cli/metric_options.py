"""The options that say what a task measures, for `init`, `plan` and `rotate`."""

from typing import Annotated

from typer import Context, Option

from augshuffle.authoring.metrics_file import refuse_with_metrics
from augshuffle.authoring.settings import Flags
from augshuffle.errors import InputError

Range = Annotated[
    str | None, Option("--range", metavar="LOW:HIGH", help="Measure a number in this range.")
]
Scale = Annotated[
    str | None, Option("--scale", metavar="S", help="For --range: linear (the default) or log.")
]
Buckets = Annotated[
    int | None,
    Option(
        "--buckets",
        metavar="N",
        help="For --range: how many buckets. Default: 100, or on a log scale 8 for each doubling.",
    ),
]
Edges = Annotated[
    str | None,
    Option("--edges", metavar="E0,E1,...", help="Measure a number, in buckets with these edges."),
]
Unit = Annotated[str | None, Option("--unit", metavar="U", help="A number's unit, such as ms.")]
Strings = Annotated[bool, Option("--strings", help="Find common strings that nobody has listed.")]
MaxLength = Annotated[
    int | None,
    Option(
        "--max-length", metavar="BYTES", help="For --strings: shorten longer strings. Default: 64."
    ),
]
Cells = Annotated[
    int | None,
    Option("--cells", metavar="D", help="For --strings: how many cells. Default: about --users."),
]
By = Annotated[
    list[str] | None,
    Option(
        "--by",
        metavar="NAME=FILE",
        help="Get answers for each label in FILE, like country=countries.txt. Repeatable.",
    ),
]
MetricsFile = Annotated[
    str | None,
    Option(
        "--metrics",
        metavar="FILE",
        help="A metrics.toml, which describes many metrics under one budget.",
    ),
]
Epsilon = Annotated[
    float | None,
    Option(
        "--epsilon",
        metavar="E",
        help="How much the results may reveal about one report. Smaller is safer, and noisier.",
    ),
]
Delta = Annotated[
    float,
    Option(
        "--delta",
        metavar="D",
        help="The allowance for rare bad luck in the guarantee. Only the mechanism s1geo gives 0.",
    ),
]
Windows = Annotated[
    int | None,
    Option(
        "--windows",
        metavar="K",
        help="End after K windows, and make --epsilon and --delta the total over all of them.",
    ),
]


def kind_flags(
    range_text: str | None, edges: str | None, *, strings: bool, **others: object
) -> Flags:
    return Flags(
        range=parse_range(range_text), edges=parse_edges(edges), strings=strings or None, **others
    )


def parse_range(text: str | None) -> list[float] | None:
    return None if text is None else _numbers(text.split(":"), "--range", "0:5000")


def parse_edges(text: str | None) -> list[float] | None:
    return None if text is None else _numbers(text.split(","), "--edges", "0,10,50,250")


def typed(context: Context) -> dict[str, str]:
    """The options that were given, not left at their defaults: each one's flag, by its name."""
    return {
        each.name: each.opts[0]
        for each in context.command.params
        if each.name and getattr(context.get_parameter_source(each.name), "name", "") != "DEFAULT"
    }


def refuse_beside_metrics(context: Context, *allowed: str) -> None:
    usable = (*allowed, "metrics", "suite", "max_dummies", "as_json")
    refuse_with_metrics(flag for name, flag in typed(context).items() if name not in usable)


def _numbers(words: list[str], flag: str, example: str) -> list[float]:
    try:
        return [float(word.replace("−", "-")) for word in words]
    except ValueError:
        raise InputError(f"{flag} takes plain numbers.", f"Write it like {example}.") from None
