"""Strings, from a window's counts to what `query` prints. Every test is seeded."""

import json

import pyarrow.parquet as pq
import pytest

import augshuffle
from augshuffle import calibrate
from augshuffle.decoding.histogram import Histogram
from augshuffle.decoding.string import effort
from augshuffle.metrics import Metric
from augshuffle.schemas.results import write_result
from augshuffle.storage import locate
from augshuffle.text import visible
from support.commands import invoke
from support.strings import KIND, made_up_words, tally_of
from support.tasks import HOUR, START

HOSTILE = {
    b"\x1b[2J\x1b]0;owned\x07": "\x1b[2J\x1b]0;owned\x07",
    b"=1+cmd|'/c calc'!A0": "=1+cmd|'/c calc'!A0",
    b'two\nlines, "quoted"': 'two\nlines, "quoted"',
    b"[bold red]<b>{0}%s": "[bold red]<b>{0}%s",
    b"nul\0\xe2\x80\xaeright": "nul\0\u202eright",
    b"bad\xff\xed\xa0\x80": "bad\\xff\\xed\\xa0\\x80",
    b"007": "007",
    b"": "",
}


@pytest.fixture
def collect(metric_task, results, monkeypatch):
    monkeypatch.setattr(effort, "_MOST_WORK", 50_000)
    task = metric_task(Metric(KIND), name="sites", privacy=calibrate(1, 0, "s1geo"))

    def collect(sent, window=0):
        tally = tally_of(sent, seed=window)
        histogram = Histogram(task, START + window * HOUR, tally.reports, 0, counts=tally.counts[0])
        write_result(histogram, locate(results))

    return collect


def test_found_strings_stay_text_in_every_format(collect, results, ask, tmp_path):
    collect(dict.fromkeys(HOSTILE, 3000))
    expected = set(HOSTILE.values())
    summary = json.loads(next(results.rglob("summary.json")).read_text())
    assert {row["item"] for row in summary["rows"]} == expected
    assert summary["facts"]["share_explained"] > 0.95

    printed = json.loads(invoke("query", results, "--format", "json").stdout)
    assert {row["item"] for row in printed} == expected
    invoke("query", results, "--out", tmp_path / "all.parquet")
    assert set(pq.read_table(tmp_path / "all.parquet")["item"].to_pylist()) == expected

    rows, notes = ask()
    assert {row["item"] for row in rows} == {
        f"'{text}" if text.startswith("=") else visible(text) for text in expected
    }
    assert "reports needed" in notes and "share explained" in notes

    table = invoke("query", results, "--format", "table").stdout
    assert all(line.isprintable() for line in table.splitlines())
    assert len(table.splitlines()) == 1 + len(HOSTILE)
    assert "[bold red]<b>{0}%s" in table and "\\x1b[2J" in table


def test_a_sum_of_windows_finds_what_no_window_does(collect, results, ask, tmp_path):
    rare = made_up_words(10)
    for window in range(7):
        collect({"common": 1000} | dict.fromkeys(rare, 45), window)
    assert [row["item"] for row in ask()[0]] == ["common"] * 7
    found = set(augshuffle.query(results, every="7h")["item"].to_pylist())
    assert found <= {"common", *rare} and len(found) >= 9

    (tmp_path / "list.txt").write_text(f"{rare[0]}\nunsent\n")
    sent, unsent = ask("--every", "all", "--strings", tmp_path / "list.txt")[0]
    assert float(sent["ci_low"]) <= 7 * 45 <= float(sent["ci_high"])
    assert (sent["significant"], unsent["significant"]) == ("true", "false")


def test_query_looks_up_what_an_earlier_window_found(collect, results, ask):
    collect({"a rather long name": 2000, "gone": 2000})
    collect({"a rather long name": 130}, window=1)
    assert json.loads(sorted(results.rglob("summary.json"))[1].read_text())["rows"] == []
    assert [row["item"] for row in ask("--from", "2026-01-01T01:00Z")[0]] == ["a rather long name"]
