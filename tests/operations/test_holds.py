"""Windows that look incomplete, and what `shuffle` says when it releases nothing."""

import json

import pytest

from augshuffle import Schedule, times
from augshuffle.release.usual import usual_reports
from support.commands import invoke
from support.site import Site
from support.tasks import HOUR, START

DAY, WEEK = 24 * HOUR, 168 * HOUR


def test_a_day_that_is_cut_short_waits_for_the_rest(tmp_path):
    site = Site(tmp_path, window=Schedule(START))
    for day, reports in enumerate([144, 150, 36]):
        site.add([0] * reports, START + day * DAY)
    for _ in range(2):
        ended = invoke(*site.shuffle_args, "--hold-below", "50", "--json")
        assert (ended.returncode, "comparable windows had 144" in ended.stderr) == (2, True)
        assert [each["reason"] for each in json.loads(ended.stdout)["held_back"]] == ["below_usual"]
    assert "below_usual" in invoke("status", "--state", site.state, "--check").stderr
    assert [each.reports for each in site.shuffle(dry_run=True).released] == [36]
    site.add([0] * 108, START + 2 * DAY)
    assert [each.reports for each in site.shuffle(hold_below=50).released] == [144]


def test_copies_do_not_lift_a_window_over_the_limit(site):
    site.add([0] * 10)
    site.write(site.add([0] * 4, START + HOUR) * 5)
    summary = site.shuffle(hold_below=50)
    assert [(each.reports, each.reason) for each in summary.held_back] == [(4, "below_usual")]


@pytest.mark.parametrize("percent", ["-1", "101", "nan"])
def test_hold_below_is_a_percentage(site, percent):
    assert "percentage" in invoke(*site.shuffle_args, f"--hold-below={percent}").stderr


def usual(history, window_start):
    return usual_reports(Schedule(START, HOUR), window_start, history, history.__getitem__)


def test_a_quiet_night_and_a_quiet_weekend_are_usual():
    def traffic(start):
        day, hour = divmod((start - START) // HOUR, 24)
        return (1000 if 8 <= hour < 20 else 100) // (5 if day % 7 >= 5 else 1)

    history = {start: traffic(start) for start in range(START, START + 2 * WEEK, HOUR)}
    for start in range(START + 2 * WEEK, START + 3 * WEEK, HOUR):
        assert usual(history, start) == traffic(start)
        history[start] = traffic(start)


def test_a_lasting_drop_is_usual_after_four_days_and_one_odd_day_is_not():
    history = {START + day * DAY: 1000 if day < 28 else 100 for day in range(32)}
    assert usual(history, START + 29 * DAY) == 1000
    assert usual(history, START + 32 * DAY) == 100


def test_a_young_task_compares_with_its_last_releases():
    assert usual({}, START) is None
    assert usual({START: 5, START + HOUR: 9, START + 2 * HOUR: 7}, START + 3 * HOUR) == 7


def test_until_in_the_future_warns_only_if_it_closes_a_live_window(site, monkeypatch):
    monkeypatch.setattr(times, "now", lambda: START + HOUR + 900)
    site.add([0])
    assert site.shuffle(until=START + DAY, dry_run=True).warnings == []
    site.add([0], START + HOUR)
    ended = invoke(*site.shuffle_args, "--until", "2026-01-02", "--dry-run")
    assert ended.stderr.count("warning: --until lies in the future") == 1
    assert "20260101T010000Z" in ended.stderr


def test_approve_warns_of_windows_that_are_past_due(site, monkeypatch):
    approve = "approve", "--task", site.task_path, "--state", site.root / "new"
    monkeypatch.setattr(times, "now", lambda: START + HOUR)
    assert "past due" not in invoke(*approve).stderr
    monkeypatch.setattr(times, "now", lambda: START + HOUR + 600)
    assert "past due" in invoke(*approve).stderr


def test_nothing_is_released_past_the_last_window_and_it_says_why(tmp_path):
    site = Site(tmp_path, window=Schedule(START, HOUR, count=1))
    site.add([0] * 3, START + HOUR)
    ended = invoke(*site.shuffle_args, "--flush")
    assert (ended.returncode, site.batches.exists()) == (0, False)
    assert "ended at 2026-01-01T01:00:00Z" in ended.stderr and "3 reports" in ended.stderr


def test_it_says_why_there_is_nothing_to_release(site):
    (site.reports / "a.avro.tmp").write_bytes(b"Obj\1")
    said = invoke(*site.shuffle_args).stdout
    assert "no reports" in said and "Skipped 1 file" in said
    site.add([0], START + 1)
    assert "The reports are for other tasks, or for windows" in invoke(*site.shuffle_args).stdout


def _link(site, name, target):
    (site.root / name).parent.mkdir(exist_ok=True)
    (site.root / name).symlink_to(target)
    return site.root / name


@pytest.mark.parametrize("command", ["shuffle", "run"])
@pytest.mark.parametrize(
    "places",
    [
        lambda site: {"out": site.root},
        lambda site: {"out": site.state / "out"},
        lambda site: {"out": site.reports / "out"},
        lambda site: {"out": site.root / "x" / ".." / "state"},
        lambda site: {"out": _link(site, "link", site.root)},
        lambda site: {"out": _link(site, "out/link", site.state).parent},
        lambda site: {"out": site.root / "out", "state": _link(site, "out/a/", site.state)},
    ],
)
def test_the_output_never_shares_a_folder_with_what_is_secret(site, command, places):
    with pytest.raises(ValueError, match="lies within"):
        getattr(site, command)(**places(site))


def test_the_nightly_recipe_releases_whole_days_and_may_be_run_twice(tmp_path):
    site, log = Site(tmp_path, window=Schedule(START)), tmp_path / "events.csv"
    for night, hours in (("1", range(30)), ("1", range(30)), ("2", range(30, 54))):
        rows = (f"{times.format_time(START + hour * HOUR)},red\n" for hour in hours)
        log.write_text("time,colour\n" + "".join(rows))
        places = "--task", site.task_path, "--out", site.reports, "--name", night
        made = invoke("encrypt", log, "--time-column", "time", *places, "--json")
        until = json.loads(made.stdout)["latest_time"]
        assert invoke(*site.shuffle_args, "--until", until, "--hold-below", "50").returncode == 0
    assert [site.manifest(START + day * DAY)["reports"] for day in (0, 1)] == [24, 24]
    assert not site.batch_folder(START + 2 * DAY).exists()
