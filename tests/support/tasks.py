"""Small tasks and their reports."""

from dataclasses import replace

import numpy as np

from augshuffle import CollectorKey, Report, Schedule, Task, calibrate
from augshuffle.crypto.engine import open_many, seal_many
from augshuffle.crypto.rows import as_rows
from augshuffle.metrics import Category, Dimension, Metric, Number
from augshuffle.task import Budget, Collection

START = 1_767_225_600  # 2026-01-01T00:00:00Z
HOUR = 3600
ITEMS = ("red", "green", "blue", "(other)")


def make_task(key=None, *, items=ITEMS, privacy=None, start=START, min_reports=1, **changes):
    """An hourly task with ten minutes of grace."""
    fields = {
        "name": "colours",
        "items": tuple(items),
        "other": "(other)" if "(other)" in items else None,
        "window": Schedule(start, HOUR, 600, min_reports),
        "privacy": privacy or calibrate(1.0),
        "public_key": (key or CollectorKey.generate()).public_key,
    }
    return Task(**fields | changes)


def make_collection(key=None, *, metrics=None, privacy=None, start=START, windows=6, name="editor"):
    """Hourly metrics, by default `theme` by `os`, and `startup`. It keeps to its budget.

    `metrics` maps names to Metrics. The budget is the plain sum, so nothing is slow to calibrate.
    """
    metrics = metrics or {
        "theme": Metric(
            Category(("light", "dark", "(other)"), "(other)"),
            by=(Dimension("os", ("Linux", "macOS", "(other)")),),
        ),
        "startup": Metric(Number((0, 100, 200, 500, 1000)), unit="ms"),
    }
    privacy, public_key = privacy or calibrate(1.0), (key or CollectorKey.generate()).public_key
    tasks = [
        Task(
            name=f"{name}-{metric_name.replace('_', '-')}",
            metric=replace(metric, name=metric_name),
            window=Schedule(start, HOUR, 600, 1, windows),
            privacy=privacy,
            public_key=public_key,
        )
        for metric_name, metric in metrics.items()
    ]
    releases = windows * len(tasks)
    budget = Budget(releases * privacy.epsilon, 2 * releases * privacy.delta, windows)
    return Collection.of(name, budget, tasks)


def make_reports(task, items, window_start=START):
    """One report for each item index."""
    rows = seal_many(task.public_key, task.info(window_start), np.array(items, np.int64))
    return [Report(task.id, window_start, row.tobytes()) for row in rows]


def cells_of(collection, key, reports):
    """For each metric, the cells that its reports open to."""

    def opened(task, report):
        rows = as_rows(report.ciphertext, len(report.ciphertext))
        return int(open_many(key, task.info(report.window_start), rows)[0])

    return {
        name: [opened(task, report) for report in reports if report.task_id == task.id]
        for name, task in collection.tasks.items()
    }
