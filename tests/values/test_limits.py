"""Large files are streamed, and damaged or boundless ones refused."""

import gzip
import io
import sys
import tracemalloc
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from augshuffle import InputError
from augshuffle.values import reader
from augshuffle.values.files import source
from augshuffle.values.reader import read_items, read_values
from support.commands import invoke


def zipped(name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


REFUSED = {
    "gzip data is damaged": lambda: gzip.compress(b"red\n" * 1000)[:-12],
    "gzip twice": lambda: gzip.compress(gzip.compress(b"red\n")),
    "readable Parquet": lambda: b"PAR1\x15\x04" + bytes(50),
    "readable xlsx": lambda: zipped("xl/workbook.xml", "<")[:-5],
    "zip archive, but not xlsx": lambda: zipped("v.csv", "red\n"),
    "200 times its size": lambda: zipped("xl/sharedStrings.xml", bytes(17 << 20)),
    "old or password-protected Excel": lambda: b"\xd0\xcf\x11\xe0" + bytes(50),
    "not text": lambda: bytes(range(256)),
    "the file is cut short": lambda: '[\n {"colour": "red"}\n',
    "Line 2 is not a JSON object": lambda: '{"colour": "red"}\n{"colour": \n',
    "Line 1 is not a JSON object": lambda: '{"a":' * 100_000,
    "Row 3 has 3 cells": lambda: "id,colour\n1,red\n2,red,dark\n",
    "line 3 is not closed": lambda: 'id,colour\n1,red\n2,"blue\n3,red\n',
    "Line 2 is not valid utf-8": lambda: b"\xef\xbb\xbfred\n\xff\n",
    "the input is empty": lambda: " \n\n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_file_is_refused_and_nothing_written(site, save, cause):
    file = save("values", REFUSED[cause]())
    done = invoke("encrypt", file, "--task", site.task_path, "--out", site.reports)
    assert done.returncode == 2
    assert cause in done.stderr
    assert not any(site.reports.iterdir())


def test_a_line_without_end_is_refused_early(monkeypatch):
    pipe = io.BytesIO(b"x" * (32 << 20))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(pipe))
    with pytest.raises(InputError, match="line of over 1,048,576 characters"):
        next(read_values("-"))
    assert pipe.tell() < 4 << 20


def test_a_gzip_bomb_is_refused_before_any_value(save, monkeypatch):
    file = save("v.gz", gzip.compress(b"red\n" * (1 << 20)))
    assert next(read_values(file)).labels[0] == "red"  # packing well is no fault in a small file
    monkeypatch.setattr(source, "FREELY_UNPACKED_BYTES", 1 << 20)
    with pytest.raises(InputError, match="200 times its size"):
        next(read_values(file))


def test_too_many_items(save, monkeypatch):
    monkeypatch.setattr(reader, "MAX_ITEMS", 2)
    with pytest.raises(InputError, match="over 2 items"):
        read_items(save("items.txt", "a\nb\nc\n"))


def test_an_item_that_no_task_file_could_hold(save):
    with pytest.raises(InputError, match="half a character"):
        read_items(save("items.jsonl", r'{"item": "\ud83d"}'))


LABEL, ROWS = "x" * 1000, 32_000


@pytest.mark.parametrize(
    ("name", "top", "line"),
    [("v.txt", "c\n", "{}\n"), ("v.csv", "id,c\n", "7,{}\n"), ("v.jsonl", "", '{{"c": "{}"}}\n')],
)
def test_text_is_streamed(save, name, top, line):
    file = save(name, top + line.format(LABEL) * ROWS)
    tracemalloc.start()
    try:
        rows = sum(values.labels.count(LABEL) for values in read_values(file, "c"))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert rows == ROWS
    assert peak < file.stat().st_size / 2


def test_parquet_is_streamed(tmp_path):
    pq.write_table(pa.table({"c": ["red"] * 100_000}), tmp_path / "v.parquet")
    sizes = [len(values.labels) for values in read_values(tmp_path / "v.parquet")]
    assert sum(sizes) == 100_000
    assert max(sizes) < 50_000


def test_no_row_is_lost_where_a_quoted_cell_crosses_two_stretches(save):
    labels = [f"{number}\n{'x' * 100}\nend" for number in range(12_000)]
    file = save("v.csv", "id,c\n" + "".join(f'7,"{label}"\n' for label in labels))
    blocks = list(read_values(file, "c"))
    assert len(blocks) > 1
    assert [label for values in blocks for label in values.labels] == labels
