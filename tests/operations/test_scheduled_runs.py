"""What `shuffle` and `collect` do from one run to the next."""

import json
import os
import shutil
from dataclasses import asdict, replace

import pytest

from augshuffle import Report, times
from augshuffle.release import delivery, survey
from augshuffle.release.inventory import look_at
from augshuffle.release.ledger import Ledger
from augshuffle.storage import locate
from support.commands import invoke
from support.site import Site, snapshot
from support.tasks import HOUR, START, make_reports, make_task

SECOND, THIRD, FOURTH = (START + hours * HOUR for hours in (1, 2, 3))


def starts(windows):
    return [window.window_start for window in windows]


def test_a_window_is_due_at_its_end_plus_the_grace_and_never_before_it_begins(site, monkeypatch):
    for start in (START, SECOND, THIRD):
        site.add([0], start)
    monkeypatch.setattr(times, "now", lambda: SECOND + 599)
    waiting = site.shuffle()
    assert (waiting.released, [held.reason for held in waiting.held_back]) == ([], ["open"] * 2)
    assert starts(site.shuffle(until=SECOND + 600).released) == [START]
    assert starts(site.shuffle(flush=True, until=FOURTH + HOUR).released) == [SECOND]
    monkeypatch.setattr(times, "now", lambda: THIRD)
    assert starts(site.shuffle(flush=True).released) == [THIRD]


def test_a_window_below_min_reports_stays_pending_with_its_reports(tmp_path):
    site = Site(tmp_path, min_reports=3)
    site.write(site.add([0, 1]))
    ended = invoke(*site.shuffle_args)
    assert "(2 reports): it has fewer reports than the task's min_reports" in ended.stdout
    site.add([2])
    site.shuffle()
    assert site.manifest()["reports"] == 3


def test_a_short_window_is_not_read_again_until_it_has_enough(tmp_path, monkeypatch):
    site, files, read = Site(tmp_path, min_reports=3), [], survey.read_part
    site.add([0, 1], name="short.avro")
    site.shuffle()
    monkeypatch.setattr(survey, "read_part", lambda f, p: files.append(p.file.name) or read(f, p))
    assert [held.reason for held in site.shuffle().held_back] == ["too_few_reports"]
    assert files == []
    site.add([0]), site.add([0] * 4, SECOND)
    summary = site.shuffle()
    assert {each.window_start: each.reports for each in summary.released} == {START: 3, SECOND: 4}
    assert summary.account.accepted == summary.account.total == 7


def test_a_file_set_aside_counts_again_once_it_is_restored(site):
    site.add([0]), site.add([0] * 50, SECOND, name="rotten.avro")
    path = site.reports / "rotten.avro"
    sound, stamp = path.read_bytes(), path.stat().st_mtime_ns

    def put(data):
        path.write_bytes(data)
        os.utime(path, ns=(stamp, stamp))

    put(sound[:-1] + bytes([sound[-1] ^ 1]))
    assert site.shuffle(skip_damaged=True).damaged
    put(sound)
    assert [each.reports for each in site.shuffle().released] == [50]


def test_a_journal_with_a_damaged_header_is_not_taken_for_an_empty_one(site):
    site.add([0] * 30, name="a.avro")
    sound, journal = (site.reports / "a.avro").read_bytes(), site.reports / "a.avro.open"
    (site.reports / "a.avro").unlink()
    for offset in range(sound.index(sound[-16:]) + 16):
        journal.write_bytes(sound[:offset] + bytes([sound[offset] ^ 0x80]) + sound[offset + 1 :])
        [catalog] = look_at([site.task_state], locate(site.reports), times.now())
        found = catalog.files["a.avro"].survey
        assert found.damage or found.records == 30, offset


@pytest.mark.parametrize("fault", ["link to nothing", "not UTF-8"])
def test_a_name_that_cannot_be_followed_is_an_error(site, fault):
    site.add([0], name="a.avro")
    if fault == "not UTF-8":
        (site.reports / "a.avro").rename(site.reports / os.fsdecode(b"caf\xe9.avro"))
    else:
        (site.reports / "server-2").symlink_to(site.root / "unmounted")
    ended = invoke(*site.shuffle_args)
    assert (ended.returncode, fault in ended.stderr, site.batches.exists()) == (2, True, False)


@pytest.mark.parametrize("stray", ["shard-00000.avro", "shard-00001.avro", "manifest.json"])
def test_part_of_another_ledgers_batch_is_never_joined_by_ours(site, monkeypatch, stray):
    site.add([0] * 3)
    shutil.copytree(site.state, site.root / "other-state")
    site.shuffle(state=site.root / "other-state", out=site.root / "other")
    theirs = next((site.root / "other").rglob(stray.replace("1", "0"))).read_bytes()
    with monkeypatch.context() as crashed:
        crashed.setattr(delivery, "publish", lambda *_: None)
        site.shuffle()
    locate(site.batch_folder() / stray).write(theirs)
    assert "another state folder" in site.shuffle().problems[0]
    assert snapshot(site.batch_folder()) == {stray: theirs}


def test_the_account_adds_up(site, monkeypatch):
    monkeypatch.setattr(times, "now", lambda: THIRD + 1800)
    site.add([0] * 2)
    site.shuffle()
    good = make_reports(site.task, [0] * 3, SECOND)
    site.write(good + good + good[:1])
    site.add([0] * 5), site.add([0] * 6, THIRD), site.add([0] * 7, FOURTH)
    site.write(make_reports(make_task(), [0] * 8))
    site.write([replace(good[0], window_start=START + 1)] * 8)
    site.write([replace(good[0], window_start=START * 1000)])
    site.write([Report(site.task.id, SECOND, b"short")] * 10)
    assert asdict(site.shuffle().account) == {
        "total": 54,
        "released_before": 2,
        "accepted": 3,
        "duplicate": 4,
        "late": 5,
        "pending": 6,
        "early": 7,
        "wrong_task": 8,
        "wrong_window": 9,
        "malformed": 10,
    }


def test_a_dry_run_spends_nothing(site):
    site.write(site.add([0] * 3))
    before = snapshot(site.root)
    ended = invoke(*site.shuffle_args, "--dry-run")
    assert "Would release" in ended.stdout and "3 accepted, 3 duplicate" in ended.stdout
    assert snapshot(site.root) == before


def test_a_run_reads_no_old_report_file_and_no_old_ledger_record(site, monkeypatch):
    for start in (START, SECOND, THIRD):
        site.add([0], start)
    site.shuffle()
    site.add([0], FOURTH, name="new.avro")
    files, records, read, record = set(), set(), survey.read_part, Ledger.__getitem__
    monkeypatch.setattr(survey, "read_part", lambda f, p: files.add(p.file.name) or read(f, p))
    monkeypatch.setattr(Ledger, "__getitem__", lambda own, at: records.add(at) or record(own, at))
    assert site.shuffle().account.total == 4
    assert (files, records) == ({"new.avro"}, {FOURTH})


def test_a_lost_catalog_costs_only_time(site):
    site.add([0] * 3)
    site.shuffle()
    site.add([0])
    account = site.shuffle().account
    next(site.state.rglob("catalog.json")).write_text("{")
    assert site.shuffle().account == account


def test_lost_state_never_gives_a_second_version(site):
    site.add([0] * 3)
    site.shuffle()
    published = snapshot(site.batches)
    shutil.rmtree(site.state)
    approve = "approve", "--task", site.task_path, "--state", site.state
    assert invoke(*site.shuffle_args).returncode == 2
    invoke(*approve)
    assert "approve --from now" in invoke(*site.shuffle_args).stderr
    assert snapshot(site.batches) == published

    shutil.rmtree(site.batches)  # the collector has taken them away, so only --from can tell
    invoke(*approve, "--from", "2026-01-01T00:30:00Z")
    invoke(*approve)
    site.add([0], SECOND)
    summary = site.shuffle()
    assert (starts(summary.released), summary.account.late) == ([SECOND], 3)


def test_a_mistyped_from_can_be_taken_back_as_far_as_the_present(site, monkeypatch):
    monkeypatch.setattr(times, "now", lambda: SECOND + 5)
    approve = "approve", "--task", site.task_path, "--state", site.state, "--json", "--from"
    assert "are skipped" in invoke(*approve, "2062-01-01").stderr
    assert json.loads(invoke(*approve, "2026-01-01").stdout)["first_window"] == THIRD


def test_collect_names_what_is_damaged_and_carries_on(site):
    for start in range(START, START + 5 * HOUR, HOUR):
        site.add([0] * 3, start)
    site.shuffle()
    published = snapshot(site.batches)
    flipped, missing = (site.batch_folder(start) / "shard-00000.avro" for start in (START, SECOND))
    data = bytearray(flipped.read_bytes())
    data[-100] ^= 1
    flipped.write_bytes(data)
    missing.unlink()
    (site.batch_folder(THIRD) / "manifest.json").unlink()
    (site.batch_folder(FOURTH) / "manifest.json").write_text("{")

    ended = invoke(*site.collect_args)
    assert ended.returncode == 2
    for path in (flipped, missing, site.batch_folder(FOURTH) / "manifest.json"):
        assert str(path) in ended.stderr
    assert f"Skipped {site.batch_folder(THIRD)}" in ended.stdout
    assert [path.parent for path in site.results.rglob("summary.json")] == [
        site.result_folder(FOURTH + HOUR)
    ]

    flipped.unlink(), (site.batch_folder(FOURTH) / "manifest.json").unlink()
    assert len(site.shuffle().republished) == 4
    assert snapshot(site.batches) == published
    assert len(site.collect().collected) == 4
    results = {path: path.stat().st_mtime_ns for path in site.results.rglob("*")}
    assert site.collect().collected_before == 5
    assert {path: path.stat().st_mtime_ns for path in site.results.rglob("*")} == results


@pytest.mark.parametrize("first", ["run", "shuffle"])
def test_run_and_shuffle_share_one_release(site, first):
    site.add([0] * 3)
    getattr(site, first)()
    site.run(), site.shuffle()
    site.collect(out=site.root / "again")
    assert snapshot(site.results) == snapshot(site.root / "again")


def test_old_and_new_clients_overlap_after_rotate(site):
    successor = site.root / "successor"
    made = invoke("rotate", successor, "--task", site.task_path, "--start", "2026-01-01T01:20Z")
    assert made.returncode == 0
    new = type(site.task).load(successor / "task.toml")
    assert (new.items, new.privacy) == (site.task.items, site.task.privacy)
    assert new.window == replace(site.task.window, start=SECOND)
    assert new.public_key != site.task.public_key
    assert invoke("rotate", successor, "--task", site.task_path).returncode == 2

    both = "--task", successor / "task.toml"
    site.write(make_reports(site.task, [0] * 2, SECOND) + make_reports(new, [1] * 3, SECOND))
    assert "not approved" in invoke(*site.shuffle_args, *both).stderr
    invoke("approve", *both, "--state", site.state)
    account = json.loads(invoke(*site.shuffle_args, *both, "--json").stdout)["account"]
    assert (account["total"], account["accepted"]) == (5, 5)
    ended = invoke(*site.collect_args, *both, "--key", successor / "collector.key", "--json")
    assert [each["reports"] for each in json.loads(ended.stdout)["collected"]] == [2, 3]
