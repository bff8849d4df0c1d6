"""Many files are one input."""

import gzip
import json

import pandas as pd
import pytest

from augshuffle import InputError, encrypt
from augshuffle.metrics import Category, Dimension, Metric
from support.commands import invoke
from support.sealed import cells_from, items_from, opened, task_of
from support.tasks import HOUR, ITEMS, START

COLOURS = Category(ITEMS, "(other)")
TASK = task_of(Metric(COLOURS))
PARTS = {
    "out/_SUCCESS": '{"committer": "magic"}',
    "out/.part-0.csv.crc": "crc",
    "out/_temporary/0/part-9.csv": "id,c\n9,red\n",
    "out/part-0.csv": "id,c\n1,red\n2,red\n",
    "out/part-1.csv": "C,id\nblue,3\n",
    "out/part-2.csv": "",
    "out/part-3.csv": "id,c\n",
    "out/part-4.csv": "id,c\n4,teal\n",
    "out/more/part-5.json.gz": gzip.compress(b'{"c": "green"}'),
}
ALL = {"red": 2, "blue": 1, "green": 1, "(other)": 1}


@pytest.fixture
def write(tmp_path):
    def write(files):
        for name, content in files.items():
            (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)

    return write


@pytest.mark.parametrize("column", ["c", None])
@pytest.mark.parametrize("where", ["out", "o?t", "out/*", "out/**/part-[0-5]*"])
def test_a_folder_or_a_pattern(tmp_path, write, where, column):
    write(PARTS)
    assert items_from(tmp_path / where, TASK, tmp_path / "r", column=column) == ALL


def test_paths_as_a_shell_expands_them_and_each_file_once(site, write):
    write(PARTS)
    paths = [*sorted(site.root.glob("out/[_pm]*")), site.root / "out/more/../part-0.csv"]
    done = invoke("encrypt", *paths, "--task", site.task_path, "--out", site.reports, "--json")
    assert json.loads(done.stdout)["reports"] == 5


def test_reports_inside_the_folder_are_not_values(tmp_path, write):
    write(PARTS)
    for _ in range(2):
        assert items_from(tmp_path / "out", TASK, tmp_path / "out/reports", column="c") == ALL


@pytest.mark.parametrize(
    ("more", "where", "cause"),
    [
        ({"out/part-6.csv": "id,os\n1,Linux\n"}, "out", "part-6.csv. It has no column 'c'"),
        ({"out/part-6.csv.gz": gzip.compress(b"c\nred\n")[:-4]}, "out", "part-6.csv.gz"),
        ({"out/_delta_log/0.json": "{}"}, "out", "Delta"),
        ({}, "out/*.parquet", "No file matches"),
        ({"empty/_SUCCESS": ""}, "empty", "the input is empty"),
    ],
)
def test_a_bad_part_stops_everything(tmp_path, write, more, where, cause):
    write(PARTS | more)
    with pytest.raises(InputError, match=cause):
        encrypt(tmp_path / where, task=TASK, out=tmp_path / "r", column="c")
    assert not list(tmp_path.glob("r/*"))


@pytest.mark.parametrize("folders", [["os"], ["hour", "os"], ["colour"], ["colour", "os", "hour"]])
def test_folders_are_columns(tmp_path, folders):
    task = task_of(Metric(COLOURS, (Dimension("os", ("mac/OS X", "(other)")),)))
    columns = {
        "colour": ["red", "blue"],
        "os": ["mac/OS X", None],
        "hour": [2026010100, 2026010101],
    }
    pd.DataFrame(columns | {"id": [1, 2]}).to_parquet(tmp_path / "out", partition_cols=folders)
    done = encrypt(tmp_path / "out", task=task, out=tmp_path, column="colour", time_column="hour")
    assert opened(done.file, task)["values"] == [(START, 0), (START + HOUR, 6)]


def test_a_files_own_column_comes_before_a_folder(tmp_path, write):
    write({"c=blue/a.csv": "id,c\n1,red\n", "c=blue/b.csv": "id,n\n1,2\n3,4\n"})
    assert cells_from(tmp_path / "c=blue", TASK, tmp_path / "r", column="c") == [0, 2, 2]


def test_values_that_may_be_in_a_folders_name_are_asked_about(tmp_path, write):
    write({"out/c=blue/a.txt": "17\n18\n"})
    with pytest.raises(InputError, match="--column"):
        encrypt(tmp_path / "out", task=TASK, out=tmp_path / "r")


def test_after_a_part_with_no_header_no_first_row_is_taken_for_one(tmp_path, write):
    write(
        {"out/0.csv": "ann,red\n", "out/1.csv": "bo,teal\ncy,red\n", "out/2.csv": "di,\ned,red\n"}
    )
    assert cells_from(tmp_path / "out", TASK, tmp_path / "r", column=2) == [0, 3, 0, 3, 0]


def test_another_part_settles_the_order_of_dates(tmp_path, write):
    write({"out/a.csv": "t,c\n01/02/2026,red\n", "out/b.csv": "t,c\n01/13/2026,red\n"})
    done = encrypt(tmp_path / "out", task=TASK, out=tmp_path / "r", time_column="t")
    assert done.earliest_time == "2026-01-02T00:00:00Z"
