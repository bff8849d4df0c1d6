"""From the settings of `init` to a task or a collection, and its key. Nothing is saved here."""

import re
from dataclasses import dataclass, field
from typing import cast

from augshuffle import times
from augshuffle.authoring.collections import make_collection
from augshuffle.authoring.keywords import labels_of
from augshuffle.authoring.kinds import KIND_SETTINGS, dimension_of, kind_from
from augshuffle.authoring.labels import OnNote, extent, read_labels
from augshuffle.authoring.metrics_file import (
    read_metrics_file,
    read_metrics_table,
    refuse_with_metrics,
)
from augshuffle.authoring.settings import Flags
from augshuffle.authoring.single import NoiseRequest
from augshuffle.crypto.keys import CollectorKey
from augshuffle.errors import InputError
from augshuffle.metrics import Dimension, Metric
from augshuffle.storage import Location, Where
from augshuffle.task import Collection, Schedule, Task
from augshuffle.task.accounting import Total, add_up
from augshuffle.values import Format, Hints, read_items

_USUAL_SUITE = "x25519"
_WITH_METRICS = ("metrics", "start", "name", "suite")


@dataclass(frozen=True)
class Draft:
    """What is about to be saved, and what to say of it. `InitSummary` describes the fields."""

    task: Task | Collection
    key: CollectorKey
    notes: list[str]
    lists_read: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    with_predecessor: Total | None = None


def draft_task(folder: Location, flags: Flags, after: Collection | Where | None) -> Draft:
    if after is not None:
        raise InputError("--after goes with --metrics.", "For a single task, use rotate.")
    notes, warnings = list[str](), list[str]()
    items = _items(flags, notes.append)
    kind_flags = {key: flags.raw(key) for key in KIND_SETTINGS}
    kind_flags |= {"items": items, "other": False if "no_other" in flags else None}
    kind = kind_from(Flags(**kind_flags), flags.get("users", int))
    request = _noise_request(flags)
    lists_read = [extent(items, "item")] if items else []
    by = _dimensions(flags, lists_read.append)
    metric = Metric(kind, by, None, flags.get("unit", str), flags.get("description", str))
    key = CollectorKey.generate(flags.get_or("suite", _USUAL_SUITE))
    task = Task(
        name=flags.get_or("name", _name_of(folder)),
        metric=metric,
        budget=request.budget,
        window=_schedule(flags),
        privacy=request.privacy_for(metric, warnings.append),
        public_key=key.public_key,
    )
    return Draft(task, key, notes, lists_read, warnings)


def draft_collection(folder: Location, flags: Flags, after: Collection | Where | None) -> Draft:
    refuse_with_metrics(flags.name(key) for key in flags if key not in _WITH_METRICS)
    notes, warnings = list[str](), list[str]()
    if isinstance(table := flags.raw("metrics"), dict):
        design = read_metrics_table(table, notes.append)
    else:
        design = read_metrics_file(flags.need("metrics", str), notes.append)
    old = after if after is None or isinstance(after, Collection) else Collection.load(after)
    usual_name, usual_suite = (
        (old.name, old.public_key.suite) if old else (_name_of(folder), _USUAL_SUITE)
    )
    key = CollectorKey.generate(flags.get("suite", str) or design.suite or usual_suite)
    name = flags.get("name", str) or design.name or usual_name
    start = flags.get("start", int)
    made = make_collection(design, name, key.public_key, warnings.append, start=start, after=old)
    total = None if old is None or made.succeeds else add_up([old, made])
    return Draft(made, key, notes, warnings=warnings, with_predecessor=total)


def _items(flags: Flags, on_note: OnNote) -> list[str] | None:
    if "items" not in flags:
        return None
    if not isinstance(where := flags.raw("items"), str):
        return labels_of(flags.need("items", list))
    hints = Hints(
        format=cast(Format, flags.get_or("format", "auto")),  # Hints checks it
        header=flags.get("header", bool),
        encoding=flags.get("encoding", str),
        sheet=flags.get("sheet", str),
    )
    column = str(flags.raw("column")) if "column" in flags else None
    return read_items(where, column, hints=hints, on_note=on_note)


def _dimensions(flags: Flags, on_note: OnNote) -> tuple[Dimension, ...]:
    by = flags.raw("by") or {}
    if not isinstance(by, dict) or not all(isinstance(each, str | list) for each in by.values()):
        raise InputError(
            "`by` must give the labels of each dimension.",
            'Write it like by={"os": ["Linux", "Windows"]}, or by={"os": "systems.txt"}.',
        )
    hints, dimensions = Hints(encoding=flags.get("encoding", str)), []
    for name, given in by.items():
        is_file = isinstance(given, str)
        labels = read_labels(given, name, on_note, hints) if is_file else labels_of(given)
        dimensions.append(dimension_of(name, labels))
    return tuple(dimensions)


def _noise_request(flags: Flags) -> NoiseRequest:
    if "epsilon" not in flags:
        raise InputError("--epsilon is missing.", "augshuffle plan helps to choose it.")
    return NoiseRequest(
        epsilon=flags.need("epsilon", float),
        delta=flags.get("delta", float),
        windows=flags.get("windows", int),
        mechanism=flags.get("mechanism", str),
        beta=flags.get("beta", float),
        calibration=flags.get_or("calibration", "exact"),
        users=flags.get("users", int),
        weights=flags.need_list("weights", int) if "weights" in flags else None,
    )


def _schedule(flags: Flags) -> Schedule:
    seconds = times.parse_duration(flags.get_or("window", "1d"))
    return Schedule(
        start=flags.get_or("start", Schedule(0, seconds).window_at(times.now())),
        seconds=seconds,
        grace_seconds=times.parse_duration(flags.get_or("grace", "10m")),
        min_reports=flags.get_or("min_reports", 1),
        count=flags.get("windows", int),
    )


def _name_of(folder: Location) -> str:
    words = re.findall(r"[a-z0-9]+", str(folder).rpartition("/")[2].lower())
    return "-".join(words)[:64] or "task"
