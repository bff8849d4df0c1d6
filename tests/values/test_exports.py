"""Exports as data tools write them give the same rows as a clean file."""

import bz2
import csv
import gzip
import io
import json
import lzma
import zlib
from decimal import Decimal

import duckdb
import fastavro
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
import zstandard

from augshuffle import InputError
from augshuffle.metrics.labels import ItemIndex
from augshuffle.values import Hints, read_values
from augshuffle.values.files import source

ITEMS = ["Chrome", '13" laptop', '27", curved', "C:\\dir\\", "Café"]
LABELS = [*ITEMS, "Chrome", "", "teal"]
ROWS = [{"id": at, "choice": label or None} for at, label in enumerate(LABELS)]
FRAME, TABLE = pd.DataFrame(ROWS), pa.Table.from_pylist(ROWS)
PACKINGS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstandard.compress,
}


def labels_in(where, column=None, items=ITEMS, **hints):
    found = read_values(where, column, items=items, hints=Hints(**hints))
    return [label for values in found for label in values.labels]


def duck(path, options, columns="*"):
    with duckdb.connect(config={"threads": 1}) as database:
        database.register("source", TABLE)
        database.sql(f"COPY (SELECT {columns} FROM source) TO '{path}' ({options})")


def avro(path, codec="null", rows=ROWS):
    fields = [{"name": "id", "type": "long"}, {"name": "choice", "type": ["null", "string"]}]
    with path.open("wb") as file:
        fastavro.writer(file, {"type": "record", "name": "Row", "fields": fields}, rows, codec)


def text(content):
    return lambda path: path.write_text(content)


def spark_csv(path):
    def cell(label):
        escaped = label.replace("\\", "\\\\").replace('"', '\\"')
        return f'"{escaped}"' if '"' in label else label

    path.write_text("choice,id\n" + "".join(f"{cell(label)},1\n" for label in LABELS))


def page(rows):
    return json.dumps({"meta": {"links": [{"rel": "next"}]}, "data": {"rows": rows}}, indent=1)


WRITERS = {
    "pandas.csv": FRAME.to_csv,
    "pandas-one-column.csv": lambda path: FRAME[["choice"]].to_csv(path, index=False),
    "pandas-backslashes.csv": lambda path: FRAME.to_csv(path, escapechar="\\", doublequote=False),
    "pandas-no-quotes.csv": lambda path: FRAME.to_csv(
        path, escapechar="\\", quoting=csv.QUOTE_NONE
    ),
    "pandas.csv.zst": FRAME.to_csv,
    "pandas.csv.bz2": FRAME.to_csv,
    "pandas.csv.xz": FRAME.to_csv,
    "pandas.json": lambda path: FRAME.to_json(path, orient="records"),
    "pandas-pretty.json": lambda path: FRAME.to_json(path, orient="records", indent=2),
    "pandas-table.json": lambda path: FRAME.to_json(path, orient="table"),
    "pandas-one-column.jsonl": lambda path: FRAME[["choice"]].to_json(
        path, orient="records", lines=True
    ),
    "pandas-one-column.parquet": FRAME[["choice"]].to_parquet,
    "pandas-categories.parquet": FRAME.astype({"choice": "category"}).to_parquet,
    "arrow-indexed.parquet": lambda path: pq.write_table(TABLE, path, 3, write_page_index=True),
    "duck.csv": lambda path: duck(path, "FORMAT csv"),
    "duck-backslashes.csv": lambda path: duck(path, "FORMAT csv, ESCAPE '\\'"),
    "duck.json": lambda path: duck(path, "FORMAT json, ARRAY true"),
    "duck.jsonl.zst": lambda path: duck(path, "FORMAT json, COMPRESSION zstd"),
    "duck.parquet": lambda path: duck(path, "FORMAT parquet", "choice"),
    "duck-parts": lambda path: duck(path, "FORMAT csv, PER_THREAD_OUTPUT true"),
    "arrow-parts": lambda path: ds.write_dataset(
        TABLE, path, format="parquet", partitioning=["id"], partitioning_flavor="hive"
    ),
    "spark.csv": spark_csv,
    "plain.avro": avro,
    "snappy.avro": lambda path: avro(path, "snappy"),
    "run-together": text("".join(map(json.dumps, ROWS))),
    "run-together-pretty": text("".join(json.dumps(row, indent=2) for row in ROWS)),
    "nulls-left-out.json": text("\n".join(json.dumps({"choice": x} if x else {}) for x in LABELS)),
    "arrays-joined.json": text(json.dumps(ROWS[:3]) + json.dumps(ROWS[3:])),
    "wrapped.json": text(page(ROWS)),
    "wrapped-pages.json": text("\n".join([page(ROWS[:3]), page([]), page(ROWS[3:])])),
    "wrapped-column.json": text(json.dumps({"total": 8, "choice": LABELS})),
    "own-arrays.jsonl": text(
        "\n".join(json.dumps(row | {"seen": [{"choice": "Café"}]}) for row in ROWS)
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_an_export(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert labels_in(tmp_path / name, "choice") == LABELS
    assert labels_in(tmp_path / name) == LABELS


@pytest.mark.parametrize(
    ("content", "column", "labels"),
    [
        ('0\x01a,b\n1\x01\\N\n\\N\x01\\N\n2\x01"c\n', "2", ["a,b", "", "", '"c']),
        ("u1\x01\\N\nu2\x01Chrome\n", "2", ["", "Chrome"]),
        (
            'id,c\n1,"big" one\n2,"a, b" c\n3,"x" \n4,5" nail\n',
            "c",
            ['"big" one', '"a, b" c', "x", '5" nail'],
        ),
        ('id,c\n1,"13" laptop"\n', "c", ['13" laptop']),
        ('c,id\n"C:\\dir\\",1\n"a""b",2\n', "c", ["C:\\dir\\", 'a"b']),
        ('id\tc\n1\t"a\n2\tb\n', "c", ['"a', "b"]),
        ("id,c\n1,Chrome\nc,os\nCafé,Linux\n", "c", ["Chrome", "Café"]),
        ("kind,c\nc,teal\nx,c\n", "c", ["teal", "c"]),
        ("0,1\n1,0\n0,1\n", "0", ["1", "0"]),
        ("c\nChrome\nc\nCafé\n", "c", ["Chrome", "Café"]),
        ('["Chrome", null, 1.10]', None, ["Chrome", "", "1.10"]),
        ('{"c": NaN}\n{"c": 1e5}\n', "c", ["", "1e5"]),
        ("{}\n" * 2500 + '{"id": 1}\n{"c": "x"}', "c", [""] * 2501 + ["x"]),
        ("1\x01Chrome\n\x01\n\n2\x01\n", "2", ["Chrome", "", ""]),
        ("\\N,\\N\n1,Chrome\n2,Café\n", "2", ["\\N", "Chrome", "Café"]),
        ("ann,NULL\nbo,Chrome\n", "2", ["NULL", "Chrome"]),
        ("NA,Café\n1,Chrome\n2,Café\n", "2", ["Café", "Chrome", "Café"]),
        ("id\tc\n1\tC:\\\\dir\\\\\n", "c", ["C:\\dir\\"]),
        ('Day,1\nid,c,n\n1,"27\\", curved",2\n', "c", ['27", curved']),
        ('c\n"13\\" laptop"\nChrome\n', "c", ['13" laptop', "Chrome"]),
        ('[\nnull,\nnull,\nnull,\n"Chrome"]', None, ["", "", "", "Chrome"]),
        ("[\n]\n", None, []),
        (FRAME[:0].to_json(orient="table"), None, []),
        ('{"rows": []}\n{"rows": [{"c": "x"}]}', "c", ["x"]),
        ('{"c": "teal", "tags": ["a", "b"]}', "c", ["teal"]),
        ('{"id": 1, "client": null}', "client.browser", [""]),
    ],
    ids=lambda given: str(given)[:20],
)
def test_awkward_text(save, content, column, labels):
    assert labels_in(save("v", content), column) == labels


def test_joined_exports_are_matched_by_name_again(save):
    second = FRAME[3:][["choice", "id"]].assign(new=1).to_csv(index=False, quoting=csv.QUOTE_ALL)
    assert labels_in(save("v.csv", f"{FRAME[:3].to_csv()}\ufeff{second}"), "choice") == LABELS


def test_the_first_of_joined_exports_shows_the_column(save):
    joined = FRAME[:3].to_csv(index=False) + FRAME[3:][["choice", "id"]].to_csv(index=False)
    assert labels_in(save("v.csv", joined)) == LABELS


def test_a_backslash_far_below_settles_the_dialect(save):
    file = save("v.csv", "id,c\n" + "1,Chrome\n" * 70_000 + '2,"27\\", curved"\n')
    assert labels_in(file, "c")[-1] == '27", curved'


@pytest.mark.parametrize("wrap", ["[{}]", '{{"rows": [{}], "total": 1}}', "{}"])
def test_json_on_one_line_has_no_limit_on_its_length(save, wrap):
    record = json.dumps({"c": "Chrome", "padding": "x" * 10_000})
    assert labels_in(save("v", wrap.format(",".join([record] * 400))), "c") == ["Chrome"] * 400


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps({"old": ROWS, "new": ROWS}), "--records"),
        (FRAME.to_json(orient="columns"), "orient='records'"),
        (FRAME.to_json(orient="index"), "orient='records'"),
        ('id\tchoice\n1\t"a"\n2\t"b\n3\tc\n', "line 3 is not closed"),
        (FRAME.to_json(orient="values").replace("[[", "[{}, ["), "orient='records'"),
        ('["Chrome", "1"]\n["Chrome", "2"]\n', "has no column|orient='records'"),
        ("// exported today\n" + page(ROWS), "Line 1 is not a JSON object"),
        (page(ROWS)[:-40], "not a JSON object"),
        (page(ROWS) + '{"errors": [{"code": 429}]}', "has no 'data.rows'"),
        (json.dumps({"choice": "x" * (1 << 20)}), "of up to 1,048,576 characters"),
        ("id,os,choice\n1,a,Chrome\nid,os\n2,b\n", "no column 'choice'"),
    ],
    ids=range(11),
)
def test_text_that_is_refused(save, content, cause):
    with pytest.raises(InputError, match=cause):
        labels_in(save("v", content), "choice")


def test_one_record_with_tags_is_one_row(save):
    assert labels_in(save("v", '{"c": "Chrome", "seen": ["Chrome", "Café"]}')) == ["Chrome"]


def test_a_null_at_the_top_of_one_column_is_no_header(save):
    assert labels_in(save("v.csv", "NULL\nChrome\n")) == ["NULL", "Chrome"]


def test_a_note_says_that_a_last_empty_row_was_skipped(save):
    notes = []
    assert not list(read_values(save("v.csv", "c\n\n"), "c", on_note=notes.append))
    assert "wholly empty" in notes[0]


@pytest.mark.parametrize(
    ("name", "write", "cause"),
    [
        ("v.orc", lambda path: FRAME.to_orc(path), "an ORC file"),
        ("v.deflate", lambda path: path.write_bytes(zlib.compress(b"Chrome\n")), "deflate"),
        ("v", lambda path: path.write_bytes(b"SEQ\x06\x19org.apache"), "sequence file"),
        ("v.json", lambda path: FRAME.to_json(path, orient="values"), "orient='records'"),
    ],
)
def test_other_formats_are_refused_by_name(tmp_path, name, write, cause):
    write(tmp_path / name)
    with pytest.raises(InputError, match=cause):
        labels_in(tmp_path / name)


def test_records_names_the_array(save):
    file = save("v.json", json.dumps({"old": ROWS, "new": ROWS[:1]}))
    assert labels_in(file, "choice", records="new") == ["Chrome"]


@pytest.mark.parametrize("sizes", [(1, 8), (8, 1), (8, 8), (8, 0), (0, 8)])
def test_joined_parquet_files_are_refused(save, sizes):
    joined = io.BytesIO()
    for size in sizes:
        pq.write_table(TABLE[:size], part := io.BytesIO(), write_page_index=True)
        joined.write(part.getvalue())
    with pytest.raises(InputError, match="joined end to end"):
        labels_in(save("all.parquet", joined.getvalue()))


def test_avros_types(tmp_path):
    time = {"type": "long", "logicalType": "timestamp-millis"}
    types = {"at": time, "until": ["null", time], "narrow": ["null", "float"]}
    fields = [{"name": name, "type": kind} for name, kind in types.items()]
    with (path := tmp_path / "v.avro").open("wb") as file:
        row = {"at": 5000, "until": 2**63 - 1, "narrow": 0.1}
        fastavro.writer(file, {"type": "record", "name": "Row", "fields": fields}, [row])
    assert list(read_values(path, "narrow", "at")) == [(["0.1"], [5])]


def test_a_damaged_avro_file_is_refused(tmp_path, save):
    avro(tmp_path / "v.avro")
    whole = (tmp_path / "v.avro").read_bytes()
    for damaged in (whole[:-5], whole + whole, whole.replace(b"\x0cChrome", b"\x7eChrome")):
        with pytest.raises(InputError):
            labels_in(save("bad.avro", damaged))


@pytest.mark.parametrize("packing", PACKINGS)
def test_every_packing_has_the_same_checks(save, monkeypatch, packing):
    pack = PACKINGS[packing]
    assert labels_in(save("v", pack(b"Chrome\n") + pack(b"teal\n"))) == ["Chrome", "teal"]
    assert labels_in(save("v", pack(FRAME.to_parquet()))) == LABELS
    assert labels_in(save("v", pack(b""))) == []
    with pytest.raises(InputError, match=f"{packing} data is damaged or cut short"):
        labels_in(save("v", pack(FRAME.to_csv().encode())[:-6]))
    monkeypatch.setattr(source, "FREELY_UNPACKED_BYTES", 1 << 16)
    with pytest.raises(InputError, match="200 times its size"):
        labels_in(save("v", pack(b"red\n" * (1 << 16))))


def test_whole_numbers_in_any_type_mean_their_item(tmp_path):
    index = ItemIndex(["0", "10", "1.1", "1.10"])
    columns = {
        "float": [0.0, 10.0],
        "decimal": pa.array([Decimal(0), Decimal(10)], pa.decimal128(38, 9)),
        "apart": pa.array([Decimal("1.1"), None], pa.decimal128(3, 2)),
    }
    pq.write_table(pa.table(columns), file := tmp_path / "v.parquet")
    found = {name: list(map(index.find, labels_in(file, name))) for name in columns}
    assert found == {"float": [0, 1], "decimal": [0, 1], "apart": [3, None]}
