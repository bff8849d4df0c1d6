"""A window's result: CSV for people, summary.json for programs, and the raw counts for `query`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from augshuffle.decoding import Memo, Question, decoder_for
from augshuffle.decoding.digits import rounded, rounded_shares
from augshuffle.decoding.histogram import COLUMNS, Histogram, decode_window, is_plain_list
from augshuffle.documents import to_json
from augshuffle.schemas.counts import COUNTS, counts_bytes
from augshuffle.schemas.list_summary import LIST_FORMAT
from augshuffle.schemas.spreadsheet import csv_bytes
from augshuffle.schemas.tables import CsvLines
from augshuffle.storage import Location
from augshuffle.task import Task
from augshuffle.times import window_label

RESULT_FORMAT = 2
HISTOGRAM, SUMMARY = "histogram.csv", "summary.json"
RESULT_FILES = (HISTOGRAM, SUMMARY)
"""Every finished result has these, whichever release wrote it. The summary is written last."""


class _Decoded(NamedTuple):
    csv_files: dict[str, bytes]
    summary: dict[str, Any]
    memo: Memo


def result_folder(results: Location, task: Task, window_start: int) -> Location:
    return results / task.label / window_label(window_start)


def write_result(
    histogram: Histogram, results: Location, on_progress: Callable[[float], object] | None = None
) -> None:
    task, is_list = histogram.task, is_plain_list(histogram.task)
    decoded = _plain_list(histogram) if is_list else _any_metric(histogram, on_progress)
    folder = result_folder(results, task, histogram.window_start)
    for name, data in decoded.csv_files.items():
        (folder / name).write(data)
    (folder / COUNTS).write(counts_bytes(histogram, decoded.memo))
    summary = {
        "task_id": task.id.hex(),
        "task": task.name,
        "window_start": histogram.window_start,
        "window_seconds": task.window.seconds,
        "reports": histogram.reports,
        "invalid": histogram.invalid,
        "epsilon": task.privacy.epsilon,
        "delta": task.privacy.delta,
        "mechanism": task.privacy.mechanism,
        "beta": task.privacy.beta,
        **decoded.summary,
    }
    (folder / SUMMARY).write(to_json(summary, LIST_FORMAT if is_list else RESULT_FORMAT))


def copy_result(source: Location, target: Location, task: Task) -> None:
    """From one window's folder to another, the summary last."""
    for name in (*decoder_for(task.metric.kind).files, COUNTS, SUMMARY):
        (target / name).write((source / name).read())


def _plain_list(histogram: Histogram) -> _Decoded:
    estimates = histogram.estimates
    places = len(str(histogram.reports)) + 2  # a hundredth of a report, as counts have
    columns = rounded(vars(estimates)) | {
        "frequency": np.round(estimates.frequency, places) + 0.0,
        "adjusted_frequency": rounded_shares(estimates.adjusted_frequency, places),
    }
    lines = zip(
        histogram.task.items, *(columns[name].tolist() for name in COLUMNS[1:]), strict=True
    )
    return _Decoded({HISTOGRAM: csv_bytes(COLUMNS, lines)}, {"rows": histogram.rows()}, {})


def _any_metric(histogram: Histogram, on_progress: Callable[[float], object] | None) -> _Decoded:
    task = histogram.task
    decoded = {
        name: decode_window(histogram, Question(**options, on_progress=on_progress))
        for name, options in decoder_for(task.metric.kind).files.items()
    }
    answer, table = next(iter(decoded.values()))
    summary = task.metric.tables(task.metric_name) | {
        "facts": dict(answer.facts),
        "rows": table.to_pylist(),
    }
    csv_files = {name: bytes(CsvLines().of(table)) for name, (_, table) in decoded.items()}
    return _Decoded(csv_files, summary, answer.memo)
