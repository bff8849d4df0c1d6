"""metrics.toml: the file in which people declare their metrics and their budget."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from augshuffle import times
from augshuffle.authoring.kinds import RECIPES, dimension_of
from augshuffle.authoring.labels import OnNote, read_labels
from augshuffle.authoring.settings import Settings, suggestion
from augshuffle.crypto.suites import suite_named
from augshuffle.errors import InputError, reading
from augshuffle.mechanisms.calibration import DEFAULT_DELTA, check_users
from augshuffle.mechanisms.privacy import LAWS
from augshuffle.metrics import Dimension, Metric
from augshuffle.storage import Where, locate
from augshuffle.task import Budget, Schedule
from augshuffle.task.collection import MAX_METRICS
from augshuffle.task.model import check_name
from augshuffle.toml_text import read_toml_table

MAX_FILE_BYTES = 10**7
_TOP_KEYS = ("name", "window", "grace", "start", "users", "min_reports", "suite")
_METRIC_KEYS = ("type", "by", "unit", "description", "weight")
_LEAST_WEIGHT, _MOST_WEIGHT = 0.001, 1000
_MOST_RESERVE = 0.9


@dataclass(frozen=True)
class Design:
    """All that metrics.toml says. It has no key and no noise yet."""

    name: str | None
    metrics: dict[str, Metric]
    weights: dict[str, float]
    budget: Budget
    """Without its reserve, which needs figures that calibration works out."""
    reserve: float | None
    mechanism: str | None
    window: Schedule
    """Its start and count are not set: see `start` and `budget`."""
    start: int | None
    users: int | None
    suite: str | None


def read_metrics_file(
    where: Where, on_note: OnNote = lambda note: None, *, users: int | None = None
) -> Design:
    """`users` takes the place of the file's own figure."""
    location = locate(where)
    with reading("metrics file", location):
        with location.open() as file:
            data = file.read(MAX_FILE_BYTES + 1)
        if len(data) > MAX_FILE_BYTES:
            raise InputError(
                f"It is over {MAX_FILE_BYTES:,} bytes.", "Put long lists in files of their own."
            )
        top = Settings(read_toml_table(data, secret=b"secret_key" in data))
        if users is not None:
            check_users(users)
            top = top.having("users", users)
        return _design(top, _Lists(str(location), on_note))


def read_metrics_table(table: Mapping[str, Any], on_note: OnNote) -> Design:
    """What a metrics.toml in the working folder would hold, given as a dictionary."""
    return _design(Settings(table), _Lists("metrics.toml", on_note))


def refuse_with_metrics(flags: Iterable[str]) -> None:
    """A flag that was passed over in silence would leave a task other than the one asked for."""
    if flag := next(iter(flags), None):
        raise InputError(
            f"{flag} has no meaning with --metrics.",
            "Leave it out: the metrics file holds the settings.",
        )


@dataclass(frozen=True)
class _Lists:
    """A list is written out, or is the name of a file beside metrics.toml."""

    beside: str
    on_note: OnNote

    def read(self, settings: Settings, key: str, name: str) -> list[str]:
        if not isinstance(given := settings.raw(key), str):
            return settings.need_list(key, str)
        if not given.strip():
            raise settings.error(f"{settings.name(key)} must be a list, or the name of a file.")
        with settings.blaming(key):
            return read_labels(self._path(given), name, self.on_note)

    def _path(self, given: str) -> Where:
        if "://" in given:
            return given
        if "://" in self.beside:
            return f"{self.beside.rpartition('/')[0]}/{given}"
        return Path(self.beside).parent.absolute() / given


def _design(top: Settings, lists: _Lists) -> Design:
    if "format" in top and ("id" in top or "secret_key" in top):
        raise InputError("It is a file that init wrote.", "Give the metrics.toml that you wrote.")
    top.allow_only([*_TOP_KEYS, "budget", "dimensions", "metrics"])
    name, users, suite = top.get("name", str), top.get("users", int), top.get("suite", str)
    with top.blaming("name"):
        check_name("any" if name is None else name, "collection")
    with top.blaming("users"):
        check_users(users)
    with top.blaming("suite"):
        suite_named("x25519" if suite is None else suite)
    seconds = top.parsed("window", "1d", times.parse_duration)
    grace = top.parsed("grace", "10m", times.parse_duration)
    window = Schedule(0, seconds, grace, top.get_or("min_reports", 1))
    budget = top.table("budget")
    budget.allow_only(["epsilon", "delta", "windows", "reserve", "mechanism"])
    totals = _budget(budget), _reserve(budget), _mechanism(budget)

    declared, dimensions = top.table("metrics"), _dimensions(top, lists)
    tables = {key: declared.table(key) for key in declared}
    if not 1 <= len(tables) <= MAX_METRICS:
        raise declared.error(f"There must be from 1 to {MAX_METRICS} metrics, not {len(tables):,}.")
    metrics = {key: _metric(key, table, dimensions, users, lists) for key, table in tables.items()}
    used = {dimension.name for metric in metrics.values() for dimension in metric.by}
    for unused in sorted(dimensions.keys() - used):
        lists.on_note(f"The dimension {unused} is not used: no metric has it in 'by'.")
    weights = {key: _weight(table) for key, table in tables.items()}
    return Design(name, metrics, weights, *totals, window, _start(top), users, suite)


def _budget(table: Settings) -> Budget:
    epsilon, delta = table.need("epsilon", float), table.get_or("delta", DEFAULT_DELTA)
    windows = table.need("windows", int)
    with table.blaming():
        return Budget(epsilon, delta, windows)


def _reserve(table: Settings) -> float | None:
    reserve = table.get("reserve", float)
    if reserve is not None and not 0 <= reserve <= _MOST_RESERVE:
        raise table.error(f"'reserve' must be a share from 0 to {_MOST_RESERVE}, not {reserve:g}.")
    if reserve is not None and table.raw("delta") == 0:
        raise table.error("'reserve' needs a delta above 0.")
    return reserve


def _mechanism(table: Settings) -> str | None:
    mechanism = table.get("mechanism", str)
    if mechanism is not None and mechanism not in LAWS:
        raise table.error(f"Unknown 'mechanism' {mechanism[:80]!r}.", suggestion(mechanism, LAWS))
    return mechanism


def _start(top: Settings) -> int | None:
    start = top.raw("start")
    if isinstance(start, date):
        moment = start if isinstance(start, datetime) else datetime.combine(start, time())
        return times.to_seconds(moment)
    if start is not None and not isinstance(start, str):
        raise top.error("'start' must be a time.", "Write it like 2026-01-01T00:00:00Z.")
    return None if start is None else top.parsed("start", "", times.parse_time)


def _dimensions(top: Settings, lists: _Lists) -> dict[str, Dimension]:
    table = top.table("dimensions") if "dimensions" in top else Settings({})
    dimensions = {}
    for name in table:
        labels = lists.read(table, name, name)
        with table.blaming(name):
            dimensions[name] = dimension_of(name, labels)
    return dimensions


def _metric(
    name: str, table: Settings, dimensions: dict[str, Dimension], users: int | None, lists: _Lists
) -> Metric:
    if "type" not in table:  # a misspelling of it is the likelier fault
        table.allow_only([*_METRIC_KEYS, *(key for each in RECIPES.values() for key in each.keys)])
    if (kind_name := table.need("type", str)) not in RECIPES:
        raise table.error(f"Unknown 'type' {kind_name[:80]!r}.", suggestion(kind_name, RECIPES))
    recipe = RECIPES[kind_name]
    table.allow_only([*_METRIC_KEYS, *recipe.keys])
    if "items" in table:
        table = table.having("items", lists.read(table, "items", name))
    kind, by = recipe.make(table, users), _by(table, dimensions)
    unit, description = table.get("unit", str), table.get("description", str)
    if description is not None:
        description = re.sub(r"\s+", " ", description).strip()
    with table.blaming():
        return Metric(kind, by, name, unit or None, description or None)


def _by(table: Settings, dimensions: dict[str, Dimension]) -> tuple[Dimension, ...]:
    if (given := table.raw("by")) is None:
        return ()
    names = [given] if isinstance(given, str) else table.need_list("by", str)
    for name in names:
        if name not in dimensions:
            raise table.error(
                f"'by' names {name[:80]!r}, which is not in [dimensions].",
                suggestion(name, dimensions) or "List its labels there.",
            )
    return tuple(dimensions[name] for name in names)


def _weight(table: Settings) -> float:
    weight = table.get_or("weight", 1.0)
    if not _LEAST_WEIGHT <= weight <= _MOST_WEIGHT:
        raise table.error(f"'weight' must be from {_LEAST_WEIGHT} to {_MOST_WEIGHT}, not {weight}.")
    return weight
