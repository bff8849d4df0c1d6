"""Files that were joined end to end give all their rows, or are refused."""

import bz2
import io
import lzma

import fastavro
import pandas as pd
import pytest

from augshuffle import InputError
from augshuffle.values import read_values
from augshuffle.values.formats import text

ITEMS = ["red", "blue"]
FRAME = pd.DataFrame({"colour": ITEMS})


def labels_in(where, column=None):
    return [label for some in read_values(where, column, items=ITEMS) for label in some.labels]


@pytest.mark.parametrize(
    ("first", "second", "column"),
    [
        ("colour\nteal\nred\n", "id,os,colour\n3,a,blue\n" + "4,a,red\n" * 9, "colour"),
        ("id,c\n1,teal\n2,red\n", "os,city,c,age\na,b,blue,7\n" + "a,b,red,7\n" * 9, "c"),
        ("id,c\n1,teal\n", "id,c\n2,red\n3,blue\n", "c"),
        ("id,c\n1,teal\n", "id,c\n2,red\n3,blue\n", "2"),
        ("id,c\n1,red\n", "c,n\nteal,1\nblue,2\n", "c"),
        ('\ufeff"c","id"\nred,1\n', '\ufeff"id","c"\n2,blue\n', "c"),
        ("colour\nred\n", "colour\nblue\n", None),
        ("os,colour\na,red\n", "os,colour\nb,blue\n", None),
        ("Day 1\n\nid,c\n1,red\n2,teal\n", "Day 2\n\nid,c\n3,blue\n", "c"),
        ("Visits\nid,c\n1,red\n", "Visits\nid,c\n3,blue\n", None),
        ("sep=;\nid;c\n1;red\n", "sep=;\nid;c\n2;blue\n", "c"),
        ("u,c,note\nann,red,x\nbo,teal\n", "u,c,note\ncy,blue,x\n", "c"),
    ],
    ids=range(12),
)
@pytest.mark.parametrize("characters_at_a_time", [1, 1000])
def test_joined_text(save, monkeypatch, first, second, column, characters_at_a_time):
    monkeypatch.setattr(text.next_lines, "__defaults__", (characters_at_a_time,))
    words = f"{first}{second}".replace(",", " ").replace(";", " ").split()
    expected = [word for word in words if word in ("red", "blue", "teal")]
    assert labels_in(save("all.csv", first + second), column) == expected


def test_a_value_that_reads_like_a_header_still_counts_in_a_plain_list(save):
    assert labels_in(save("v.txt", "app\nred\napp\n")) == ["app", "red", "app"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,c\n1,red\n2,red\nid;c\n3;blue\n", "different separators"),
        ("id,c\n1,red\nid,os\n2,mac\n", "no column 'c'"),
    ],
)
def test_joined_text_that_is_refused(save, content, cause):
    with pytest.raises(InputError, match=cause):
        labels_in(save("all.csv", content), "c")


def as_xlsx():
    FRAME.to_excel(file := io.BytesIO())
    return file.getvalue()


def as_avro():
    fastavro.writer(file := io.BytesIO(), "string", ITEMS)
    return file.getvalue()


@pytest.mark.parametrize(
    ("write", "between"), [(as_xlsx, b""), (as_avro, b""), (FRAME.to_parquet, b"\n")]
)
def test_joined_binary_files_are_refused(save, write, between):
    assert labels_in(save("one", write())) == ITEMS
    with pytest.raises(InputError, match="joined end to end"):
        labels_in(save("all", write() + between + write()))


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress])
def test_a_damaged_second_stream_is_not_taken_for_the_end(save, pack):
    first, second = pack(b"red\n"), pack(b"blue\n")
    assert labels_in(save("v", first + bytes(4) + second + bytes(4))) == ITEMS
    with pytest.raises(InputError, match="damaged"):
        labels_in(save("v", first + b"?" + second[1:]))
