"""The options that several commands share."""

from typing import Annotated

from typer import Argument, Option

from augshuffle import times
from augshuffle.crypto.engine import Engine
from augshuffle.decoding.estimates import Adjustment
from augshuffle.errors import InputError

TaskPath = Annotated[
    str, Option("--task", metavar="FILE", help="The task.toml or collection.toml.")
]
TaskPaths = Annotated[
    list[str], Option("--task", metavar="FILE", help="A task.toml or collection.toml. Repeatable.")
]
SomeTasks = Annotated[
    list[str] | None,
    Option("--task", metavar="FILE", help="Only this task. Repeatable. Default: all in STATE."),
]
KeyPaths = Annotated[
    list[str], Option("--key", metavar="FILE", help="The collector.key. Give one for each --task.")
]
Reports = Annotated[
    str, Option("--reports", metavar="REPORTS", help="The folder or URL of the report files.")
]
State = Annotated[
    str,
    Option(
        "--state",
        metavar="STATE",
        help="The shuffler's private folder or URL, which holds the ledger.",
    ),
]
BatchesOut = Annotated[
    str,
    Option(
        "--out", metavar="BATCHES", help="The folder or URL to write batches to, for the collector."
    ),
]
ResultsOut = Annotated[
    str, Option("--out", metavar="RESULTS", help="The folder or URL to write results to.")
]
Until = Annotated[
    str | None,
    Option(
        "--until",
        metavar="TIME",
        help="Release only windows that are due at this time. Default: now.",
    ),
]
Flush = Annotated[
    bool,
    Option("--flush", help="Also release windows that are still open. Later reports are lost."),
]
SkipDamaged = Annotated[
    bool,
    Option("--skip-damaged", help="Release windows without the report files that are damaged."),
]
SkipMissing = Annotated[
    bool,
    Option("--skip-missing", help="Release windows even if report files are gone or have shrunk."),
]
HoldBelow = Annotated[
    float | None,
    Option(
        "--hold-below",
        metavar="PERCENT",
        help="Do not release a window with under this percentage of the usual number of reports.",
    ),
]
MaxDummies = Annotated[
    float,
    Option(
        "--max-dummies", metavar="N", help="Refuse settings that need more dummies in a window."
    ),
]
AdjustmentChoice = Annotated[
    Adjustment,
    Option(
        "--adjustment",
        help="How to make the column adjusted_frequency, which is never negative and sums to 1.",
    ),
]
EngineChoice = Annotated[
    Engine,
    Option(
        "--engine",
        help="The encryption code to use. auto picks the fastest. native means ifma or rust.",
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
    Argument(
        metavar="[-- BEAM OPTIONS]",
        help="Options for Apache Beam, such as --runner.",
        show_default=False,
    ),
]


def parse_properties(settings: list[str] | None) -> dict[str, str]:
    if not all("=" in setting for setting in settings or ()):
        raise InputError("Write each --kafka-option as key=value.")
    return dict(setting.split("=", 1) for setting in settings or ())


def parse_time(text: str | None) -> int | None:
    return None if text is None else times.read_moment(text)
