"""An answer as a table, with a row for each group and label."""

import math
from collections.abc import Mapping, Sequence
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
    labels = {name: pa.array(each, pa.string()) for name, each in dimensions.items()}
    rows = len(next(iter(answer.labels.values())))
    shape = (*map(len, labels.values()), rows)
    columns = {name: _along(labels[name], axis, shape) for axis, name in enumerate(labels)}
    for name, values in answer.labels.items():
        array = pa.array(values, pa.string() if values.dtype == object else None)
        columns[name] = _along(array, len(labels), shape)
    for name, values in rounded(answer.figures).items():
        columns[name] = _figures(values.ravel())
    return pa.table(columns)


def _along(labels: pa.Array, axis: int, shape: tuple[int, ...]) -> pa.Array:
    if len(labels) == math.prod(shape):
        return labels
    indices = np.repeat(np.arange(shape[axis]), math.prod(shape[axis + 1 :]))
    return labels.take(np.tile(indices, math.prod(shape[:axis])))


def _figures(values: NDArray[Any]) -> pa.Array:
    is_absent = ~np.isfinite(values)
    return pa.array(values, mask=is_absent if is_absent.any() else None)
