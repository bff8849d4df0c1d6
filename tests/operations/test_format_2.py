"""A collection of all three kinds of metric, and all that was stored for it, must keep opening."""

import json
import shutil
from pathlib import Path

import pytest

import augshuffle
from augshuffle import times
from augshuffle.client import transport
from augshuffle.crypto.engine import open_many
from augshuffle.crypto.rows import as_rows
from support.commands import invoke
from support.tasks import HOUR, START

FROZEN = Path(__file__).parents[1] / "fixtures" / "format-2"
TASK = "--task", "collection.toml"
SHUFFLE = "shuffle", *TASK, "--reports", "reports", "--state", "state", "--out", "batches"
COLLECT = "collect", *TASK, "--key", "collector.key", "--batches", "batches", "--out", "results"


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FROZEN, tmp_path / "site"))


def succeed(*arguments):
    ended = invoke(*arguments)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def first_windows_answers():
    def rows(metric, **options):
        return augshuffle.query("results", metric=metric, end=START + HOUR, **options).to_pylist()

    return (
        {row["item"]: row["count"] for row in rows("theme", where={"os": "macOS"})}
        | {row["statistic"]: row["value"] for row in rows("startup") if row["statistic"] == "mean"}
        | {row["item"]: row["count"] for row in rows("crash_site")}
    )


# The budget is so large that the frozen windows have no noise.
TRUTH = pytest.approx({"light": 20, "grün": 40, "(other)": 0, "mean": 400, "né": 120}, abs=0.5)


def test_the_results_give_answers_and_a_page():
    assert first_windows_answers() == TRUTH
    succeed("report", "results", "--out", "page.html")
    page = Path("page.html").read_text("utf-8")
    assert "grün" in page and "né" in page


def test_the_ledger_holds_the_pending_reports_count_and_the_batches_open():
    shutil.rmtree("results")
    succeed(*SHUFFLE)
    succeed(*COLLECT)
    assert first_windows_answers() == TRUTH
    tasks = json.loads(succeed("status", "--state", "state", "--json"))["tasks"]
    assert [[(each["status"], each["reports"]) for each in task["windows"]] for task in tasks] == [
        [("released", 120), ("released", 6)]
    ] * 3


def test_the_metrics_file_still_means_the_same():
    made = augshuffle.init("again", metrics="metrics.toml").task
    frozen = augshuffle.Collection.load("collection.toml")
    assert (made.budget, made.window) == (frozen.budget, frozen.window)
    assert made.tasks["theme"].metric == frozen.tasks["theme"].metric
    assert made.tasks["startup"].metric == frozen.tasks["startup"].metric


def test_a_device_sends_the_reports_that_it_kept(monkeypatch):
    sent = []
    monkeypatch.setattr(times, "now", lambda: START + HOUR + 60)
    monkeypatch.setattr(transport.Server, "send", lambda _, reports, *rest: sent.extend(reports))
    client = augshuffle.Client("collection.toml", server="http://127.0.0.1:9", state="device")
    assert client.submit({"theme": "light", "os": "Linux"}) is False

    task = augshuffle.Collection.load("collection.toml").tasks["theme"]
    [kept] = [report.ciphertext for report in sent if report.task_id == task.id]
    key = task.load_key("collector.key")
    [cell] = open_many(key, task.info(START + HOUR), as_rows(kept, len(kept)))
    assert (len(sent), cell) == (3, task.metric.encode("grün", {"os": "macOS"}))
