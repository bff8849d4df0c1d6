"""Encrypting with a task of any kind, and opening what was written."""

from collections import Counter

import fastavro

import augshuffle
from augshuffle import CollectorKey, calibrate
from augshuffle.crypto.engine import open_many
from augshuffle.crypto.rows import as_rows
from augshuffle.task import load_tasks
from support.tasks import START, make_task

KEY = CollectorKey.generate()
PRIVACY = calibrate(1.0)


def task_of(metric, **changes):
    return augshuffle.Task(
        **{"name": "values", "window": make_task(KEY, privacy=PRIVACY).window} | changes,
        metric=metric,
        privacy=PRIVACY,
        public_key=KEY.public_key,
    )


def opened(file, task):
    """For each metric, its reports' windows and cells, in the file's order."""
    tasks = {one.id: one for one in load_tasks(task)}
    found = {one.metric_name: [] for one in tasks.values()}
    with open(file, "rb") as stream:  # noqa: PTH123
        for report in fastavro.reader(stream):
            one, window, sealed = (
                tasks[report["task_id"]],
                report["window_start"],
                report["ciphertext"],
            )
            [cell] = open_many(KEY, one.info(window), as_rows(sealed, len(sealed)))
            found[one.metric_name].append((window, int(cell)))
    return found


def cells_from(values, task, out, **options):
    """The cells of a lone task's reports."""
    options = options if "time_column" in options else {"time": START} | options
    summary = augshuffle.encrypt(values, task=task, out=out, **options)
    return [cell for _, cell in opened(summary.file, task)[task.metric_name]]


def items_from(values, task, out, **options):
    return Counter(task.items[cell] for cell in cells_from(values, task, out, **options))
