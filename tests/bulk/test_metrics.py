"""`encrypt` gives every kind of metric the cells that a client would."""

import json
import math
from collections import Counter

import pytest

from augshuffle import InputError, Schedule, encrypt
from augshuffle.bulk import encoding
from augshuffle.metrics import Category, Dimension, Metric, Number, String
from support.commands import invoke
from support.sealed import KEY, PRIVACY, cells_from, opened, task_of
from support.tasks import HOUR, START, make_collection

OS = Dimension("os", ("Linux", "macOS", "(other)"))
COUNTRY = Dimension("country", ("DE", "JP", "日本", "(other)"))
NUMBER = Number((0, 10, 100))
STRING = String(8, 1 << 17, bytes(16))
COLOUR = Category(("red", "2.0", "(other)"), "(other)")
COLLECTION = make_collection(KEY, privacy=PRIVACY)


@pytest.mark.parametrize(
    ("metric", "values"),
    [
        (Metric(NUMBER, (OS, COUNTRY)), [0, 2.5, 2.5, "7", 10, 99.9, -1, 1e9, math.inf, None, "x"]),
        (Metric(STRING), ["a", "a", "né", " b ", "", None, "much too long", 12]),
        (Metric(COLOUR, (COUNTRY, OS)), ["red", "RED", 2.0, "teal", None]),
    ],
)
def test_each_report_has_the_cell_of_metric_cell(tmp_path, monkeypatch, metric, values):
    groups = [("Linux", "JP"), ("macos", "日本"), (None, "DE"), ("BSD", None), ("Linux", "FR")]
    by = [dict(zip(("os", "country"), group, strict=True)) for group in groups]
    rows = [{"v": value, **labels} for value in values for labels in by]
    draws = [at * 0.618 % 1 for at in range(len(rows))]
    monkeypatch.setattr(encoding, "_draws", lambda count: draws[:count])
    expected = [metric.cell(row["v"], row, draw) for row, draw in zip(rows, draws, strict=True)]
    assert cells_from(rows, task_of(metric), tmp_path, column="v") == expected


@pytest.mark.parametrize(
    ("values", "options"), [([5] * 300, {}), ({"v": [5], "n": [300]}, {"count_column": "n"})]
)
def test_equal_values_each_toss_their_own_coin(tmp_path, values, options):
    """A fair coin leaves these bounds with probability below 1e-11."""
    cells = Counter(cells_from(values, task_of(Metric(NUMBER)), tmp_path, **options))
    assert cells.total() == cells[0] + cells[1] == 300
    assert 85 < cells[0] < 215


@pytest.fixture
def run(tmp_path):
    def run(task, content, *flags, name="v.csv"):
        (tmp_path / name).write_text(content)
        (tmp_path / "task.toml").write_text(task.to_toml())
        places = "--task", tmp_path / "task.toml", "--out", tmp_path / "reports"
        time = () if {"--time", "--time-column"} & {*flags} else ("--time", "2026-01-01")
        return invoke("encrypt", tmp_path / name, *places, *time, *flags, "--json")

    return run


def test_a_collection_is_read_from_the_columns_of_its_names(run):
    table = "id,Theme,ms,os\n1,dark,100,macOS\n2,,2000,Linux\n3,light,,BSD\n"
    done = run(COLLECTION, table, "--rename", "ms=startup")
    summary = json.loads(done.stdout)
    assert opened(summary["file"], COLLECTION) == {
        "theme": [(START, 4), (START, 2), (START, 6)],
        "startup": [(START, 1), (START, 9), (START, 10)],
    }
    assert (summary["rows"], summary["reports"]) == (3, 6)
    assert summary["misfits"]["startup"] == {"above the range": 1, "missing or not numbers": 1}
    assert "startup: 1 value was above the range." in done.stderr
    assert "os: 1 value off the list went to (other). The commonest: 'BSD' (1)." in done.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "no column 'startup'"),
        (("--column", "ms"), "the collection has 2 metrics"),
        (("--rename", "startup=ms"), "NAME is one of: theme, startup, os"),
        (("--rename", "ms"), "COLUMN=NAME"),
        (("--rename", "ms=startup", "--rename", "os=startup"), "Two columns"),
        (("--rename", "ms=startup", "--time", "2026-01-01T06:00"), "past the task's last window"),
        (("--rename", "ms=startup", "--time-column", "t"), "in row 3, is past the task's last"),
    ],
)
def test_mistakes_with_a_collection(run, tmp_path, flags, message):
    table = "theme,ms,os,t\ndark,1,Linux,2026-01-01T05:59:59\ndark,1,Linux,2026-01-01T06:00\n"
    done = run(COLLECTION, table, *flags)
    assert (done.returncode, message in done.stderr) == (2, True)
    assert not (tmp_path / "reports").exists()


def test_nothing_is_sealed_after_the_end_by_default(tmp_path):
    ended = task_of(Metric(COLOUR), window=Schedule(0, HOUR, count=2))
    with pytest.raises(InputError, match="past the task's last window"):
        encrypt(["red"], task=ended, out=tmp_path)


def test_strings_that_were_cut_are_counted_but_not_shown(run):
    done = run(task_of(Metric(STRING)), "a\nsecret and long\na\n", name="v.txt")
    assert done.stderr == "warning: 1 value was too long, and cut.\n"
