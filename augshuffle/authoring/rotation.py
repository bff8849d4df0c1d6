"""The successor of a task or a collection: a new key, the same noise, and the same end."""

from collections.abc import Sequence
from dataclasses import replace

from augshuffle import times
from augshuffle.crypto.keys import PublicKey
from augshuffle.errors import InputError
from augshuffle.metrics import Category, Dimension, Metric
from augshuffle.metrics.labels import check_items
from augshuffle.task import Collection, Schedule, Task
from augshuffle.task.accounting import refuse_member, spent_before


def rotated(
    old: Task | Collection,
    public_key: PublicKey,
    *,
    start: int | None = None,
    items: Sequence[str] | None = None,
    by: Sequence[Dimension] = (),
) -> Task | Collection:
    """`items` replaces a category's list. Each of `by` replaces the dimension of its name.

    A single task also takes dimensions that it did not have.
    """
    refuse_member(old, "rotated")
    if len({dimension.name for dimension in by}) < len(by):
        raise InputError("A dimension is named twice.", "Name each one once.")
    if old.budget is None:
        moment = max(old.window.start, times.now() if start is None else start)
    else:
        moment = handover_time(old.window, start)
    window = remaining_schedule(old.window, moment)
    if isinstance(old, Collection):
        return _rotated_collection(old, public_key, window, items, by)
    metric = _relabelled(old.metric, by)
    metric = replace(metric, by=(*metric.by, *(each for each in by if each not in metric.by)))
    succeeds = None if old.budget is None else old.id
    task = replace(old, metric=metric, window=window, public_key=public_key, succeeds=succeeds)
    return task if items is None else _with_items(task, items)


def handover_time(window: Schedule, asked: int | None) -> int:
    """By default the next window: clients may have reported to the old task in this one."""
    if asked is not None:
        return max(window.start, asked)
    now = times.now()
    current = window.window_at(now)
    return current if window.has_ended(now) else max(window.start, current + window.seconds)


def remaining_schedule(window: Schedule, moment: int) -> Schedule:
    """From the window that holds `moment`, to the same end."""
    start = window.window_at(moment)
    if window.end is None:
        return replace(window, start=start)
    if start >= window.end:
        raise InputError(
            f"There are no windows left: the last one ends at {times.format_time(window.end)}.",
            "To carry on, start a new budget with init. It adds to what this one has spent.",
        )
    return replace(window, start=start, count=(window.end - start) // window.seconds)


def _rotated_collection(
    old: Collection,
    public_key: PublicKey,
    window: Schedule,
    items: Sequence[str] | None,
    by: Sequence[Dimension],
) -> Collection:
    hint = "Edit metrics.toml, and give it to init --metrics with --after this collection."
    if items is not None:
        raise InputError("--items cannot tell which of a collection's metrics is meant.", hint)
    known = {dimension.name for task in old.tasks.values() for dimension in task.metric.by}
    if unknown := [dimension.name for dimension in by if dimension.name not in known]:
        raise InputError(f"No metric of {old.label} has the dimension {unknown[0]}.", hint)
    tasks = [
        replace(task, metric=_relabelled(task.metric, by), window=window, public_key=public_key)
        for task in old.tasks.values()
    ]
    budget = replace(old.budget, spent=spent_before(old, window.start))
    return Collection.of(old.name, budget, tasks, old.id)


def _relabelled(metric: Metric, by: Sequence[Dimension]) -> Metric:
    new = {dimension.name: dimension for dimension in by}
    return replace(metric, by=tuple(new.get(dimension.name, dimension) for dimension in metric.by))


def _with_items(task: Task, items: Sequence[str]) -> Task:
    if not task.items:
        raise InputError(f"A {task.metric.kind.type} metric has no items.", "Leave --items out.")
    check_items(labels := tuple(items))
    if task.other is not None and task.other not in labels:
        labels += (task.other,)
    return replace(task, metric=replace(task.metric, kind=Category(labels, task.other)))
