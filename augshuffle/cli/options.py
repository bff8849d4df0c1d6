"""The options that several commands share."""

from typing import Annotated

from typer import Argument, Option

from augshuffle import times
from augshuffle.crypto.engine import Engine
from augshuffle.decoding.estimates import Adjustment
from augshuffle.errors import InputError

TaskPath = Annotated[str, Option("--task", metavar="FILE", help="The task.toml.")]
TaskPaths = Annotated[
    list[str], Option("--task", metavar="FILE", help="The task.toml. Repeat it for several tasks.")
]
SomeTasks = Annotated[
    list[str] | None,
    Option("--task", metavar="FILE", help="Repeatable. Default: every task approved in STATE."),
]
KeyPaths = Annotated[
    list[str], Option("--key", metavar="FILE", help="The collector.key. Repeat it with --task.")
]
Reports = Annotated[
    str, Option("--reports", metavar="REPORTS", help="The folder or URL of the report files.")
]
State = Annotated[
    str, Option("--state", metavar="STATE", help="The shuffler's private folder or URL.")
]
BatchesOut = Annotated[
    str, Option("--out", metavar="BATCHES", help="The folder or URL that the collector reads.")
]
ResultsOut = Annotated[
    str, Option("--out", metavar="RESULTS", help="The folder or URL for the histograms.")
]
Until = Annotated[
    str | None,
    Option("--until", metavar="TIME", help="Release what is due at this time. Default: now."),
]
Flush = Annotated[
    bool, Option("--flush", help="Release open windows too. Their later reports will be late.")
]
SkipDamaged = Annotated[
    bool, Option("--skip-damaged", help="Set damaged report files aside, and go on without them.")
]
SkipMissing = Annotated[
    bool, Option("--skip-missing", help="Go on without report files that are gone or have shrunk.")
]
HoldBelow = Annotated[
    float | None,
    Option(
        "--hold-below",
        metavar="PERCENT",
        help="Hold a window with under this share of the reports of comparable recent ones.",
    ),
]
MaxDummies = Annotated[
    float, Option("--max-dummies", metavar="N", help="The most dummies to allow for a window.")
]
AdjustmentChoice = Annotated[
    Adjustment, Option("--adjustment", help="How to make the column adjusted_frequency.")
]
EngineChoice = Annotated[
    Engine,
    Option(
        "--engine",
        help="The encryption engine. native is the fastest compiled one: ifma, or else rust.",
    ),
]
Topic = Annotated[str | None, Option("--topic", metavar="T", help="The Kafka topic.")]
KafkaOptions = Annotated[
    list[str] | None,
    Option("--kafka-option", metavar="KEY=VALUE", help="A librdkafka property. Repeatable."),
]
Json = Annotated[bool, Option("--json", help="Print the summary as JSON.")]
BeamArgs = Annotated[
    list[str] | None,
    Argument(metavar="[-- BEAM OPTIONS]", help="Such as --runner.", show_default=False),
]


def parse_properties(settings: list[str] | None) -> dict[str, str]:
    if not all("=" in setting for setting in settings or ()):
        raise InputError("Write each --kafka-option as key=value.")
    return dict(setting.split("=", 1) for setting in settings or ())


def parse_time(text: str | None) -> int | None:
    return None if text is None else times.read_moment(text)
