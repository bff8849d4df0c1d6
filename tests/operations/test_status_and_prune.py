import json
import os
import time

import pytest

from augshuffle import times
from augshuffle.release import delivery
from augshuffle.storage import LocalLocation
from support.commands import invoke
from support.site import Site, snapshot
from support.tasks import HOUR, START, make_reports, make_task

SECOND, THIRD, FOURTH = (START + hours * HOUR for hours in (1, 2, 3))
DAY = 86_400


def test_status_shows_each_window_and_the_budget(tmp_path, monkeypatch):
    site = Site(tmp_path, min_reports=2)
    monkeypatch.setattr(times, "now", lambda: FOURTH + 900)
    site.add([0] * 2), site.add([0] * 3, SECOND), site.add([0], THIRD)
    site.shuffle()
    site.add([0] * 4, FOURTH), site.add([0] * 5)
    (site.reports / "torn.avro").write_bytes(b"Obj")
    before = snapshot(site.root)

    ended = invoke("status", "--state", site.state, "--reports", site.reports, "--json")
    [task] = json.loads(ended.stdout)["tasks"]
    assert [(each["status"], each["reports"], each["late"]) for each in task["windows"]] == [
        ("released", 2, 5),
        ("released", 3, 0),
        ("pending", 1, 0),
        ("open", 4, 0),
    ]
    first = task["windows"][0]
    assert first["released_at"] == FOURTH + 900
    assert site.task_state.staging(START, first["run"]).is_folder()
    assert 1.9 < task["spent_epsilon"] <= 2 and task["spent_delta"] == 2e-12
    assert [(file["name"], file["set_aside"]) for file in task["damaged"]] == [("torn.avro", False)]

    shown = invoke("status", "--state", site.state, "--task", site.task_path).stdout
    assert first["run"] in shown and "pending" in shown and "epsilon = 2" in shown
    assert snapshot(site.root) == before


@pytest.mark.parametrize("command", ["status", "prune"])
def test_a_mistyped_state_is_an_error(site, command):
    for wrong in (site.root / "mistyped", site.reports):
        assert invoke(command, "--state", wrong).returncode == 2
    assert not (site.root / "mistyped").exists()


def prune(site, *flags):
    ended = invoke("prune", "--state", site.state, "--reports", site.reports, "--json", *flags)
    assert ended.returncode == 0, ended.stderr
    return json.loads(ended.stdout)


def test_prune_deletes_only_what_no_run_can_need(tmp_path, monkeypatch):
    site = Site(tmp_path, min_reports=2)
    released = make_reports(site.task, [0] * 2)
    future = site.task.window.window_at(int(time.time()) + 100 * DAY)
    site.write(released, "released.avro")
    site.write(released + make_reports(site.task, [0], SECOND), "pending.avro")
    site.write(released + make_reports(site.task, [0], future), "early.avro")
    site.write(released + make_reports(make_task(), [0]), "foreign.avro")
    site.write(released, "journal.avro")
    (site.reports / "journal.avro").rename(site.reports / "journal.avro.open")
    (site.reports / "damaged.avro").write_bytes((site.reports / "released.avro").read_bytes()[:-9])
    (site.reports / "notes.txt").write_text("not ours")
    site.shuffle(skip_damaged=True)
    site.add([0], name="late.avro")
    before = snapshot(site.root)

    assert prune(site)["bytes_freed"] == 0
    monkeypatch.setattr(times, "now", lambda: int(time.time()) + 8 * DAY)
    assert prune(site, "--retention", "9d")["bytes_freed"] == 0
    planned = prune(site, "--dry-run")
    assert snapshot(site.root) == before
    assert prune(site) == planned | {"dry_run": False}
    gone = before.keys() - snapshot(site.root).keys()
    assert {name for name in gone if "/staging/" not in name} == {
        "reports/released.avro",
        "reports/late.avro",
    }
    assert not list(site.state.rglob("shard-*"))
    assert planned["bytes_freed"] == sum(len(before[name]) for name in gone)

    published = snapshot(site.batches)
    site.add([0], SECOND)
    summary = site.shuffle()
    assert ([each.reports for each in summary.released], summary.problems) == ([2], [])
    assert snapshot(site.batches).items() > published.items()


def test_prune_keeps_a_window_that_is_committed_and_not_yet_published(site, monkeypatch):
    site.add([0])
    with monkeypatch.context() as crashed:
        crashed.setattr(times, "now", lambda: int(time.time()) - 8 * DAY)
        crashed.setattr(delivery, "publish", lambda *_: None)
        site.shuffle()
    assert "committed" in invoke("status", "--state", site.state).stdout
    assert prune(site, "--retention", "0")["bytes_freed"] == 0
    site.shuffle()
    assert prune(site)["bytes_freed"] == 0  # the retention runs from now, not from the commit
    assert len(prune(site, "--retention", "0")["report_files"]) == 1


def test_prune_reads_a_file_before_it_deletes_it(site, monkeypatch):
    site.add([0] * 3, name="a.avro")
    site.shuffle()
    path = site.reports / "a.avro"
    stamp, size = path.stat().st_mtime_ns, path.stat().st_size
    path.unlink()
    site.add([0] * 3, SECOND, name="a.avro")
    os.utime(path, ns=(stamp, stamp))
    assert path.stat().st_size == size
    with monkeypatch.context() as fooled:
        fooled.setattr("augshuffle.release.catalog_file.KnownFile.describes", lambda *_: True)
        assert prune(site, "--retention", "0")["report_files"] == []
    assert [each.window_start for each in site.shuffle().released] == [SECOND]


def test_prune_deletes_what_a_killed_writer_left_and_spares_a_living_one(site):
    abandoned = site.reports / ".0123.augshuffle-partial"
    abandoned.write_bytes(b"reports")
    prune(site, "--dry-run")
    assert abandoned.exists()
    with LocalLocation(site.reports / "a.avro").writing():
        prune(site)
    assert [path.name for path in site.reports.iterdir()] == ["a.avro"]


def rows(site, *flags):
    [task] = json.loads(invoke("status", "--state", site.state, "--json", *flags).stdout)["tasks"]
    return [(each["status"], each["reports"], each["late"]) for each in task["windows"]]


def test_prune_deletes_the_reports_of_skipped_windows(site):
    site.add([0] * 3, name="skipped.avro"), site.add([0], SECOND)
    invoke("approve", "--task", site.task_path, "--state", site.state, "--from", "2026-01-01T00:30")
    assert prune(site)["report_files"] == []
    assert prune(site, "--retention", "0")["report_files"] == ["skipped.avro"]
    assert rows(site)[0] == ("skipped", 3, 0)


def test_late_counts_outlive_a_prune_that_is_killed_half_way(site, monkeypatch):
    site.add([0] * 4, name="a.avro")
    site.shuffle()
    site.add([0] * 2, name="b.avro"), site.add([0] * 3, name="c.avro")
    site.shuffle()

    def die_at_c(file):
        if file.path.name == "c.avro":
            raise OSError
        file.path.unlink()

    with monkeypatch.context() as killed:
        killed.setattr(LocalLocation, "delete", die_at_c)
        invoke("prune", "--state", site.state, "--reports", site.reports, "--retention", "0")
    assert [path.name for path in site.reports.iterdir()] == ["c.avro"]
    for _ in range(2):
        assert rows(site)[0] == rows(site, "--reports", site.reports)[0] == ("released", 4, 5)
        assert site.shuffle().problems == []
        prune(site, "--retention", "0")
    assert not list(site.reports.iterdir())
