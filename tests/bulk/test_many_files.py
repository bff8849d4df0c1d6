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
        ({"out/.hoodie/hoodie.properties": "x"}, "out", "Hudi"),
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


def test_parts_that_disagree_on_the_order_of_dates_settle_no_other(tmp_path, write):
    dates = {"a": "01/02/2026", "b": "01/13/2026", "c": "13/01/2026"}
    write({f"out/{name}.csv": f"t,c\n{date},red\n" for name, date in dates.items()})
    with pytest.raises(InputError, match="--date-order"):
        encrypt(tmp_path / "out", task=TASK, out=tmp_path / "r", time_column="t")


@pytest.mark.parametrize(
    ("files", "column"),
    [
        ({"0.part": "c\nred\n", "1.part": "c\nteal\n", "x.csv.part": "c\nblue\n"}, "c"),
        ({"_host=a.tmp/0.csv": "c\nred\nteal\n", "._k=v.csv": "c\nblue\n"}, "c"),
        ({"0.csv": "id,c\n1,red\n", "1.csv": "c,id\nteal,2\n"}, 2),
        ({"0.csv": "ann,red\n", "1.csv": "bo,teal\n"}, None),
        ({"0.csv": "id,c\n", "1.csv": "id,c\n1,teal\n", "2.csv": "id,c\n2,red\n"}, None),
        ({"0.json": "{}", "1.json": '{"c": "red"}'}, None),
        ({"0.json": '{"c": null}', "1.json": '{"id": 1, "c": "red"}'}, None),
        ({"values=red/0.csv": "id\n1\n", "values=teal/0.json": "{}"}, None),
    ],
    ids=range(8),
)
def test_parts_that_show_little_by_themselves(tmp_path, write, files, column):
    write({f"out/{name}": content for name, content in files.items()})
    header = True if "values=red/0.csv" in files else None
    found = items_from(tmp_path / "out", TASK, tmp_path / "r", column=column, header=header)
    assert found == {"red": 1, "(other)": 1}


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"0.json": '{"id": 1}', "1.json": '{"id": 2, "c": "red"}'}, "Give --column"),
        ({"0.csv": "id,c\n", "1.csv": "2,red\n"}, "Give --column"),
        ({"0.csv": "teal\nred\n", "1.csv": "blue\nred\n"}, "Give --no-header"),
    ],
)
def test_parts_that_disagree_are_asked_about(tmp_path, write, files, cause):
    write({f"out/{name}": content for name, content in files.items()})
    with pytest.raises(InputError, match=cause):
        encrypt(tmp_path / "out", task=TASK, out=tmp_path / "r")


def test_a_shells_star_skips_athenas_marker_and_refuses_a_delta_table(tmp_path, write):
    write({"out/q.csv": "c\nred\n", "out/q.csv.metadata": "?"})
    assert items_from(list(tmp_path.glob("out/*")), TASK, tmp_path / "r", column="c") == {"red": 1}
    write({"out/_delta_log/0.json": "{}"})
    with pytest.raises(InputError, match="Delta"):
        encrypt(list(tmp_path.glob("out/*")), task=TASK, out=tmp_path / "r", column="c")


def test_a_folder_is_a_dimension_of_records_that_are_all_null(tmp_path, write):
    task = task_of(Metric(COLOURS, (Dimension("os", ("mac", "(other)")),)))
    write({"out/os=mac/0.json": "{}"})
    assert cells_from(tmp_path / "out", task, tmp_path / "r", column="c") == [3]


def test_a_whole_number_with_a_decimal_comma_means_its_item(tmp_path):
    task = task_of(Metric(Category(("5", "(other)"), "(other)")))
    pd.DataFrame({"c": [5, None, 5.5]}).to_csv(file := tmp_path / "v.csv", sep=";", decimal=",")
    assert cells_from(file, task, tmp_path, column="c") == [0, 1, 1]
