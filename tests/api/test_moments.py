"""Every public function takes a time in the same forms."""

import inspect
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import augshuffle
from augshuffle import InputError, pipelines, times

NEW_YEAR = 1_767_225_600


@pytest.mark.parametrize(
    "moment",
    [
        NEW_YEAR + 0.5,
        np.int64(NEW_YEAR),
        "2026-01-01T09:00:00+09:00",
        date(2026, 1, 1),
        datetime(2026, 1, 1),  # noqa: DTZ001
        pd.Timestamp("2026-01-01 09:00", tz="Asia/Tokyo"),
        np.datetime64("2026-01-01T00:00:00", "ns"),
        pa.scalar(datetime(2026, 1, 1, tzinfo=UTC)),
    ],
    ids=repr,
)
def test_forms(moment):
    assert times.read_moment(moment) == NEW_YEAR


@pytest.mark.parametrize("moment", [pd.NaT, np.datetime64("NaT"), float("nan"), True, [], "soon"])
def test_what_is_not_a_time(moment):
    with pytest.raises(InputError, match="not a time"):
        times.read_moment(moment)


def test_no_function_takes_fewer_forms():
    functions = [augshuffle.init, augshuffle.approve, augshuffle.encrypt, augshuffle.query]
    functions += [pipelines.shuffle, pipelines.run, augshuffle.Client.report]
    for function in functions:
        parameters = inspect.signature(function).parameters
        names = parameters.keys() & {"start", "end", "not_before", "time", "until"}
        assert {parameters[name].annotation for name in names} == {times.Moment | None}
