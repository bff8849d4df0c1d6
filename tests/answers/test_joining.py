"""Tasks that share a metric's name, such as a task and its rotations."""

import shutil

import numpy as np
import pytest

from augshuffle import calibrate
from augshuffle.metrics import Category, Dimension, Metric, Number
from support.tasks import HOUR, make_task

YES = Category(("yes",), None)


def by_os(*labels):
    return Metric(YES, (Dimension("os", (*labels, "(other)")),))


def marked(rows, label="item"):
    return [(row[label], round(float(row["count"])), row["partial"]) for row in rows]


def test_a_grown_list_is_joined_by_label_and_marked(publish, ask):
    publish(make_task(items=["red", "teal", "(other)"]), [100, 20, 30], 0)
    publish(make_task(items=["blue", "red", "(other)"]), [40, 200, 5], 1)
    rows, notes = ask("--every", "all")
    assert marked(rows) == [
        ("blue", 40, "true"), ("red", 300, "false"), ("(other)", 35, "false"), ("teal", 20, "true"),
    ]  # fmt: skip
    assert [row["stderr"] for row in rows[:2]] == ["2.8", "3.96"]
    assert "lists differ" in notes
    assert "partial" not in ask()[0][0]


def test_a_new_dimension_counts_as_other_before_it_existed(publish, metric_task, ask):
    publish(metric_task(Metric(YES)), [1000], 0)
    publish(metric_task(by_os("Linux")), [200, 30], 1)
    publish(metric_task(by_os("BSD", "Linux")), [7, 400, 50], 2)
    assert marked(ask("--every", "all", "--by", "os")[0], "os") == [
        ("BSD", 7, "true"), ("Linux", 600, "true"), ("(other)", 1080, "false"),
    ]  # fmt: skip
    assert [row["count"] for row in ask("--every", "all")[0]] == ["1687"]
    assert marked(ask("--every", "all", "--where", "os=Linux")[0]) == [("yes", 600, "true")]
    rows, notes = ask("--where", "os=Linux")
    assert [row["count"] for row in rows] == ["200", "400"]
    assert "partial" not in rows[0] and not notes
    assert [row["count"] for row in ask("--where", "os=BSD", "--by", "os")[0]] == ["7"]


def test_two_tasks_in_one_window_are_added_up(publish, ask):
    publish(make_task(), [100, 0, 0, 0])
    publish(make_task(privacy=calibrate(1, beta=0.5)), [200, 0, 0, 0])
    rows, notes = ask()
    assert (len(rows), rows[0]["reports"]) == (4, "300")
    assert float(rows[0]["count"]) == pytest.approx(300, abs=1)
    assert "both have results at 2026-01-01T00:00:00Z" in notes


def test_a_copied_window_is_not_counted_twice(publish, results, refusal):
    shutil.copytree(publish(make_task(), [1, 2, 3, 4]).path, results / "copy")
    assert "results for the same window" in refusal()


def test_windows_of_different_lengths_join_where_they_fit(publish, metric_task, ask, refusal):
    hourly = metric_task(Metric(YES))
    publish(hourly, [10], 0)
    publish(hourly, [20], 1)
    publish(metric_task(Metric(YES), seconds=2 * HOUR), [400], 1)
    rows, notes = ask("--every", "2h")
    assert ([row["count"] for row in rows], notes) == (["30", "400"], "")
    assert [row["end"][11:13] for row in ask()[0]] == ["01", "02", "04"]
    assert "would split the window" in refusal("--every", "1h")


def test_numbers_with_other_edges_are_not_added_up(publish, metric_task, ask, refusal):
    publish(metric_task(Metric(Number((0, 10)))), [500, 500, 0, 0, 0], 0)
    publish(metric_task(Metric(Number((0, 20)))), [500, 500, 0, 0, 0], 1)
    assert [row["value"] for row in ask()[0] if row["statistic"] == "mean"] == ["5", "10"]
    assert "different edges" in refusal("--every", "all")


@pytest.mark.parametrize(
    ("later", "cause"),
    [(Metric(YES), "differ in type"), (Metric(Number((0, 10)), unit="s"), "differ in unit")],
)
def test_other_metrics_under_one_name_are_refused(publish, metric_task, ask, refusal, later, cause):
    publish(metric_task(Metric(Number((0, 10)), unit="ms")), np.ones(5, int), 0)
    publish(metric_task(later), np.ones(later.cells, int), 1)
    assert cause in refusal()
    assert ask("--from", "2026-01-01T01:00")[0]
