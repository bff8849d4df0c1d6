"""`augshuffle.encrypt` in a host's process."""

import csv
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from enum import Enum

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from augshuffle import InputError, encrypt
from augshuffle.metrics import Category, Metric
from augshuffle.values import read_items
from support.sealed import cells_from, task_of
from support.tasks import ITEMS

TASK = task_of(Metric(Category(ITEMS, "(other)")))
VALUES = ["red", None, "blue"]
FRAME = pd.DataFrame({"id": [1, "b", 2.5], "c": VALUES})
DATA = {
    "list": lambda: VALUES,
    "generator": lambda: iter(VALUES),
    "records": lambda: FRAME.to_dict("records"),
    "columns": lambda: {"id": range(3), "c": VALUES},
    "array": lambda: np.array(VALUES),
    "frame": lambda: FRAME,
    "indexed frame": lambda: FRAME.set_index("c"),
    "series": lambda: FRAME["c"].astype("category"),
    "arrow table": lambda: pa.table({"c": VALUES}),
    "arrow stream": lambda: pa.table({"c": VALUES}).to_reader(2),
    "arrow array": lambda: pa.array(VALUES),
}


@pytest.mark.parametrize("name", DATA)
def test_values_in_memory(tmp_path, name):
    assert cells_from(DATA[name](), TASK, tmp_path) == [0, 3, 2]


Colour = Enum("Colour", {"RED": "red"})
TYPED = {
    "enum": ([Colour.RED, None], "red"),
    "NumPy scalars": ([np.True_, np.float32("nan")], "true"),
    "Arrow scalars": ([pa.scalar("red"), pa.scalar(None)], "red"),
    "nullable integers": (pd.array([5, None], "Int64"), "5"),
    "dates": (pd.to_datetime(["2026-01-02", None]), "2026-01-02"),
    "categorical dates": (pd.Categorical(pd.to_datetime(["2026-01-02", None])), "2026-01-02"),
    "NumPy dates": ([np.datetime64("2026-01-02"), None], "2026-01-02"),
    "periods": (pd.PeriodIndex(["2026-01", None], freq="M"), "2026-01"),
}


@pytest.mark.parametrize("name", TYPED)
@pytest.mark.parametrize("form", [list, pd.Series, lambda values: {"c": values}])
def test_a_typed_value_means_the_item_that_it_shows(tmp_path, name, form):
    values, item = TYPED[name]
    task = task_of(Metric(Category((item, "None", "nan", "<NA>", "(other)"), "(other)")))
    assert cells_from(form(values), task, tmp_path) == [0, 4]


def test_a_missing_value_does_not_respell_the_intervals_of_other_rows(tmp_path):
    task = task_of(Metric(Category(("(0, 30]", "(other)"), "(other)")))
    assert cells_from(pd.cut(pd.Series([20, None]), [0, 30]), task, tmp_path) == [0, 1]


@pytest.mark.parametrize("form", [pd.to_datetime, lambda texts: pd.PeriodIndex(texts, freq="h")])
def test_times_with_no_zone(tmp_path, form):
    frame = pd.DataFrame({"c": ["red"] * 2, "t": form(["2026-01-02 00:00", "2026-01-02 03:00"])})
    done = encrypt(frame, task=TASK, out=tmp_path, time_column="t")
    assert done.earliest_time == "2026-01-02T00:00:00Z"
    assert done.latest_time == "2026-01-02T03:00:00Z"


def test_times_keep_their_zone(tmp_path):
    frame = pd.DataFrame({"c": ["red"], "t": [pd.Timestamp("2026-01-02 09:00", tz="Asia/Tokyo")]})
    moment = datetime(2026, 1, 2, tzinfo=UTC)
    for options in ({"time_column": "t"}, {"time": moment}):
        done = encrypt(frame, task=TASK, out=tmp_path, **options)
        assert done.latest_time == "2026-01-02T00:00:00Z"


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        (["a.csv", "b.csv"], {}, "pathlib.Path"),
        ([("red", 1)], {}, "no column names"),
        ({"a": ["red"], "b": []}, {}, "differ in length"),
        ({"c": "red"}, {}, "must be a list"),
        (7, {}, "cannot be read"),
        ([], {}, "empty"),
        (["red"], {"decimal": ","}, "point, comma"),
    ],
)
def test_mistakes(tmp_path, values, options, cause):
    with pytest.raises(InputError, match=cause):
        encrypt(values, task=TASK, out=tmp_path, **options)


def test_runs_in_threads_neither_use_nor_change_the_hosts_settings(tmp_path):
    (tmp_path / "v.csv").write_text(f"id,c\n1,{'x' * 200_000}\n")
    book = openpyxl.Workbook()
    book.active.append(["c"])
    book.active.append(["red"])
    book.save(tmp_path / "v.xlsx")
    files, filters = [tmp_path / "v.csv", tmp_path / "v.xlsx"] * 2, list(warnings.filters)
    usual_limit = csv.field_size_limit(10)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda file: read_items(file, "c"), files))
    finally:
        hosts_limit = csv.field_size_limit(usual_limit)
    assert found == [["x" * 200_000], ["red"]] * 2
    assert (hosts_limit, warnings.filters) == (10, filters)


def test_the_command_needs_no_fcntl(site):
    (site.root / "v.txt").write_text("red\n")
    for name in ("old", "live"):
        (site.reports / f".{name}.augshuffle-partial").touch()
    os.utime(site.reports / ".old.augshuffle-partial", (0, 0))
    script = "import sys; sys.modules['fcntl'] = None; from augshuffle.cli import main; main()"
    places = "--task", site.task_path, "--out", site.reports, "--name", "day"
    subprocess.run(
        [sys.executable, "-c", script, "encrypt", site.root / "v.txt", *places], check=True
    )
    assert sorted(os.listdir(site.reports)) == [".live.augshuffle-partial", "day.avro"]  # noqa: PTH208
