"""What `status` tells a person, cron and Prometheus."""

import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from augshuffle import CollectorKey, approve, pipelines, times, write_reports
from support.commands import invoke
from support.site import Site
from support.tasks import HOUR, START, make_collection, make_reports, make_task


@pytest.fixture
def clock(monkeypatch):
    """Sets the time, in hours after the first window begins."""
    return lambda hours: monkeypatch.setattr(times, "now", lambda: START + int(hours * HOUR))


def status(state, *flags):
    return invoke("status", "--state", state, *flags)


def facts(state, *flags):
    return json.loads(status(state, "--json", *flags).stdout)


def timeline(site, *flags):
    [task] = facts(site.state, *flags)["tasks"]
    return [(row["status"], row["windows"], row["overdue"]) for row in task["windows"]]


def test_every_window_has_a_row_and_runs_are_folded(site, clock):
    clock(10.5)
    site.add([0], START + 3 * HOUR)
    site.shuffle()
    assert status(site.state, "--check").returncode == 0
    clock(1000.5)
    site.add([0], START + 20 * HOUR), site.add([0], START + 21 * HOUR)
    past = [("empty", 3, False), ("released", 1, False)]
    assert timeline(site) == [
        *past,
        ("empty", 6, False),
        ("pending", 988, True),
        ("pending", 2, False),
        ("open", 1, False),
    ]
    assert timeline(site, "--reports", site.reports) == [
        *past,
        ("empty", 16, False),
        *[("pending", 1, True)] * 2,
        ("empty", 978, False),
        ("open", 1, False),
    ]
    shown = status(site.state, "--reports", site.reports).stdout
    assert "20260101T200000Z and 1 more" in shown and shown.count("overdue") == 1
    ended = status(site.state, "--reports", site.reports, "--check")
    assert (ended.returncode, "2 overdue windows" in ended.stderr) == (1, True)
    assert status(site.state, "--check", "--overdue-after", "50d").returncode == 0


def test_check_fails_for_a_held_window_and_for_too_many_late_reports(tmp_path, clock):
    site = Site(tmp_path, min_reports=2)
    clock(1.5)
    site.add([0])
    site.shuffle()
    assert "too_few_reports" in status(site.state, "--check").stderr
    site.add([0] * 8)
    site.shuffle()
    site.add([0])
    check = "--reports", site.reports, "--check"
    ended = status(site.state, *check)
    assert (ended.returncode, "10.0% of the reports" in ended.stderr) == (1, True)
    assert status(site.state, *check, "--max-late", "10").returncode == 0


def test_skipped_windows_count_as_spent_and_tasks_add_up(site, clock):
    clock(2.5)
    invoke("approve", "--task", site.task_path, "--state", site.state, "--from", "now")
    [task] = facts(site.state)["tasks"]
    assert (task["released_windows"], task["spent_windows"]) == (0, 3)
    assert 2.9 < task["spent_epsilon"] <= 3
    approve(make_task(start=START + 2 * HOUR), state=site.state, not_before=times.now())
    assert 3.9 < facts(site.state)["total"]["epsilon"] <= 4
    assert "all 2 tasks together" in status(site.state).stdout


def test_a_collection_shows_what_is_left_and_warns_of_its_end(tmp_path, clock):
    collection = make_collection(CollectorKey.generate(), windows=6)
    path, state, reports = tmp_path / "collection.toml", tmp_path / "state", tmp_path / "reports"
    collection.save(path)
    clock(2.5)
    approve(collection, state=state)
    tasks = collection.tasks.values()
    write_reports(reports / "a.avro", [each for task in tasks for each in make_reports(task, [0])])
    pipelines.shuffle(collection, reports=reports, state=state, out=tmp_path / "batches")

    found = facts(state, "--task", path)
    [budget] = found["budgets"]
    assert len(found["tasks"]) == len(tasks)
    assert (budget["name"], budget["windows_left"]) == (collection.label, 4)
    assert found["tasks"][0]["spent_epsilon"] < budget["spent_epsilon"] < budget["epsilon"] / 3
    assert budget["left_epsilon"] == budget["epsilon"] - budget["spent_epsilon"]
    assert "4 of 6 windows are left" in status(state).stdout
    ended = status(state, "--check")
    assert (ended.returncode, "ends at 2026-01-01T06:00:00Z" in ended.stderr) == (0, True)
    assert status(state, "--check", "--warn-before", "3h").stderr == ""

    prune = "prune", "--state", state, "--task", path, "--reports", reports, "--json"
    clock(10**6)
    assert json.loads(invoke(*prune).stdout)["report_files"] == ["a.avro"]


@pytest.mark.parametrize(
    ("hours", "next_name", "exit_status", "said"),
    [
        (5, "another", 0, 1),
        (6, "another", 1, 1),
        (9, "another", 0, 0),
        (5, "editor", 0, 0),
        (6, "editor", 0, 0),
    ],
)
def test_an_end_is_told_once_and_only_while_nothing_carries_on(
    tmp_path, clock, hours, next_name, exit_status, said
):
    clock(hours)
    ending = make_collection(windows=6, name="editor")
    for each in ending, make_collection(start=START + 6 * HOUR, windows=99, name=next_name):
        approve(each, state=tmp_path)
    ended = status(tmp_path, "--check", "--warn-before", "3h", "--overdue-after", "1d")
    assert (ended.returncode, ended.stderr.count("no later window")) == (exit_status, said)
    gauge = f'task_end_timestamp_seconds{{task="{ending.label}"}}'
    assert (gauge in status(tmp_path, "--prometheus").stdout) == (next_name != "editor")


def test_prometheus_gets_the_same_as_gauges(site, clock):
    clock(5.5)
    site.add([0])
    (site.reports / "torn.avro").write_bytes(b"Obj")
    text = status(site.state, "--reports", site.reports, "--prometheus").stdout
    samples = [each for family in text_string_to_metric_families(text) for each in family.samples]
    values = {each.name.removeprefix("augshuffle_"): each.value for each in samples}
    assert {each.labels.get("task") for each in samples} == {None, site.task.label}
    assert (values["windows_held"], values["files_blocking"]) == (1, 1)
    assert (values["windows_empty_streak"], values["status_timestamp_seconds"]) == (4, times.now())
