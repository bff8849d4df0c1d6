"""What the collector writes, and results that are old or damaged."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import augshuffle
from augshuffle import Task, calibrate
from augshuffle.metrics import Dimension, Metric, Number
from support.commands import invoke
from support.tasks import make_task

RELEASED = Path(__file__).parents[1] / "fixtures/format-1/site/results"


def csv_rows(location):
    return list(csv.DictReader(location.read().decode().splitlines()))


def test_numpy_alone_opens_the_counts(publish, metric_task):
    task = metric_task(Metric(Number((0, 1)), (Dimension("os", ("Linux", "(other)")),)))
    counts = np.arange(10).reshape(2, 5)
    with np.load((publish(task, counts, invalid=2) / "counts.npz").path) as stored:
        assert (stored["counts"] == counts + round(task.privacy.dummies.mean)).all()
        assert Task.from_toml(stored["task.toml"]) == task
        assert json.loads(stored["window.json"])["reports"] == 47


def test_a_list_keeps_format_1_with_only_meaningful_digits(publish):
    folder = publish(make_task(), [1204, 1204, 1204, 0])
    [released] = RELEASED.glob("*/*/summary.json")
    old, new = json.loads(released.read_text()), json.loads((folder / "summary.json").read())
    assert (new["format"], list(new), list(new["rows"][0])) == (1, list(old), list(old["rows"][0]))
    rows = csv_rows(folder / "histogram.csv")
    assert ",".join(rows[0].values()).startswith(
        "red,1204.0,0.333333,2.8,1198.0,1210.0,true,0.3333"
    )
    assert rows[3]["count"] == "0.0"
    assert sum(float(row["adjusted_frequency"]) for row in rows) == pytest.approx(1, abs=1e-12)


def test_a_number_has_statistics_and_buckets(publish, metric_task):
    folder = publish(
        metric_task(Metric(Number((0, 10)), unit="ms")), [750, 250, 0, 0, 3], invalid=9
    )
    statistics = {row["statistic"]: row["value"] for row in csv_rows(folder / "statistics.csv")}
    assert (statistics["count"], statistics["mean"], statistics["missing"]) == ("1000", "2.5", "3")
    assert [row["count"] for row in csv_rows(folder / "histogram.csv")] == ["1000"]
    summary = json.loads((folder / "summary.json").read())
    assert (summary["format"], summary["metric"]["unit"]) == (2, "ms")
    assert summary["rows"][2]["value"] == 2.5


def test_results_of_the_first_release_are_answered(results, ask):
    shutil.copytree(RELEASED, results)
    assert [(row["item"], row["count"], row["ci_low"], row["ci_high"]) for row in ask()[0]] == [
        ("red", "20", "17", "23"), ("grün", "9", "6", "12"), ("0272", "1", "-2", "4"),
        ("(other)", "0", "-3", "3"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("privacy", "slack"),
    [
        (calibrate(1, beta=0.7), 0),
        (calibrate(1, calibration="paper"), 0),
        (calibrate(1, mechanism="sbin"), 0),
        (calibrate(1, mechanism="s1geo", beta=0.5), 0),
        (calibrate(3, 0.2, "table", weights=[1, 4, 16, 4, 1]), 1),
    ],
)
def test_sums_of_old_results_are_those_of_their_raw_counts(publish, results, privacy, slack):
    task = make_task(privacy=privacy)
    folders = [publish(task, [500, 30, 3, 0], window) for window in range(3)]
    new = augshuffle.query(results, every="all").to_pydict()
    for folder in folders:
        (folder / "counts.npz").delete()
        old = augshuffle.query(results, every="all").to_pydict()
        assert (old["count"], old["stderr"]) == (new["count"], new["stderr"])
        assert old["ci_high"] == pytest.approx(new["ci_high"], abs=slack)


def test_frozen_results_of_format_2_are_answered():
    frozen = RELEASED.parents[2] / "results-2"
    [summary] = frozen.glob("*/*/summary.json")
    stored = json.loads(summary.read_text())["rows"]
    answers = augshuffle.query(frozen, by="os").to_pylist()
    assert [(row["os"], row["statistic"]) for row in answers] == [
        (row["os"], row["statistic"]) for row in stored
    ]
    assert [row["value"] for row in answers[:3]] == pytest.approx([1000, 12_500, 12.5], rel=0.01)


def test_damage_anywhere_in_the_counts_is_caught_or_harmless(publish, results):
    file = publish(make_task(), [5, 6, 7, 8]) / "counts.npz"
    sound, expected = file.read(), augshuffle.query(results)
    refused = 0
    for place in range(0, len(sound), 3):
        file.path.write_bytes(sound[:place] + bytes([sound[place] ^ 0x81]) + sound[place + 1 :])
        try:
            assert augshuffle.query(results).equals(expected)
        except augshuffle.InputError as error:
            assert "counts.npz" in error.cause and "run collect again" in error.hint
            refused += 1
    assert refused > len(sound) / 6


def test_a_window_in_the_wrong_folder_is_refused(publish, refusal):
    task = make_task()
    first, second = (publish(task, [1, 2, 3, 4], window) / "counts.npz" for window in (0, 1))
    first.write(second.read())
    assert "another task or window" in refusal()


def test_an_unfinished_window_is_left_out_and_named(publish, ask):
    task = make_task()
    publish(task, [1, 2, 3, 4], 0)
    (publish(task, [1, 2, 3, 4], 1) / "summary.json").delete()
    rows, notes = ask()
    assert len(rows) == 4
    assert "20260101T010000Z: it has no summary.json yet" in notes


def test_a_task_or_window_folder_may_be_given(publish):
    folder = publish(make_task(), [1, 2, 3, 4]).path
    for where in (folder.parent, folder, folder / "summary.json"):
        assert len(invoke("query", where).stdout.splitlines()) == 5
