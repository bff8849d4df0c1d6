"""Avro files made by another writer, and read by ours."""

import io

import fastavro
import numpy as np

from augshuffle import Report
from augshuffle.avro.container import ContainerReader
from augshuffle.schemas.report_folder import list_report_files, read_part, split
from augshuffle.schemas.reports import read_report_blocks
from augshuffle.storage import locate
from support.tasks import HOUR, START

FIELDS = {
    "task_id": {"type": "fixed", "name": "Id", "size": 32},
    "window_start": "long",
    "ciphertext": "bytes",
}


def record(fields):
    listed = [{"name": name, "type": kind} for name, kind in fields.items()]
    return {"type": "record", "name": "topLevelRecord", "fields": listed}


def avro_bytes(records, schema=None, **options):
    file = io.BytesIO()
    fastavro.writer(file, schema or record(FIELDS), records, **options)
    return file.getvalue()


def some_reports(count, windows=(START, START + HOUR)):
    random = np.random.default_rng(count)
    return [Report(b"t" * 32, int(random.choice(windows)), random.bytes(52)) for _ in range(count)]


def as_tuples(reports):
    return sorted(tuple(vars(report).values()) for report in reports)


def read_bytes(data):
    return _as_tuples(read_report_blocks(ContainerReader(io.BytesIO(data))))


def read_folder(path):
    folder = locate(path)
    parts = [part for file in list_report_files(folder) for part in split(folder, file)]
    return _as_tuples(block for part in parts for block in read_part(folder, part))


def _as_tuples(blocks):
    return sorted(
        (block.task_id, block.window_start, row.tobytes())
        for block in blocks
        for row in block.ciphertexts
    )
