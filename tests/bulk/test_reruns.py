"""Under cron, no row counts twice or is lost in silence, and no window is cut short."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from augshuffle import InputError, Schedule, encrypt, times
from augshuffle.bulk.summary import TimeSpan
from augshuffle.metrics import Category, Metric
from support.commands import invoke
from support.sealed import task_of
from support.site import snapshot
from support.tasks import HOUR, ITEMS, START

DAY = 24 * HOUR
TASK = task_of(Metric(Category(ITEMS, "(other)")), window=Schedule(START))


@pytest.mark.parametrize(
    ("stamps", "days"),
    [
        (range(6 * HOUR, DAY + 6 * HOUR, 600), [1, 2]),
        (range(0, DAY + 6 * HOUR, 600), [2]),
        (range(7, 2 * DAY, 601), []),
        (range(0, DAY, HOUR), []),
        ([DAY - 600] * 30_000 + [0, 1], [1]),
        ([0, 0, DAY], []),
    ],
)
def test_windows_that_are_covered_in_part(stamps, days):
    (span := TimeSpan()).add(START + np.array(stamps))
    assert span.partial_windows(TASK.window) == [START + DAY * (day - 1) for day in days]


@pytest.mark.parametrize("from_a_wrong_clock", ["", "2099-01-01 00:00,red\n"])
def test_latest_time_keeps_shuffle_from_the_window_that_was_cut(site, from_a_wrong_clock):
    rows = f"2026-01-01 01:15,red\n{from_a_wrong_clock}2026-01-01 00:00,red\n"
    (site.root / "log.csv").write_text(f"t,c\n{rows}")
    places = "--task", site.task_path, "--out", site.reports
    done = invoke("encrypt", site.root / "log.csv", "--time-column", "t", *places, "--json")
    summary = json.loads(done.stdout)
    latest = summary["latest_time"]
    assert (latest, summary["partial_windows"]) == (
        "2026-01-01T01:15:00Z",
        ["2026-01-01T01:00:00Z"],
    )
    assert "covers only part of the window from 2026-01-01T01:00:00Z" in summary["notes"][-1]
    assert invoke(*site.shuffle_args, "--until", latest).returncode == 0
    assert site.batch_folder(START).exists()
    assert not site.batch_folder(START + HOUR).exists()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"values": ["red"] * 3}, "it has 2 reports, and this input makes 3"),
        ({"time": START + DAY}, "for the window 2026-01-01"),
        ({"task": task_of(TASK.metric, name="another")}, "another task"),
    ],
)
def test_a_name_is_not_reused_for_other_data(tmp_path, change, cause):
    first = {"values": ["red"] * 2, "task": TASK, "out": tmp_path, "time": START, "name": "day"}
    assert encrypt(**first).written
    before = snapshot(tmp_path)
    assert not encrypt(**first).written
    with pytest.raises(InputError, match=cause):
        encrypt(**first | change)
    assert snapshot(tmp_path) == before


def test_a_rerun_on_the_next_day_is_no_error_but_a_newer_input_is_pointed_out(
    tmp_path, monkeypatch
):
    (values := tmp_path / "v.txt").write_text("red\n")
    first = encrypt(values, task=TASK, out=tmp_path / "r", name="day")
    tomorrow = times.now() + DAY
    monkeypatch.setattr(times, "now", lambda: tomorrow)
    assert encrypt(values, task=TASK, out=tmp_path / "r", name="day").warnings == []
    os.utime(values, (0, Path(first.file).stat().st_mtime + 10))
    [warning] = encrypt(values, task=TASK, out=tmp_path / "r", name="day").warnings
    assert "was saved after" in warning


def test_a_likely_rerun_is_pointed_out_and_only_reports_are_stored(tmp_path):
    first, other, again = (
        encrypt(["red"] * 5, task=TASK, out=tmp_path, time=time)
        for time in (START, START + DAY, START)
    )
    assert first.warnings == other.warnings == []
    assert f"This may be a rerun: {first.file}" in again.warnings[0]
    assert len(snapshot(tmp_path)) == 3
