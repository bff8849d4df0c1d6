"""Other writers' ways to type a time and to name a file."""

import gzip
import json

import pytest

from augshuffle.avro.container import encode_long
from augshuffle.ingest import bodies
from augshuffle.schemas.report_folder import list_folder
from augshuffle.schemas.reports import decode_reports
from augshuffle.storage import locate
from support.avro import FIELDS, as_tuples, avro_bytes, read_folder, record, some_reports
from support.tasks import START, make_reports

REPORTS = some_reports(20)
MILLIS = {"type": "long", "logicalType": "timestamp-millis"}
NULL_FIRST = encode_long(1)


def container(fields, rows):
    """The rows are bytes, so that no writer can convert a time or refuse the schema."""
    schema, sync, data = json.dumps(record(fields)).encode(), b"s" * 16, b"".join(rows)
    header = b"Obj\1\2\x16avro.schema" + encode_long(len(schema)) + schema + b"\0" + sync
    return header + encode_long(len(rows)) + encode_long(len(data)) + data + sync


def row(time, extra=b""):
    return b"t" * 32 + time + encode_long(52) + bytes(52) + extra


def windows(data):
    """As files and messages are read, which must be as requests are."""
    found = [(block.window_start, len(block)) for block in decode_reports(data)]
    posted = bodies.decode(bodies.AVRO, data, 1 << 20)
    assert [(block.window_start, len(block)) for block in posted] == found
    return found


@pytest.mark.parametrize("rows", [1, 20])
@pytest.mark.parametrize("local", ["", "local-"])
@pytest.mark.parametrize(("unit", "digits"), [("millis", 3), ("micros", 6), ("nanos", 9)])
def test_a_timestamp_is_read_in_its_unit(unit, digits, local, rows):
    kind = {"type": "long", "logicalType": f"{local}timestamp-{unit}"}
    time = encode_long(START * 10**digits)
    for declared, branch in ((kind, b""), (["null", kind], NULL_FIRST), ([kind, "null"], b"\0")):
        data = container(FIELDS | {"window_start": declared}, [row(branch + time)] * rows)
        assert windows(data) == [(START, rows)]


def test_each_branch_of_a_union_has_its_own_unit():
    union = [{"type": "int", "logicalType": "date"}, MILLIS]
    rows = [row(b"\0" + encode_long(START // 86_400)), row(b"\2" + encode_long(START * 1000))]
    assert windows(container(FIELDS | {"window_start": union}, rows)) == [(START, 2)]


def test_a_time_between_two_seconds_is_not_rounded_into_a_window(site):
    data = container(FIELDS | {"window_start": MILLIS}, [row(encode_long(START * 1000 + 1))])
    [(window_start, _)] = windows(data)
    assert site.task.rejection(site.task.id, window_start, 52) == "wrong_window"


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ({"type": "bytes", "logicalType": "decimal", "precision": 2, "scale": 5}, b"\0"),
        ({"type": "bytes", "logicalType": "decimal", "precision": -1}, b"\0"),
        ({"type": "fixed", "name": "D", "size": 1, "logicalType": "decimal", "precision": 9}, b"1"),
        ({"type": "string", "logicalType": "timestamp-millis"}, b"\0"),
        ({"type": "long", "logicalType": ["no", "name"]}, b"\0"),
    ],
)
def test_an_invalid_logical_type_is_ignored(kind, value):
    on_an_int = {"type": "int", "logicalType": "timestamp-millis"}
    fields = FIELDS | {"window_start": on_an_int, "extra": ["null", kind]}
    assert windows(container(fields, [row(encode_long(START), NULL_FIRST + value)])) == [(START, 1)]


@pytest.mark.parametrize(
    "name",
    ["000000_0", "out-00000-of-00002", "a.bin", "tmp/part-0", "a.tmp.avro", "room-temp-1", "_r"],
)
def test_a_container_is_read_whatever_its_name(tmp_path, name):
    locate(tmp_path / name).write(avro_bytes(map(vars, REPORTS)))
    (tmp_path / "README").write_text("Objects from the edge")
    assert read_folder(tmp_path) == as_tuples(REPORTS)


def test_names_that_mark_a_write_in_progress_are_passed_over_and_listed(tmp_path):
    names = [
        "+tmp/a_tmp.avro",
        "000000_0._COPYING_",
        "_temporary/0/a.avro",
        "_tmp.-ext-10000/000000_0",
        "a.avro.TMP",
        "a.avro.part",
        "a.avro.tmp-17",
        "a.avro_.gstmp",
        "beam-temp-out-1f/2b.out",
        "part-0-0.inprogress.5e1c",
    ]
    for name in names:
        locate(tmp_path / name).write(avro_bytes(map(vars, REPORTS)))
    assert list_folder(locate(tmp_path)) == ([], names)


@pytest.mark.parametrize("name", ["old.avro.gz", "000000_0.gz"])
def test_a_container_that_was_compressed_whole_holds_the_window(site, name):
    site.add([0])
    (site.reports / "notes.gz").write_bytes(gzip.compress(b"no reports"))
    packed = gzip.compress(avro_bytes(map(vars, make_reports(site.task, [0]))))
    (site.reports / name).write_bytes(packed)
    summary = site.shuffle()
    assert (summary.released, [file.name for file in summary.damaged]) == ([], [name])
