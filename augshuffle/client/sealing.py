"""From a device's values to its reports for one window."""

from collections.abc import Collection, Iterable, Mapping

from augshuffle import times
from augshuffle.client.pinned import Pinned
from augshuffle.crypto.suites import PLAINTEXT_BYTES, suite_named
from augshuffle.errors import InputError
from augshuffle.reports import Report
from augshuffle.task.terms import TaskTerms

Labels = Mapping[str, object]
"""By the name of their dimension."""


def seal_reports(pinned: Pinned, value: object, by: Labels | None, time: int) -> list[Report]:
    """A collection gets a report for every metric, so that nobody sees which had a value."""
    by = {} if by is None else by
    if not isinstance(by, Mapping):
        raise InputError("`by` must be a dict of labels, by the name of their dimension.")
    window_start = _window_at(pinned, time)
    tasks = [pinned] if isinstance(pinned, TaskTerms) else pinned.tasks.values()
    dimensions = {dimension.name for task in tasks for dimension in task.metric.by}
    _refuse_unknown(by, dimensions, f"{pinned.name} has no dimension")
    if isinstance(pinned, TaskTerms):
        return [_seal(pinned, value, by, window_start)]
    if not isinstance(value, Mapping):
        raise InputError(f"{pinned.name} is a collection, so give a dict of values by name.")
    names = dimensions | pinned.tasks.keys()
    _refuse_unknown(value, names, f"{pinned.name} has no metric or dimension")
    labels = {**value, **by}
    return [
        _seal(task, value.get(name), labels, window_start) for name, task in pinned.tasks.items()
    ]


def _window_at(pinned: Pinned, time: int) -> int:
    schedule = pinned.window
    if time < schedule.start:
        first = times.format_time(schedule.start)
        raise InputError(f"Task {pinned.name} takes no reports before {first}.")
    if schedule.end is not None and time >= schedule.end:
        raise InputError(f"Task {pinned.name} ended at {times.format_time(schedule.end)}.")
    return schedule.window_at(time)


def _refuse_unknown(given: Iterable[object], names: Collection[str], lacks: str) -> None:
    """A wrong name is the programmer's error. It does not depend on anyone's value."""
    for name in given:
        if name not in names:
            raise InputError(f"{lacks} {name!r}.", f"It has: {', '.join(sorted(names)) or 'none'}.")


def _seal(task: TaskTerms, value: object, by: Labels, window_start: int) -> Report:
    key, cell = task.public_key, task.metric.encode(value, by)
    seal = suite_named(key.suite).sealer(key.raw, task.info(window_start))
    return Report(task.id, window_start, seal(cell.to_bytes(PLAINTEXT_BYTES)))
