"""Numbers as people write them, and where a header ends when there are no items to tell."""

import math

import openpyxl
import pandas as pd
import pytest

from augshuffle import InputError
from augshuffle.values import Expected, Hints, Wanted, open_input


@pytest.fixture
def read(tmp_path):
    def read(value_type, name, content, column=None, **hints):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        expected = Expected(value_type=value_type, name="load", has_free_text=value_type == "text")
        wanted = Wanted(column, (), expected, Hints(**hints))
        with open_input(tmp_path / name, wanted, lambda note: None) as source:
            return [
                value
                for rows in source.rows()
                for value in (rows.columns[0] if value_type == "text" else source.numbers(rows, 0))
            ]

    return read


@pytest.mark.parametrize(
    ("name", "content", "numbers"),
    [
        ("v.txt", "1e3\n+2\n.5\n\u22123\n-Inf\n", [1000, 2, 0.5, -3, -math.inf]),
        ("v.txt", "1 234\n1\u202f234,5\n1'234.5\n1,23,456\n", [1234, 1234.5, 1234.5, 123456]),
        ("v.txt", "１２．５\n(3.5)\n3.5-\n", [12.5, -3.5, -3.5]),
        ("v.txt", "1,5\n2\n1.234\n", [1.5, 2, 1234]),
        ("v.txt", "1,234\n1,234.5\n7\n", [1234, 1234.5, 7]),
        ("v.txt", "1.234\n0.125\n", [1.234, 0.125]),
        ("v.txt", "NA\n1\n12 ms\n1,2,3\n1_0\n", ["NA", 1, "12 ms", "1,2,3", "1_0"]),
        ("v.txt", "12 ms\n1\n", ["12 ms", 1]),
        ("v.csv", "Ladezeit\n1,5\n2,25\n", [1.5, 2.25]),
        ("v.csv", 'Report\n\nms\n1\n""\n2\n', [1, "", 2]),
        ("v.csv", "os;ms\nLinux;1.234,5\nLinux;2.000\n", [1234.5, 2000]),
        ("v.csv", "os;ms\nLinux;1\xa0234\n".encode("cp1252"), [1234]),
        ("v.csv", "os,ms\nLinux,1.234\n", [1.234]),
        ("v.csv", 'os,ms\nLinux,"1,5"\nLinux,1.234\n', [1.5, 1234]),
        ("v.csv", "id,load\n1,5\n2,\n", [5, ""]),
        ("v.csv", "Linux,NA\nmacOS,5\nLinux,6\nLinux,7\n", ["NA", 5, 6, 7]),
        ("v.csv", 'id,load\n1,"5\n6"\n2,7\n', ["5\n6", 7]),
        ("v.json", "[1.234, null, 2]", [1.234, "", 2]),
        ("v.jsonl", '{"v": 1.234}\n{"v": "1,5"}\n{"v": "1.234"}', [1.234, 1.5, 1234]),
    ],
)
def test_numbers(read, name, content, numbers):
    assert read("number", name, content) == numbers


def test_a_number_far_below_settles_the_decimal_mark(read):
    assert read("number", "v.txt", "1.234\n" * 100_000 + "1,5\n")[0] == 1234


def test_a_column_with_both_decimal_marks_settles_neither(read):
    with pytest.raises(InputError, match="both decimal marks"):
        read("number", "v.txt", "1.5\n1,5\n1,234\n")


def test_a_comma_separated_part_does_not_settle_the_mark_of_another(read, tmp_path):
    (tmp_path / "a.csv").write_text("os,load\nLinux,1.5\n")
    (tmp_path / "b.csv").write_text("os;load\nLinux;1.234\n")
    with pytest.raises(InputError, match="--decimal"):
        read("number", "*.csv", None)


def test_stored_numbers_are_never_in_doubt(read, tmp_path):
    book = openpyxl.Workbook()
    for value in ("load", 1.234, "1,5"):
        book.active.append([value])
    book.save(tmp_path / "v.xlsx")
    pd.DataFrame({"v": [1.234]}).to_parquet(tmp_path / "v.parquet")
    assert read("number", "v.xlsx", None) == [1.234, 1.5]
    assert read("number", "v.parquet", None, decimal="comma") == [1.234]


@pytest.mark.parametrize(
    ("name", "content", "strings"),
    [
        ("v.txt", "main.c:12\nNA\n", ["main.c:12", "NA"]),
        ("v.txt", "name\nthe\nload\nname\n", ["name", "the", "load", "name"]),
        ("v.txt", "load\na, b\nc, d\nload\n", ["a, b", "c, d", "load"]),
        ("v.csv", "a.gov\nb.gov\na.gov\n", ["a.gov", "b.gov", "a.gov"]),
        ("v.csv", 'Load\n""\n"a, b"\n', ["", "a, b"]),
        ("v.csv", "id,load\n1,x\n2,\n", ["x", ""]),
        ("v.jsonl", '{"id": 1, "load": "x"}', ["x"]),
    ],
)
def test_strings(read, name, content, strings):
    assert read("text", name, content) == strings


def test_strings_above_one_that_is_the_columns_name_are_not_a_title(read):
    with pytest.raises(InputError, match="no column 'word'"):
        read("text", "v.txt", "the\na\nword\nof\n", column="word")


@pytest.mark.parametrize(
    ("value_type", "name", "content", "hint", "values"),
    [
        ("number", "v.txt", "1.234\n7\n", {"decimal": "point"}, [1.234, 7]),
        ("number", "v.csv", "a;v\nx;1.234\n", {"decimal": "comma"}, [1234]),
        ("number", "v.csv", 'a,v\nx,"1,234"\n', {"decimal": "point"}, [1234]),
        ("number", "v.txt", "1,5\n2,5\n", {"format": "list"}, [1.5, 2.5]),
        ("number", "v.csv", "id,ms\n1,5\n", {"column": "ms"}, [5]),
        ("text", "v.csv", "site\na\nb\n", {"header": True}, ["a", "b"]),
        ("text", "v.txt", "word\na\nb\n", {"header": False}, ["word", "a", "b"]),
        ("text", "v.csv", "id,site\n1,a\n", {"column": "site"}, ["a"]),
        ("text", "v.txt", "Київ\n".encode("cp1251"), {"encoding": "cp1251"}, ["Київ"]),
    ],
)
def test_what_is_ambiguous_names_the_flag(read, value_type, name, content, hint, values):
    with pytest.raises(InputError, match=f"--{next(iter(hint))}"):
        read(value_type, name, content)
    assert read(value_type, name, content, **hint) == values
