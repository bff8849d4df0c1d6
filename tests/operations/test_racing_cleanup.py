"""One run clears up while another is at work. Neither may fail for it."""

import os

import numpy as np
import pytest

from augshuffle.release import delivery
from augshuffle.release.ledger import Ledger
from augshuffle.release.runs import clear_dead_runs, live_runs, new_run
from augshuffle.storage import LocalLocation, local
from augshuffle.transforms.blocks import Shard
from augshuffle.transforms.stage import stage_shard
from support.tasks import START

SHARD = Shard(START, 1, 0, 1, np.zeros((1, 52), np.uint8))


def test_a_sweep_passes_over_a_folder_that_is_deleted_under_it(tmp_path, monkeypatch):
    def delete_then_list(folder):
        if str(folder).endswith("finished"):
            (tmp_path / "finished").rmdir()
        return scandir(folder)

    (tmp_path / "finished").mkdir()
    (tmp_path / ".0123.augshuffle-partial").touch()
    scandir = os.scandir
    with monkeypatch.context() as racing:
        racing.setattr(os, "scandir", delete_then_list)
        LocalLocation(tmp_path).sweep()
    assert not list(tmp_path.iterdir())


def test_a_run_is_never_seen_before_it_holds_its_lock(site, monkeypatch):
    def look_then_lock(descriptor):
        seen.extend(runs.files())
        lock(descriptor)

    runs, seen, lock = site.task_state.folder / "runs", [], local.lock
    monkeypatch.setattr(local, "lock", look_then_lock)
    with new_run(site.task_state) as run:
        clear_dead_runs(site.task_state)
        assert (seen, live_runs(site.task_state)) == ([], [run])
    assert runs.files() == []


def test_a_run_that_has_lost_may_have_its_shards_deleted_as_it_writes(site, monkeypatch):
    state, ledger = site.task_state, Ledger(site.task_state)
    release = ledger.commit("winner", [stage_shard(SHARD, state, "winner")], {})
    monkeypatch.setattr(local, "sync_folder", _after(lambda: delivery.clear_losers(state, release)))
    assert ledger.commit("loser", [stage_shard(SHARD, state, "loser")], {}) == release


def test_a_run_that_may_still_win_fails_if_its_shards_are_deleted(site, monkeypatch):
    staging = site.task_state.staging(START, "run")
    monkeypatch.setattr(local, "sync_folder", _after(lambda: staging.files() and staging.clear()))
    with pytest.raises(FileNotFoundError):
        stage_shard(SHARD, site.task_state, "run")


def _after(interfere, sync_folder=local.sync_folder):
    def interfere_then_sync(folder):
        interfere()
        sync_folder(folder)

    return interfere_then_sync
