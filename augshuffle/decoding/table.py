"""An answer as a table, with a row for each group and label."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from augshuffle.decoding.contract import Answer
from augshuffle.decoding.digits import rounded


def answer_table(answer: Answer, dimensions: Mapping[str, Sequence[str]]) -> pa.Table:
    """The groups are all combinations of the dimensions' labels, the last changing fastest.

    Figures are rounded. No answer and an open end are both null, as every format can say that.
    """
    rows = len(next(iter(answer.labels.values())))
    shape = (*map(len, dimensions.values()), rows)
    columns = {
        name: _label_column(tuple(labels), axis, shape)
        for axis, (name, labels) in enumerate(dimensions.items())
    }
    for name, labels in answer.labels.items():
        columns[name] = _label_column(tuple(labels.tolist()), len(dimensions), shape)
    for name, values in rounded(answer.figures).items():
        columns[name] = _figures(values.ravel())
    return pa.table(columns)


@lru_cache(maxsize=8)
def _label_column(labels: tuple[str | float, ...], axis: int, shape: tuple[int, ...]) -> pa.Array:
    """The label of each row, along one axis. Cached, as window after window has the same rows."""
    array = pa.array(labels, None if labels else pa.string())
    if len(labels) == math.prod(shape):
        return array
    indices = np.repeat(np.arange(shape[axis]), math.prod(shape[axis + 1 :]))
    return array.take(np.tile(indices, math.prod(shape[:axis])))


def _figures(values: NDArray[Any]) -> pa.Array:
    is_absent = ~np.isfinite(values)
    return pa.array(values, mask=is_absent if is_absent.any() else None)
