"""A damaged or hostile file gives DamagedFileError, and nothing worse."""

import bz2
import io
import json
import lzma
import random
import subprocess
import sys
import zlib

import fastavro
import pytest
import zstandard

from augshuffle import Report
from augshuffle.avro.container import MAX_BLOCK_BYTES, MAX_HEADER_BYTES, encode_long
from augshuffle.avro.records import MAX_RECORD_BYTES
from augshuffle.errors import DamagedFileError
from support.avro import FIELDS, as_tuples, avro_bytes, read_bytes, record, some_reports

SYNC = b"sixteen byte mrk"
REPORTS = some_reports(20)
ONE_RECORD = bytes(32) + encode_long(0) + encode_long(1) + b"c"


def sized(data):
    return encode_long(len(data)) + data


def container(*blocks, schema=None, codec="null"):
    schema = schema if isinstance(schema, bytes) else json.dumps(schema or record(FIELDS)).encode()
    metadata = b"".join(map(sized, (b"avro.schema", schema, b"avro.codec", codec.encode())))
    body = b"".join(encode_long(count) + sized(data) + SYNC for count, data in blocks)
    return b"Obj\1" + encode_long(2) + metadata + b"\0" + SYNC + body


def with_extra(kind):
    return record(FIELDS | {"extra": kind})


def doubling_schema(levels):
    kind = {"type": "record", "name": "r0", "fields": []}
    for level in range(1, levels):
        halves = [{"name": "a", "type": kind}, {"name": "b", "type": f"r{level - 1}"}]
        kind = {"type": "record", "name": f"r{level}", "fields": halves}
    return with_extra(kind)


FAULTS = {
    "text": (b"task_id,window_start\n", "not an Avro"),
    "no last byte": (container((1, ONE_RECORD))[:-1], "cut short"),
    "wrong marker": (container((1, ONE_RECORD))[:-1] + b"?", "sync marker"),
    "too few records": (container((2, ONE_RECORD)), "does not follow"),
    "too many records": (container((1, ONE_RECORD * 2)), "longer than its records"),
    "endless count": (container((2**60, ONE_RECORD)), "count does not fit"),
    "negative count": (container((-1, ONE_RECORD)), "negative"),
    "endless number": (container() + b"\xff" * 20, "never ends"),
    "large block": (container() + b"\2" + encode_long(MAX_BLOCK_BYTES + 1), "limit is 64 MiB"),
    "large header": (container(schema=bytes(MAX_HEADER_BYTES)), "limit of 1 MiB"),
    "endless header": (b"Obj\1" + encode_long(2**60) + bytes(2 * MAX_HEADER_BYTES), "1 MiB"),
    "large record": (container((1, bytes(33) + sized(bytes(MAX_RECORD_BYTES)))), "limit of 1 MiB"),
    "endless field": (container((1, bytes(33) + encode_long(2**62))), "does not follow"),
    "negative field": (container((1, bytes(33) + encode_long(-1))), "does not follow"),
    "unknown codec": (container(codec="lzo"), "'lzo'"),
    "not JSON": (container(schema=b"{"), "no readable schema"),
    "deep JSON": (container(schema=b"[" * 100_000), "no readable schema"),
    "not a schema": (container(schema={"type": "record"}), "not valid Avro"),
    "other records": (container(schema=record({"ciphertext": "bytes"})), "no field 'task_id'"),
    "text id": (container(schema=record(FIELDS | {"task_id": "string"})), "'task_id' is not"),
    "recursive": (container(schema=with_extra(["null", "topLevelRecord"])), "recursive"),
    "doubling": (container(schema=doubling_schema(28)), "10,000 types"),
    "array of nothing": (
        container(schema=with_extra({"type": "array", "items": "null"})),
        "take no bytes",
    ),
    "endless array": (
        container(
            (1, ONE_RECORD + encode_long(2**60)),
            schema=with_extra({"type": "array", "items": "boolean"}),
        ),
        "does not follow",
    ),
} | {
    f"not {codec}": (container((1, ONE_RECORD), codec=codec), codec)
    for codec in ("deflate", "snappy", "bzip2", "xz", "zstandard")
}


def test_the_files_below_are_sound_but_for_their_fault():
    assert read_bytes(container((1, ONE_RECORD), (0, b""))) == [(bytes(32), 0, b"c")]


@pytest.mark.parametrize("fault", FAULTS)
def test_the_cause_is_named(fault):
    data, cause = FAULTS[fault]
    with pytest.raises(DamagedFileError, match=cause):
        read_bytes(data)


READ_UNDER_A_CAP = """
import resource, sys
from pathlib import Path
from augshuffle.errors import DamagedFileError
from augshuffle.avro.container import ContainerReader

in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + (320 << 20),) * 2)
for path in sorted(Path(sys.argv[1]).iterdir()):
    try:
        for block in ContainerReader(path.open("rb")).blocks(1):
            del block
    except DamagedFileError as error:
        print(path.name, error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set through /proc")
def test_decompression_bombs_are_refused_under_a_memory_cap(tmp_path):
    mebibyte, deflater = bytes(1 << 20), zlib.compressobj(9, wbits=-15)
    deflated = deflater.compress(mebibyte) + deflater.flush(zlib.Z_FULL_FLUSH)
    past_the_limit = bytes(MAX_BLOCK_BYTES + 1)
    bombs = {
        "deflate": [deflated * 4096],
        "zstandard": [zstandard.compress(mebibyte) * 4096],
        "snappy": [b"\xff\xff\xff\xff\x0f" + bytes(8)],
        "xz": [lzma.compress(past_the_limit, preset=0)],
        "bzip2": [bz2.compress(mebibyte * 8)] * 1000,  # each block is within the limit
    }
    for codec, blocks in bombs.items():
        (tmp_path / codec).write_bytes(container(*((1, data) for data in blocks), codec=codec))
    command = [sys.executable, "-c", READ_UNDER_A_CAP, tmp_path]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert [line.split()[0] for line in lines if "past the limit" in line] == sorted(bombs)


def mutated(data, generator):
    data = bytearray(data)
    for _ in range(generator.choice([1, 1, 2, 6])):
        at, length = generator.randrange(len(data) + 1), generator.choice([0, 1, 1, 1, 9])
        filler = generator.choice([b"\0", b"\1", b"\xff", b"\x80", generator.randbytes(1)])
        data[at : at + length] = filler * generator.choice([length, length, 0, 1])
    return bytes(data)


@pytest.mark.parametrize("codec", ["null", "deflate", "snappy", "bzip2", "xz", "zstandard"])
def test_fuzzed_files_are_refused_or_read(codec):
    generator = random.Random(codec)
    kinds = ["null", {"type": "map", "values": {"type": "array", "items": "string"}}]
    records = [vars(report) | {"extra": {"a": ["b"]}} for report in REPORTS]
    data = avro_bytes(records, with_extra(kinds), codec=codec, sync_marker=SYNC, sync_interval=900)
    refused = 0
    for _ in range(600):
        try:
            read_bytes(mutated(data, generator))
        except DamagedFileError:
            refused += 1
    assert 0 < refused < 600


def test_whatever_we_read_of_a_fuzzed_block_fastavro_reads_alike():
    generator, read = random.Random(0), 0
    data = avro_bytes(map(vars, REPORTS), sync_marker=SYNC)
    header = data[: data.index(SYNC) + len(SYNC)]
    for _ in range(2000):
        fuzzed = header + mutated(data[len(header) :], generator)
        try:
            ours = read_bytes(fuzzed)
        except DamagedFileError:
            continue
        assert ours == as_tuples(Report(**fields) for fields in fastavro.reader(io.BytesIO(fuzzed)))
        read += 1
    assert read > 500
