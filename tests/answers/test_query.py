"""The flags, columns and formats of `query`."""

import json
import subprocess
import sys
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pytest
from pyarrow import parquet

import augshuffle
from augshuffle.metrics import Category, Dimension, Metric, Number, String
from support.commands import invoke
from support.tasks import make_task

LEADING = ["metric", "start", "end", "reports"]
COUNT_COLUMNS = ["count", "stderr", "ci_low", "ci_high", "significant"]
OS = Dimension("os", ("Linux", "macOS", "(other)"))
TIER = Dimension("tier", ("free", "(other)"))


@pytest.fixture
def colours(publish):
    task = make_task()
    for window in (0, 1, 2, 4):
        publish(task, [100 * (window + 1), 50, 0, 7], window)
    return task


@pytest.fixture
def load_time(publish, metric_task):
    """Linux has 10,000 values from 0 to 10, macOS 30,000 from 10 to 20, and the rest none."""
    counts = np.zeros((3, 7), int)
    counts[0, :2], counts[1, 2:4], counts[1, 6] = 5000, 15000, 500
    return publish(metric_task(Metric(Number((0, 10, 20)), (OS,)), name="load-time"), counts)


def test_each_window_has_its_own_rows(colours, ask):
    rows, notes = ask()
    assert list(rows[0]) == [*LEADING, "item", *COUNT_COLUMNS]
    assert list(rows[0].values()) == [
        "colours", "2026-01-01T00:00:00Z", "2026-01-01T01:00:00Z", "157",
        "red", "100", "2.8", "94", "106", "true",
    ]  # fmt: skip
    assert [row["count"] for row in rows if row["item"] == "red"] == ["100", "200", "300", "500"]
    assert "1 window: there is no result from 2026-01-01T03:00:00Z to 2026-01-01T04:00:00Z" in notes


@pytest.mark.parametrize(
    ("flags", "expected", "gaps"),
    [
        ("--every all", [("00", "05", "1100")], 1),
        ("--every 2h", [("00", "02", "300"), ("02", "04", "300"), ("04", "06", "500")], 2),
        ("--every 2h --from 2026-01-01T00:30 --to 2026-01-01T03:00", [("01", "03", "500")], 0),
        ("--every 1d --to 2026-01-01T02:00", [("00", "02", "300")], 0),
        ("--every all --from 2025-12-31 --to 2026-01-01T02:00", [("00", "02", "300")], 1),
    ],
)
def test_spans(colours, ask, flags, expected, gaps):
    rows, notes = ask(*flags.split())
    reds = [row for row in rows if row["item"] == "red"]
    assert [(row["start"][11:13], row["end"][11:13], row["count"]) for row in reds] == expected
    assert notes.count("Missing") == gaps


def test_a_sum_of_four_windows_has_twice_the_error(colours, ask):
    assert ask("--every", "all")[0][0]["stderr"] == "5.6"


def test_breakdowns_are_summed_filtered_and_reordered(publish, metric_task, ask):
    counts = 100 * np.arange(12).reshape(3, 2, 2)
    publish(metric_task(Metric(Category(("a", "b"), None), (OS, TIER))), counts)

    def counted(flags):
        return [round(float(row["count"])) for row in ask(*flags.split())[0]]

    assert counted("") == counts.sum((0, 1)).tolist()
    assert counted("--by tier --by os") == counts.transpose(1, 0, 2).ravel().tolist()
    assert counted("--by tier --where os=MACOS") == counts[1].ravel().tolist()
    assert counted("--where os=Linux --where os=macOS") == counts[:2].sum((0, 1)).tolist()
    [first, _], _ = ask("--by", "os", "--where", "os=macOS", "--where", "tier=free")
    assert list(first) == [*LEADING, "os", "item", *COUNT_COLUMNS]
    assert (first["os"], first["count"], first["stderr"]) == ("macOS", "400", "2.8")


def test_a_numbers_statistics(load_time, ask):
    rows, _ = ask()
    assert list(rows[0]) == [*LEADING, "statistic", "value", "ci_low", "ci_high"]
    assert [(row["statistic"], round(float(row["value"]), 1)) for row in rows] == [
        ("count", 40_000), ("sum", 500_000), ("mean", 12.5), ("p50", 13.3), ("p90", 18.7),
        ("p99", 19.9), ("below", 0), ("above", 0), ("missing", 500),
    ]  # fmt: skip
    names = [row["statistic"] for row in ask("--quantiles", "0.07,0.999")[0]]
    assert names[3:-3] == ["p7", "p99.9"]


@pytest.mark.parametrize("share", [0.9, np.float32(0.9)])
def test_python_may_ask_for_one_quantile_without_a_list(load_time, results, share):
    statistics = augshuffle.query(results, by=None, quantiles=share)["statistic"].to_pylist()
    assert statistics[3:-3] == ["p90"]


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"strings": Path("watched.txt")}, "not a file"),
        ({"where": "os=Linux"}, "must be a dictionary"),
        ({"quantiles": "0.5,0.9"}, "cannot be '0.5,0.9'"),
    ],
)
def test_python_refuses_a_keyword_written_like_its_flag(load_time, results, keywords, cause):
    with pytest.raises(augshuffle.InputError, match=cause):
        augshuffle.query(results, **keywords)


def test_an_empty_group_has_no_mean_or_quantiles(load_time, ask):
    rows, _ = ask("--where", "os=(other)")
    empty = [row["statistic"] for row in rows if row["value"] == row["ci_low"] == ""]
    assert empty == ["mean", "p50", "p90", "p99"]


def test_buckets(load_time, ask):
    rows, _ = ask("--buckets")
    assert list(rows[0]) == [*LEADING, "low", "high", *COUNT_COLUMNS]
    assert [(row["low"], row["high"], row["count"]) for row in rows] == [
        ("0", "10", "10000"),
        ("10", "20", "30000"),
    ]


def test_listed_strings_are_estimated(publish, metric_task, ask, tmp_path):
    kind = String(16, 1 << 17, bytes(16))
    counts = np.zeros(kind.cells, int)
    counts[kind.path(b"crash")] = 1000
    publish(metric_task(Metric(kind), privacy=augshuffle.calibrate(8)), counts)
    rows, notes = ask()
    assert [row["item"] for row in rows] == ["crash"]
    assert "reports needed" in notes
    (tmp_path / "listed.txt").write_text("hang\ncrash\n")
    rows, _ = ask("--strings", tmp_path / "listed.txt")
    found = {row["item"]: float(row["count"]) for row in rows}
    assert found == pytest.approx({"hang": 0, "crash": 8000}, abs=80)
    (tmp_path / "listed.json").write_text('["hang", "crash"]')
    assert ask("--strings", tmp_path / "listed.json")[0] == rows


def test_an_unclear_file_of_strings_gets_a_hint_that_query_can_follow(colours, refusal, tmp_path):
    (tmp_path / "listed.csv").write_text("site,owner\nhang,ann\n")
    said = refusal("--strings", tmp_path / "listed.csv")
    assert "2 columns" in said and "one string to a line" in said and "--column" not in said


def test_every_format_and_python_give_the_same_rows(load_time, results, ask, tmp_path):
    table = augshuffle.query(results, metric="load_time", by=["os"], start=date(2026, 1, 1))
    assert table["start"][0].as_py() == datetime(2026, 1, 1, tzinfo=UTC)
    for name in ("a.parquet", "a.json", "a.csv"):
        ask("--by", "os", "--out", tmp_path / name)
    assert parquet.read_table(tmp_path / "a.parquet").equals(table)
    times = {"start": "2026-01-01T00:00:00Z", "end": "2026-01-01T01:00:00Z"}
    assert json.loads((tmp_path / "a.json").read_text()) == [r | times for r in table.to_pylist()]
    assert (tmp_path / "a.csv").read_text() == invoke("query", results, "--by", "os").stdout
    values = [float(row["value"]) if row["value"] else None for row in ask("--by", "os")[0]]
    assert values == table["value"].to_pylist()


def test_a_hyphen_is_standard_output(colours, ask, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert ask("--out", "-") == ask()


def test_labels_stay_text(publish, results, ask):
    labels = ["=1+1", "\x1b[2Jgone", 'a,"b"', "0272", "grün"]
    publish(make_task(items=labels), [9] * 5)
    assert [row["item"] for row in ask()[0]] == ["'=1+1", r"\x1b[2Jgone", *labels[2:]]
    shown = invoke("query", results, "--format", "table").stdout
    assert "\x1b" not in shown
    assert shown.splitlines()[5].split()[4:6] == ["grün", "9"]
    exact = json.loads(invoke("query", results, "--format", "json").stdout)
    assert [row["item"] for row in exact] == labels


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "several metrics: colours, load_time"),
        ("--metric colour", "Choose one of: colours, load_time"),
        ("--metric colours --buckets", "--buckets does not apply"),
        ("--metric colours --by os", "not broken down"),
        ("--metric colours --every 90m", "would split the window"),
        ("--metric colours --every weekly", "window, all, or a duration"),
        ("--metric colours --every 60M", "For a month or a year"),
        ("--metric colours --from 2027-01-01", "The results run from 2026-01-01T00:00:00Z"),
        ("--metric load-time --by country", "Choose one of: os"),
        ("--metric load_time --where os=Linus", "Did you mean 'Linux'?"),
        ("--metric load_time --where Linux", "country=JP"),
        ("--metric load_time --quantiles 99", "give 0.99"),
        ("--metric load_time --quantiles nan", "give 0.99"),
        ("--metric load_time --quantiles p50", "0.5,0.9,0.99"),
        ("--metric load_time --out collector.key", "never overwrites"),
        ("--metric load_time --out .", "is a folder"),
        ("--metric load_time --out totals.xlsx", "cannot write a .xlsx file"),
    ],
)
def test_a_bad_question_is_refused(colours, load_time, refusal, flags, cause):
    assert cause in refusal(*flags.split())


def test_beam_is_not_imported(load_time, results):
    script = (
        "import sys\nfrom augshuffle.cli import main\n"
        "try: main()\nfinally: assert 'apache_beam' not in sys.modules"
    )
    command = [sys.executable, "-c", script, "query", results]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("metric,start,end,reports,statistic,")
