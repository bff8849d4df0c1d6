import re
from typing import Annotated

from typer import Argument, Option

from augshuffle import times
from augshuffle.cli import file_options, options, output
from augshuffle.cli.summaries import describe_task, task_facts, task_files
from augshuffle.crypto.keys import CollectorKey
from augshuffle.errors import InputError
from augshuffle.mechanisms.calibration import DEFAULT_DELTA, calibrate
from augshuffle.mechanisms.cost import MAX_DUMMIES, check_cost
from augshuffle.metrics.labels import check_items
from augshuffle.storage import Location, locate
from augshuffle.task import OTHER, Schedule, Task
from augshuffle.task.folder import KEY_FILE, TASK_FILE, save_task_folder
from augshuffle.text import count
from augshuffle.values import Hints, read_items


def init(
    directory: Annotated[str, Argument(metavar="DIR", help="Where to put the task and its key.")],
    items: Annotated[
        str, Option(metavar="FILE", help="The values that clients may report; - is standard input.")
    ],
    epsilon: Annotated[float, Option(metavar="E", help="The privacy loss for one report.")],
    delta: Annotated[float, Option(metavar="D", help="Always 0 for s1geo.")] = DEFAULT_DELTA,
    mechanism: Annotated[str, Option(metavar="M", help="sageo, sbin, s1geo or table.")] = "sageo",
    beta: Annotated[
        float | None, Option(metavar="B", help="The share of reports that the shuffler keeps.")
    ] = None,
    calibration: Annotated[str, Option(metavar="C", help="exact or paper.")] = "exact",
    users: Annotated[
        int | None, Option(metavar="N", help="Reports expected in a window, to tune s1geo.")
    ] = None,
    weights: Annotated[
        str | None,
        Option(metavar="W0,W1,...", help="For table: the odds of 0, 1, ... dummies for an item."),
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
    """Make a task and the collector's key.

    \b
    Example:
      augshuffle init browser-share --items browsers.txt --epsilon 1 --window 1h
    """
    hints = Hints(format=file_format, header=header, encoding=encoding, sheet=sheet)
    notes: list[str] = []
    labels = read_items(items, column, hints=hints, on_note=notes.append)
    check_items(labels)
    extent = f"Read {count(len(labels), 'item')}, {labels[0][:60]!r} to {labels[-1][:60]!r}."
    if not no_other and OTHER not in labels:
        labels.append(OTHER)
    privacy = calibrate(
        epsilon,
        delta,
        mechanism,
        beta=beta,
        calibration=calibration,
        users=users,
        items=len(labels),
        weights=None if weights is None else _whole_numbers(weights),
    )
    check_cost(privacy, len(labels), max_dummies)
    seconds, first = times.parse_duration(window), options.parse_time(start)
    if first is None:
        first = Schedule(0, seconds).window_at(times.now())

    folder, key = locate(directory), CollectorKey.generate(suite)
    task = Task(
        name=_name_of(folder) if name is None else name,
        items=tuple(labels),
        other=None if no_other else OTHER,
        window=Schedule(first, seconds, times.parse_duration(grace), min_reports),
        privacy=privacy,
        public_key=key.public_key,
    )
    save_task_folder(folder, task, key)
    if as_json:
        output.say_json(task_facts(task) | task_files(folder) | {"notes": notes})
    else:
        for note in (*notes, extent):
            output.say(note)
        output.say(f"Made task {task.label}.")
        describe_task(task)
        output.say(f"Publish {folder / TASK_FILE}. Keep {folder / KEY_FILE} to the collector.")


def _name_of(folder: Location) -> str:
    words = re.findall(r"[a-z0-9]+", str(folder).rpartition("/")[2].lower())
    return "-".join(words)[:64] or "task"


def _whole_numbers(text: str) -> list[int]:
    words = text.replace(",", " ").split()
    if not all(re.fullmatch(r"[0-9]{1,19}", word) for word in words):
        raise InputError("--weights takes whole numbers below 2^63, with commas between them.")
    return list(map(int, words))
