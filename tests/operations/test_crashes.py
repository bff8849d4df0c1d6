"""Whatever stops a command, the next run finishes the job, and the collector sees one version."""

import hashlib
import itertools
import json
import shutil
import signal

import fastavro
import pytest

from augshuffle.pipelines import runner
from augshuffle.release.ledger import Ledger
from augshuffle.transforms import dummies, stage, window
from support.commands import invoke
from support.site import Site, snapshot
from support.tasks import HOUR, START

FAULTS = {"kill_at": -signal.SIGKILL, "full_from": 1}


def after_each_fault(commands, fault, arguments, root, first=1, stride=1):
    """Restores the folder and breaks the command a step later each time, until it gets through."""
    pristine = shutil.copytree(root, root.with_name(f"{root.name}-pristine"))
    for step in itertools.count(first, stride):
        ended = commands.run(*arguments, **{fault: step})
        if ended.returncode == 0:
            return
        assert ended.returncode == FAULTS[fault], ended.stderr
        assert ("No space left" in ended.stderr) == (fault == "full_from")
        assert "Traceback" not in ended.stderr
        yield step
        shutil.rmtree(root)
        shutil.copytree(pristine, root)


def visible(folder):
    return {name: data for name, data in snapshot(folder).items() if "/." not in f"/{name}"}


def assert_released_once(site, sent, window_start=START):
    manifest, folder = site.manifest(window_start), site.batch_folder(window_start)
    pinned = Ledger(site.task_state)[window_start].manifest
    assert json.loads(pinned.to_json()) == manifest
    assert {
        name: hashlib.sha256(data).hexdigest()
        for name, data in snapshot(folder).items()
        if name != "manifest.json"
    } == {shard["name"]: shard["sha256"] for shard in manifest["shards"]}
    batch = site.batch(window_start)
    assert manifest["reports"] == len(sent)
    assert [batch.count(report.ciphertext) for report in sent] == [1] * len(sent)


def assert_nothing_abandoned(site):
    names = list(snapshot(site.state))
    assert not [name for name in names if "/runs/" in name or "partial" in name]
    ledger = Ledger(site.task_state)
    pinned = {file for start in ledger.windows() for file in ledger[start].staged_files}
    assert {name.rpartition("/")[2] for name in names if "/staging/" in name} == pinned


@pytest.mark.parametrize(("fault", "stride"), [("kill_at", 1), ("full_from", 3)])
def test_shuffle_survives_a_fault_at_any_step(site, commands, fault, stride):
    sent, shards_seen = site.add([0, 1, 2] * 5), set()
    for _ in after_each_fault(commands, fault, site.shuffle_args, site.root, stride=stride):
        seen = visible(site.batches)
        shards_seen.add(len(seen))
        assert not seen or START in Ledger(site.task_state)
        assert not site.shuffle().problems
        assert snapshot(site.batches).items() >= seen.items()
        assert_released_once(site, sent)
        assert_nothing_abandoned(site)
    # No file was published, one shard of two, both, and the manifest too.
    assert shards_seen == {0, 1, 2, 3} if stride == 1 else len(shards_seen) > 1


def test_run_survives_a_kill_around_its_commit(site, commands):
    site.add([0] * 5)
    arguments = ["run", *site.collect_args[1:5], *site.shuffle_args[3:7], "--out", site.results]
    stages = set()
    for _ in after_each_fault(commands, "kill_at", arguments, site.root, first=9):
        seen = visible(site.results)
        stages.add((START in Ledger(site.task_state), bool(seen)))
        assert not site.run().shuffle.problems
        assert snapshot(site.results).items() >= seen.items()
        assert site.summary()["reports"] == 5
        assert_nothing_abandoned(site)
    assert stages == {(False, False), (True, False), (True, True)}


@pytest.mark.parametrize("fault", FAULTS)
def test_collect_survives_a_fault_at_every_step(site, commands, fault):
    site.add([0] * 5), site.add([1] * 5, START + HOUR)
    site.shuffle()
    site.collect(out=site.root / "expected")
    steps = 0
    for _ in after_each_fault(commands, fault, site.collect_args, site.root):
        steps += 1
        assert not site.collect().problems
        assert snapshot(site.results) == snapshot(site.root / "expected")
    assert steps >= 4  # two files for each of two windows


@pytest.mark.parametrize("fault", FAULTS)
def test_encrypt_writes_all_or_nothing_and_a_named_file_once(site, commands, fault):
    (site.root / "values.txt").write_text("red\nblue\n" * 50)
    task = "--task", site.task_path, "--time", "2026-01-01T00:00:00Z"
    arguments = ["encrypt", site.root / "values.txt", *task, "--out", site.reports, "--name", "day"]
    steps = 0
    for _ in after_each_fault(commands, fault, arguments, site.root):
        steps += 1
        assert not visible(site.reports)
        assert invoke(*arguments).returncode == invoke(*arguments).returncode == 0
        assert list(snapshot(site.reports)) == ["day.avro"]
        with (site.reports / "day.avro").open("rb") as file:
            assert len(list(fastavro.reader(file))) == 100
    assert steps == 1


def test_a_write_that_the_kernel_cuts_short_releases_nothing(site, commands):
    sent = site.add([0] * 5)
    ended = commands.run(*site.shuffle_args, file_limit=2000)
    assert (ended.returncode, "File too large" in ended.stderr) == (1, True)
    assert not site.batches.exists()
    site.shuffle()
    assert_released_once(site, sent)
    assert_nothing_abandoned(site)


@pytest.mark.parametrize("step", [2, 4, 7])
def test_ctrl_c_destroys_the_key_and_prints_no_traceback(site, commands, step):
    sent = site.add([0] * 5)
    ended = commands.run(*site.shuffle_args, interrupt_at=step)
    assert (ended.returncode, "Traceback" in ended.stderr) == (130, False)
    assert not list(site.state.rglob("key"))
    site.shuffle()
    assert_released_once(site, sent)
    assert_nothing_abandoned(site)


def test_racing_processes_release_each_window_once(site, commands):
    windows = {start: site.add([0] * 5, start) for start in range(START, START + 4 * HOUR, HOUR)}
    ends = commands.race(3, *site.shuffle_args, "--json")
    assert [(end.returncode, end.stderr) for end in ends] == [(0, "")] * 3
    won = [each["window_start"] for end in ends for each in json.loads(end.stdout)["released"]]
    assert sorted(won) == list(windows)
    for start, sent in windows.items():
        assert_released_once(site, sent, start)
    site.shuffle()
    assert_nothing_abandoned(site)


def test_the_loser_of_a_race_publishes_the_winners_bytes_and_counts_its_extra_as_late(
    site, monkeypatch
):
    sent, commit = site.add([0] * 5, name="first.avro"), Ledger.commit
    site.add([1] * 2, name="second.avro")

    def rival_commits_first(*arguments):
        monkeypatch.setattr(Ledger, "commit", commit)
        (site.reports / "second.avro").rename(site.root / "unseen")
        site.shuffle(out=site.root / "elsewhere")
        (site.root / "unseen").rename(site.reports / "second.avro")
        return commit(*arguments)

    monkeypatch.setattr(Ledger, "commit", rival_commits_first)
    loser = site.shuffle()
    assert (loser.released, len(loser.republished), loser.account.late) == ([], 1, 2)
    assert snapshot(site.batches) == snapshot(site.root / "elsewhere")
    assert_released_once(site, sent)
    assert_nothing_abandoned(site)


def test_bundles_that_run_twice_and_mix_change_nothing(tmp_path, known_key, monkeypatch):
    once, twice = Site(tmp_path / "once"), tmp_path / "twice"
    sent = once.add([0, 1] * 20)
    shutil.copytree(once.root, twice)
    once.shuffle()
    order = once.opened(once.batch()).tolist()

    def doubled(step):
        return lambda *given, **named: [*step(*given, **named), *step(*given, **named)]

    monkeypatch.setattr(window, "_validate", doubled(window._validate))
    monkeypatch.setattr(dummies, "_seal_dummies", doubled(dummies._seal_dummies))
    monkeypatch.setattr(runner, "cores", lambda: 3)
    monkeypatch.setattr(runner, "FnApiRunner", Repeating)
    shutil.rmtree(once.root)
    twice.rename(once.root)
    once.shuffle()
    assert once.opened(once.batch()).tolist() == order
    assert_released_once(once, sent)
    assert_nothing_abandoned(once)


class Repeating(runner.FnApiRunner):
    def __init__(self):
        super().__init__(bundle_repeat=2)


def test_a_bundle_that_fails_releases_nothing_and_the_next_run_does(site, monkeypatch):
    sent = site.add([0] * 5)
    site.add([0] * 5, START + HOUR)
    encode, calls = stage.encode_shard, itertools.count()
    with monkeypatch.context() as patch:
        patch.setattr(stage, "encode_shard", lambda rows: 1 / 0 if next(calls) else encode(rows))
        ended = invoke(*site.shuffle_args)
    assert (ended.returncode, site.batches.exists()) == (1, False)
    assert len(site.shuffle().released) == 2
    assert_released_once(site, sent)
    assert_nothing_abandoned(site)
