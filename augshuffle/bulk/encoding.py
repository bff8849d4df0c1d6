"""The cell of each report. It is `Metric.cell`, applied to whole columns."""

import re
import secrets
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from augshuffle.bulk.columns import Columns
from augshuffle.bulk.rows import Reporting
from augshuffle.bulk.summary import Misfits
from augshuffle.crypto.rows import Integers
from augshuffle.errors import InputError
from augshuffle.metrics import Kind
from augshuffle.metrics.metric import DRAW_BITS
from augshuffle.values import Input
from augshuffle.values.cells.numerals import StoredNumber

_WHOLE_WITH_A_COMMA = re.compile(r"-?(0|[1-9][0-9]*),00?")
"""Like 5,0. With three zeros it could be five thousand."""


def encode(
    reporting: Reporting, source: Input, columns: Columns, misfits: Misfits
) -> list[Integers]:
    """An array of cells for each task."""
    rows, picks = reporting.rows, reporting.picks.tolist()
    first, last = picks[0], picks[-1] + 1
    rows = rows._replace(
        columns=[column[first:last] for column in rows.columns],
        row_numbers=rows.row_numbers[first:last],
    )

    def cells_of(name: str, kind: Kind) -> Integers:
        place = columns.place_of_name(name)
        column = source.numbers(rows, place) if kind.value_type == "number" else rows.columns[place]
        with source.naming_the_file(rows.part):
            return _cells(kind, [column[at - first] for at in picks], name, misfits)

    dimensions = {one.name: one for task in columns.tasks for one in task.metric.by}
    labels = {name: cells_of(name, one.category) for name, one in dimensions.items()}
    return [
        np.ravel_multi_index(
            (
                *(labels[dimension.name] for dimension in task.metric.by),
                cells_of(task.metric_name, task.metric.kind),
            ),
            task.metric.shape,
        )
        for task in columns.tasks
    ]


def _cells(kind: Kind, values: Sequence[Any], name: str, misfits: Misfits) -> Integers:
    counts, meant = Counter(values), {}
    for value, count in counts.items():
        meant[value] = value
        if (reason := kind.misfit(value)) and _is_numbered_label(kind, value):
            # As for a client, the number 2 may mean the item 2.0.
            meant[value] = Decimal(value.replace(",", "."))
            reason = kind.misfit(meant[value])
        if reason:
            _refuse_if_it_has_no_cell(kind, value, name)
            misfits.add(name, reason, count, None if kind.value_type == "text" else value)
    if kind.tosses_coins:
        return np.fromiter(map(kind.cell, values, _draws(len(values))), np.int64, len(values))
    cell_of = {value: kind.cell(meant[value], 0.0) for value in counts}
    return np.fromiter(map(cell_of.__getitem__, values), np.int64, len(values))


def _is_numbered_label(kind: Kind, value: Any) -> bool:
    if kind.value_type != "label" or len(value) >= 18:
        return False
    return isinstance(value, StoredNumber) or bool(_WHOLE_WITH_A_COMMA.fullmatch(value))


def _refuse_if_it_has_no_cell(kind: Kind, value: object, name: str) -> None:
    try:
        kind.cell(value, 0.0)
    except InputError:
        raise InputError(
            f"The value {str(value)[:80]!r} is not an item of {name}, which has no other item. "
            "Nothing was written.",
            "Dropping it would show in the public number of reports. "
            "Mend it, or make a task without --no-other.",
        ) from None


def _draws(count: int) -> list[float]:
    """What `Metric.encode` draws, for many reports at once."""
    words = np.frombuffer(secrets.token_bytes(8 * count), np.uint64)
    draws: list[float] = ((words >> (64 - DRAW_BITS)) / 2**DRAW_BITS).tolist()
    return draws
