"""The shuffler lets nothing spend more than its budget, whoever wrote the files."""

import json
from dataclasses import replace

import pytest

from augshuffle import Collection, CollectorKey, InputError, approve, calibrate, pipelines, times
from augshuffle.mechanisms.composition import compose_all
from augshuffle.release import ledger
from augshuffle.release.ledger import Ledger
from augshuffle.release.state import TaskState
from augshuffle.schemas.reports import write_reports
from augshuffle.task import load_tasks
from support.commands import invoke
from support.tasks import HOUR, START, make_reports

RESERVE = ("windows = 10", "windows = 10\nreserve = 0.3")
NEW_METRIC = '\n[metrics.plan]\ntype = "category"\nitems = ["free", "paid"]\n'
FIFTH = "--start", "2026-01-01T04:00Z"
HANDOVER = START + 4 * HOUR


def forged(collection, *, budget=None, succeeds=None, **changes):
    """Changed, with every id recomputed."""
    tasks = [replace(task, **changes) for task in collection.tasks.values()]
    succeeds = succeeds or collection.succeeds
    return Collection.of(collection.name, budget or collection.budget, tasks, succeeds)


def shuffled(desk, collection, *window_starts):
    """Sends one report to each metric in each window, and gives the windows that are published."""
    reports, batches = desk.root / "reports", desk.root / "batches"
    reports.mkdir(exist_ok=True)
    for start in window_starts:
        rows = [make_reports(task, [0], start)[0] for task in load_tasks(collection)]
        write_reports(reports / f"{collection.label}-{start}.avro", rows)
    pipelines.shuffle(collection, reports=reports, state=desk.state, out=batches)
    return published(desk, collection)


def published(desk, collection):
    folders = (desk.root / "batches" / task.label for task in load_tasks(collection))
    return {file.parent.name[9:11] for each in folders for file in each.glob("*/*")}


def test_a_weakened_collection_is_refused_though_its_ids_are_right(desk):
    _, honest = desk.make("init", "--metrics", desk.write())
    assert 3.97 < approve(honest, state=desk.state).total.epsilon <= 4
    # Each window's own guarantee is true. Only their total is not.
    forged(honest, privacy=calibrate(0.25, 1e-11)).save(desk.root / "weak.toml")
    ended = invoke("approve", "--task", desk.root / "weak.toml", "--state", desk.root / "new")
    assert (ended.returncode, "exceeds its budget" in ended.stderr) == (2, True)
    for budget in (replace(honest.budget, epsilon=3.95), replace(honest.budget, delta=0)):
        with pytest.raises(InputError, match="exceeds its budget"):
            approve(forged(honest, budget=budget), state=desk.root / "new")
    assert not (desk.root / "new").exists()


def test_run_checks_the_budget_too(desk):
    path, honest = desk.make("init", "--metrics", desk.write())
    places = {"reports": path.parent, "state": desk.state, "out": desk.root / "results"}
    weak = forged(honest, privacy=calibrate(1))
    with pytest.raises(InputError, match="exceeds its budget"):
        pipelines.run(weak, key=path.parent / "collector.key", **places)


def test_a_task_cannot_be_taken_out_of_its_collection(desk):
    _, collection = desk.make("init", "--metrics", desk.write())
    collection.tasks["theme"].save(desk.root / "task.toml")
    with pytest.raises(InputError, match="belongs to a collection"):
        approve(desk.root / "task.toml", state=desk.state)
    assert "belongs to a collection" in desk.refusal("rotate", "--task", desk.root / "task.toml")


def test_a_reserve_pays_for_a_new_metric_and_the_predecessor_stops(desk):
    path, old = desk.make("init", "--metrics", desk.write(RESERVE))
    metrics = desk.write(append=NEW_METRIC)
    _, new = desk.make("init", "--metrics", metrics, "--after", path, *FIFTH)
    assert (list(new.tasks), new.window.end) == (["theme", "startup", "plan"], old.window.end)
    assert (new.budget.spent, new.budget.reserve) == (pytest.approx(0.28, abs=0.003), 0)
    releases = [(task.privacy, 4) for task in old.tasks.values()]
    releases += [(task.privacy, 6) for task in new.tasks.values()]
    assert 3.6 < compose_all(releases, 1e-9).epsilon <= 4

    with pytest.raises(InputError, match="is not approved"):
        approve(new, state=desk.state)
    approve(old, state=desk.state)
    for again in (new, new, old):
        approve(again, state=desk.state)
    assert shuffled(desk, old, HANDOVER - HOUR, HANDOVER) == {"03"}
    assert shuffled(desk, new, HANDOVER) == {"04"}


def test_a_successor_takes_only_what_remains(desk):
    path, old = desk.make("init", "--metrics", desk.write(RESERVE))
    _, new = desk.make("init", "--metrics", desk.write(), "--after", path, *FIFTH)
    approve(old, state=desk.state)
    for cheat, cause in [
        (forged(new, budget=replace(new.budget, spent=0.2)), "20.00% is spent"),
        (forged(new, budget=replace(new.budget, reserve=0.1)), "exceeds its budget"),
        (forged(new, budget=replace(new.budget, epsilon=5)), "another budget"),
        (forged(new, window=replace(new.window, start=HANDOVER + HOUR)), "past the end"),
        (forged(new, window=replace(new.window, start=HANDOVER - 1)), "not among the old"),
        (forged(new, window=replace(new.window, seconds=60)), "not among the old"),
    ]:
        with pytest.raises(InputError, match=cause):
            approve(cheat, state=desk.state)
    approve(new, state=desk.state)
    with pytest.raises(InputError, match=f"already handed its budget to {new.label}"):
        approve(forged(new, public_key=CollectorKey.generate().public_key), state=desk.state)


def test_without_a_reserve_the_noise_is_fixed(desk):
    path, old = desk.make("init", "--metrics", desk.write())
    after = "--after", path, *FIFTH
    added = desk.write(append=NEW_METRIC)
    assert "kept no reserve" in desk.refusal("init", "--metrics", added, *after)
    _, swapped = desk.make(
        "init", "--metrics", desk.write(("metrics.theme", "metrics.skin")), *after
    )
    assert swapped.tasks["skin"].privacy == old.tasks["theme"].privacy
    approve(old, state=desk.state)
    with pytest.raises(InputError, match="must keep the same noise"):
        approve(forged(swapped, privacy=old.tasks["theme"].privacy), state=desk.state)
    assert approve(swapped, state=desk.state).predecessor == old


@pytest.mark.parametrize("edits", [(), (RESERVE,)], ids=["exact", "reserve"])
def test_rotations_follow_each_other_but_never_overlap_a_release(desk, edits):
    path, old = desk.make("init", "--metrics", desk.write(*edits))
    approve(old, state=desk.state)
    assert shuffled(desk, old, HANDOVER) == {"04"}
    with pytest.raises(InputError, match="already released the window of 2026-01-01T04"):
        approve(desk.make("rotate", "--task", path, *FIFTH)[1], state=desk.state)
    for hour in (5, 5, 9):
        path, new = desk.make("rotate", "--task", path, "--start", f"2026-01-01T0{hour}:00Z")
        assert approve(new, state=desk.state).task.window.end == old.window.end
    assert new.public_key != old.public_key


def test_a_successor_cannot_take_the_windows_of_a_lost_ledger(desk, monkeypatch):
    monkeypatch.setattr(times, "now", lambda: HANDOVER + 10)
    path, old = desk.make("init", "--metrics", desk.write(RESERVE))
    _, backdated = desk.make("rotate", "--task", path, *FIFTH)
    _, next_one = desk.make("rotate", "--task", path)
    states = desk.root / "first", desk.root / "second"
    for state in states:
        approve(old, state=state, not_before="now")
    for not_before in (None, HANDOVER):
        for state in states:
            with pytest.raises(InputError, match="under a STATE that was lost"):
                approve(backdated, state=state, not_before=not_before)
    assert approve(next_one, state=states[0]).warnings == []

    restored = approve(backdated, state=states[1], not_before="now")
    assert restored.first_window == HANDOVER + HOUR
    assert "only if this very successor" in restored.warnings[0]
    assert approve(backdated, state=states[1]).first_window == HANDOVER + HOUR  # as `run` does


@pytest.mark.parametrize("flags", [(), ("--json",)], ids=["text", "json"])
def test_the_command_warns_that_it_cannot_check_a_restored_successor(desk, monkeypatch, flags):
    monkeypatch.setattr(times, "now", lambda: HANDOVER + 10)
    path, old = desk.make("init", "--metrics", desk.write(RESERVE))
    successor, _ = desk.make("rotate", "--task", path, *FIFTH)
    approve(old, state=desk.state, not_before="now")
    ended = invoke("approve", "--task", successor, "--state", desk.state, "--from", "now", *flags)
    assert (ended.returncode, ended.stderr.count("only if this very successor")) == (0, 1)
    if flags:
        assert "only if this very successor" in json.loads(ended.stdout)["warnings"][0]


def test_approving_again_names_only_the_windows_that_can_still_be_released(desk):
    path, old = desk.make("init", "--metrics", desk.write())
    _, new = desk.make("rotate", "--task", path, *FIFTH)
    assert approve(old, state=desk.state).warnings[0].startswith("10 windows from 2026-01-01T00")
    assert shuffled(desk, old, START + HOUR) == {"01"}
    approve(new, state=desk.state)
    handed_over, past_due = approve(old, state=desk.state).warnings
    assert f"to {new.label}, so it still releases no window from 2026-01-01T04" in handed_over
    assert past_due.startswith("2 windows from 2026-01-01T02")


@pytest.mark.parametrize("moment", ["before the write", "after the write"])
def test_a_run_under_way_cannot_publish_past_a_handover(desk, monkeypatch, moment):
    flags = "--edges", "0,1", "--epsilon", 4, "--windows", 10, "--window", "1h"
    path, old = desk.make("init", *flags, "--start", "2026-01-01")
    _, new = desk.make("rotate", "--task", path, *FIFTH)
    approve(old, state=desk.state)
    # The first hook runs as a commit begins, and the second between its check and its write.
    owner, name = (Ledger, "commit") if moment == "before the write" else (ledger, "to_json")
    original = getattr(owner, name)

    def after_approving(*arguments):
        approve(new, state=desk.state)
        return original(*arguments)

    monkeypatch.setattr(owner, name, after_approving)
    with pytest.raises(InputError, match="has handed its budget"):
        shuffled(desk, old, HANDOVER)
    monkeypatch.undo()
    assert (HANDOVER in Ledger(TaskState.open(desk.state, old))) == (moment == "after the write")
    assert shuffled(desk, old) == set()


def test_carrying_on_after_the_end_says_what_that_adds_up_to(desk):
    path, old = desk.make("init", "--metrics", desk.write())
    flags = "--metrics", desk.write(), "--after", path, "--start", "2026-01-01T10:00Z"
    assert "the total is epsilon = 8, delta = 2e-09" in desk.attempt("init", *flags).stdout
    _, new = desk.make("init", *flags)
    assert (new.succeeds, new.window.start, new.window.count) == (None, old.window.end, 10)
    assert approve(old, state=desk.state).with_namesakes is None
    total = approve(new, state=desk.state).with_namesakes
    assert (total.summed, 4 < total.composed.epsilon < 8) == ((8, 2e-9), True)
