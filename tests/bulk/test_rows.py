"""A row is not always one report."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from augshuffle import InputError, Schedule, encrypt
from augshuffle.avro.container import ContainerReader
from augshuffle.bulk import sealing
from augshuffle.bulk.people import Lottery
from augshuffle.metrics import Category, Metric
from support.sealed import items_from, opened, task_of
from support.tasks import HOUR, ITEMS, START

TASK = task_of(Metric(Category(ITEMS, "(other)")))


def test_counts_expand_rows(tmp_path):
    table = {"c": ["red", "green", "blue", None], "n": ["3", 0, "2.0", "1e1"]}
    expected = {"red": 3, "blue": 2, "(other)": 10}
    assert items_from(table, TASK, tmp_path, count_column="n") == expected


@pytest.mark.parametrize("count", ["", "-1", "1.5", "many", "inf", "100000001", "1e300"])
def test_a_bad_count_is_refused_before_anything_is_sealed(tmp_path, count):
    table = {"c": ["red", "red"], "n": ["1", count]}
    with pytest.raises(InputError, match=r"in row 2|over 100,000,000 reports"):
        encrypt(table, task=TASK, out=tmp_path / "r", count_column="n")
    assert not (tmp_path / "r").exists()


def test_one_row_for_each_person_and_window_and_no_id_is_written(tmp_path):
    users = ["alice@example.org"] * 3 + ["Alice@example.org", "17", "17.0"]
    table = {"u": users, "c": ["red"] * 3 + ["blue"] * 3, "t": [START + HOUR, *[START] * 5]}
    done = encrypt(table, task=TASK, out=tmp_path, user_column="u", time_column="t")
    expected = {(START, 0): 1, (START, 2): 2, (START + HOUR, 0): 1}
    assert Counter(opened(done.file, TASK)["values"]) == expected
    assert (done.rows, done.dropped) == (6, 2)
    assert "dropped 2 rows" in " ".join(done.notes)
    assert b"lice" not in Path(done.file).read_bytes()


@pytest.mark.parametrize(("counts", "share"), [((1, 1), 0.5), ((3, 1), 0.75), ((0, 1), 0)])
def test_a_persons_row_is_chosen_without_regard_to_its_place(counts, share):
    """So a file that is sorted by value is no different. It fails with probability below 1e-13."""
    people, lottery = [f"u{number}" for number in range(10_000)], Lottery()
    for count in counts:
        lottery.enter(people, np.full(len(people), START), np.full(len(people), count))
    first, second = lottery.winners().reshape(2, -1)
    assert (first ^ second).all()
    assert first.mean() == pytest.approx(share, abs=0.04)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"user_column": "u"}, "Row 2 has no user id"),
        ({"user_column": "C"}, "both reported and"),
        ({"user_column": 2}, "both reported and"),
    ],
)
def test_mistakes_with_user_ids(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        encrypt(
            {"u": ["a", None], "c": ["red"] * 2}, task=TASK, out=tmp_path, column="c", **options
        )


def test_blocks_do_not_show_where_one_value_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(sealing, "_REPORTS_IN_A_BLOCK", 4)
    for colour, count in (("red", 3), ("blue", 7)):
        (tmp_path / f"{colour}.txt").write_text(f"{colour}\n" * count)
    done = encrypt(tmp_path / "*.txt", task=TASK, out=tmp_path)
    with Path(done.file).open("rb") as file:
        assert [block.records for block in ContainerReader(file).blocks(0)] == [4, 4, 2]


@pytest.mark.parametrize(
    ("digits", "time"),
    [
        ("202602", "2026-02-01T00:00:00Z"),
        ("20260131", "2026-01-31T00:00:00Z"),
        ("2026013114", "2026-01-31T14:00:00Z"),
        ("2026013114.0", "2026-01-31T14:00:00Z"),
        ("202601311430", "2026-01-31T14:30:00Z"),
        ("20260131143005999", "2026-01-31T14:30:05Z"),
        ("2026/01/31/14", "2026-01-31T14:00:00Z"),
        ("2026-01-31-14", "2026-01-31T14:00:00Z"),
        ("1769869800", "2026-01-31T14:30:00Z"),
    ],
)
def test_times_as_digits(tmp_path, digits, time):
    task = task_of(TASK.metric, window=Schedule(START, HOUR, count=8760))
    done = encrypt({"c": ["red"], "t": [digits]}, task=task, out=tmp_path, time_column="t")
    assert done.latest_time == time


def test_the_tasks_life_tells_calendar_digits_from_unix_time(tmp_path):
    def time_with(schedule, **options):
        task, table = task_of(TASK.metric, window=schedule), {"c": ["red"], "t": [2026010100]}
        return encrypt(table, task=task, out=tmp_path, time_column="t", **options).latest_time[:4]

    assert time_with(Schedule(2_026_000_000)) == "2034"
    ten_years = Schedule(START, count=3650)
    with pytest.raises(InputError, match="--time-format"):
        time_with(ten_years)
    assert time_with(ten_years, time_format="unix") == "2034"
    assert time_with(ten_years, time_format="calendar") == "2026"


def test_a_count_may_have_a_comma_for_thousands_but_no_fraction(tmp_path):
    (file := tmp_path / "v.csv").write_text('c,n\nred,"1,002"\n')
    assert encrypt(file, task=TASK, out=tmp_path, count_column="n").reports == 1002
    file.write_text("c,n\nred,1.002\n")
    with pytest.raises(InputError, match="not a whole number"):
        encrypt(file, task=TASK, out=tmp_path, count_column="n")


def test_binary_ids_stay_distinct(tmp_path):
    table = {"u": [b"\xfe", b"\xff", b"\xff"], "c": ["red"] * 3}
    assert items_from(table, TASK, tmp_path, user_column="u") == {"red": 2}


@pytest.mark.parametrize("null", ["\\N", "NA", "NULL"])
def test_a_word_for_null_is_no_id(tmp_path, null):
    with pytest.raises(InputError, match="Row 2 has no user id"):
        encrypt({"u": ["a", null], "c": ["red"] * 2}, task=TASK, out=tmp_path, user_column="u")


def test_ids_that_equal_the_values_in_one_file_only_are_ids(tmp_path):
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    files[0].write_text("u,c\nred,red\nblue,blue\n")
    files[1].write_text("u,c\nann,red\n")
    assert items_from(files, TASK, tmp_path, column="c", user_column="u") == {"red": 2, "blue": 1}
