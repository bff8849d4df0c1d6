"""The readers of what the other party sends. Each must give a result or raise InputError."""

import json
from contextlib import suppress
from dataclasses import replace

from augshuffle import CollectorKey, InputError, calibrate
from augshuffle.avro.container import encode_long
from augshuffle.client.pinned import read_pinned, read_unchecked
from augshuffle.metrics import Metric, String
from augshuffle.schemas.reports import decode_reports
from support.avro import FIELDS, avro_bytes, record
from support.tasks import START, make_collection, make_task

KEY = CollectorKey("x25519", bytes(range(32)))
SYNC = b"s" * 16


def read_task(data):
    for read in (read_pinned, read_unchecked):
        with suppress(InputError):
            read(data)


def read_container(data):
    with suppress(InputError):
        decode_reports(data)


def read_framed(data):
    """Frames `schema NUL count records` as a container, so that changes get past the frame."""
    schema, _, block = data.partition(b"\0")
    count, records = block[:1] or b"\0", block[1:]
    metadata = b"\2" + _sized(b"avro.schema") + _sized(schema) + b"\0"
    read_container(b"Obj\1" + metadata + SYNC + encode_long(count[0]) + _sized(records) + SYNC)


def task_seeds():
    strings = replace(make_task(KEY), metric=Metric(String(64, 2**17, bytes(16))))
    noises = [calibrate(1.0, mechanism=name) for name in ("sbin", "s1geo")]
    noises.append(calibrate(3.0, 1e-3, mechanism="sgauss"))
    tasks = [make_task(KEY), strings, *(make_task(KEY, privacy=noise) for noise in noises)]
    return [given.to_toml().encode() for given in (*tasks, make_collection(KEY))]


def container_seeds():
    codecs = ("null", "deflate", "snappy", "bzip2", "xz", "zstandard")
    return [avro_bytes(_RECORDS, _SCHEMA, codec=codec, sync_marker=SYNC) for codec in codecs]


def framed_seeds():
    block = avro_bytes(_RECORDS, _SCHEMA, sync_marker=SYNC).split(SYNC)[1]
    records = block[block.index(b"t" * 32) :]
    return [json.dumps(_SCHEMA).encode() + bytes([0, len(_RECORDS)]) + records]


TARGETS = {
    "task": (read_task, task_seeds),
    "container": (read_container, container_seeds),
    "framed": (read_framed, framed_seeds),
}

_SCHEMA = record(
    FIELDS
    | {
        "window_start": ["null", {"type": "long", "logicalType": "timestamp-millis"}],
        "tags": {"type": "map", "values": {"type": "array", "items": "string"}},
        "os": {"type": "enum", "name": "Os", "symbols": ["A", "B"]},
    }
)
_REPORT = {"task_id": b"t" * 32, "window_start": 1000 * START, "ciphertext": b"c" * 8}
_RECORDS = [_REPORT | {"tags": {"a": ["b"]}, "os": "B"}] * 9


def _sized(data):
    return encode_long(len(data)) + data
