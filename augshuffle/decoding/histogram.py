"""What the collector learns of one window."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from augshuffle.crypto.rows import Integers
from augshuffle.decoding.contract import Answer, Question, Tally
from augshuffle.decoding.estimates import Adjustment, Estimates, estimate
from augshuffle.decoding.registry import decoder_for
from augshuffle.decoding.table import answer_table
from augshuffle.mechanisms.noise import Noise
from augshuffle.task import Task

COLUMNS = ("item", *(column.name for column in fields(Estimates)))
"""Of a plain list of items."""


@dataclass(frozen=True, eq=False, init=False)
class Histogram:
    """The counts of one window and the estimates that follow, all of which are safe to publish.

    Give either `counts` or `estimates`: each follows from the other.
    """

    task: Task = field(repr=False)
    window_start: int
    reports: int
    invalid: int
    """Ciphertexts that did not open, or named no cell."""
    counts: Integers = field(repr=False)
    """How many ciphertexts named each cell, dummies included."""
    adjustment: Adjustment = field(repr=False)

    def __init__(
        self,
        task: Task,
        window_start: int,
        reports: int,
        invalid: int,
        estimates: Estimates | None = None,
        *,
        counts: Integers | None = None,
        adjustment: Adjustment = "projection",
    ) -> None:
        if estimates is not None:
            seen = estimates.count * task.privacy.beta + task.privacy.dummies.mean
            counts = np.rint(seen).astype(np.int64)
            vars(self)["estimates"] = estimates
        if counts is None:
            raise TypeError("Histogram() needs counts or estimates")
        vars(self).update(task=task, window_start=window_start, reports=reports, invalid=invalid)
        vars(self).update(counts=counts, adjustment=adjustment)

    @cached_property
    def estimates(self) -> Estimates:
        """One entry for each cell."""
        return estimate(self.task.privacy, self.counts, self.reports, self.adjustment)

    def rows(self) -> list[dict[str, Any]]:
        """The rows of summary.json: for a plain list, one for each item."""
        if not is_plain_list(self.task):
            rows: list[dict[str, Any]] = decode_window(self, Question())[1].to_pylist()
            return rows
        columns = [getattr(self.estimates, name).tolist() for name in COLUMNS[1:]]
        lines = zip(self.task.items, *columns, strict=True)
        return [dict(zip(COLUMNS, line, strict=True)) for line in lines]


def decode_window(histogram: Histogram, question: Question) -> tuple[Answer, pa.Table]:
    """The answer for each of the window's groups, and its table."""
    metric, reports = histogram.task.metric, histogram.reports
    noise, counts = Noise.of(histogram.task.privacy), histogram.counts.reshape(metric.groups, -1)
    total = None if metric.by else valid_reports(noise, reports, histogram.invalid)
    tally = Tally(metric.kind, noise, counts, np.ones(len(counts), int), reports, total)
    answer = decoder_for(metric.kind).decode([tally], question)
    return answer, answer_table(answer, {each.name: each.labels for each in metric.by})


def valid_reports(noise: Noise, reports: int, invalid: int) -> int | None:
    """How many reports named a cell. Under sampling, only some invalid ones are seen."""
    return reports - invalid if noise.beta == 1 or not invalid else None


def is_plain_list(task: Task) -> bool:
    """Whether its results keep format 1, which has a row for each item and nothing else."""
    return bool(task.items) and not task.metric.by
