"""From a request's body to blocks of reports."""

import binascii
import io
import json
from functools import lru_cache

from augshuffle.avro.container import ContainerReader
from augshuffle.avro.records import RecordDecoder
from augshuffle.avro.skeleton import BYTES, LONG
from augshuffle.documents import Fields
from augshuffle.errors import InputError
from augshuffle.ingest.problems import Problem, RefusalError
from augshuffle.reports import Report
from augshuffle.reports.blocks import ReportBlock, into_blocks

AVRO, JSON = "application/avro", "application/json"
MAX_JSON_BYTES = 1 << 20

_QUICK_BYTES = 1 << 12
_JOINED_BYTES = 1 << 20
_SMALLEST_REPORT_BYTES = 32 + 52
_UNCOMPRESSED = b"\x14avro.codec\x08null"


def is_quick(media_type: str, body: bytes) -> bool:
    """Whether decoding costs less than handing the body to another thread."""
    if len(body) > _QUICK_BYTES:
        return False
    return media_type == JSON or body.count(b"avro.codec") == body.count(_UNCOMPRESSED)


def decode(media_type: str, body: bytes, max_bytes: int) -> list[ReportBlock]:
    try:
        blocks = _from_json(body) if media_type == JSON else _from_avro(body, max_bytes)
    except InputError as error:
        detail = f"Nothing of the body was stored. {error.cause[:200]}"
        raise RefusalError(Problem.MALFORMED, detail) from None
    if not blocks:
        raise RefusalError(Problem.MALFORMED, "The body holds no report.")
    return blocks


def too_large(max_bytes: int) -> RefusalError:
    return RefusalError(
        Problem.TOO_LARGE,
        f"The limit is {max_bytes} bytes, before and after decompression. "
        "Send the reports in several requests.",
    )


def _from_json(body: bytes) -> list[ReportBlock]:
    try:
        document = json.loads(body)
    except (ValueError, RecursionError):
        raise InputError("It is not valid JSON.") from None
    return list(into_blocks(map(_report, document if isinstance(document, list) else [document])))


def _report(table: object) -> Report:
    if not isinstance(table, dict):
        raise InputError("It must be an object, or a list of objects.")
    fields = Fields(table)
    task_id, ciphertext = fields.take("task_id", str), fields.take("ciphertext", str)
    window_start = fields.take("window_start", int)
    fields.refuse_unknown()
    if not -(2**63) <= window_start < 2**63:
        raise InputError("The field 'window_start' must fit 64 bits.")
    try:
        return Report(
            binascii.a2b_hex(task_id),
            window_start,
            binascii.a2b_base64(ciphertext, strict_mode=True),
        )
    except ValueError:
        raise InputError("A task_id is hexadecimal, and a ciphertext is padded base64.") from None


def _from_avro(body: bytes, max_bytes: int) -> list[ReportBlock]:
    """Like `read_report_blocks`, but it weighs each block before it pays for decoding it."""
    container = ContainerReader(io.BytesIO(body))
    decoder = _decoder(json.dumps(container.header.schema))
    blocks, size = [], 0
    for block in container.blocks(_JOINED_BYTES):
        size += max(len(block.data), block.records * _SMALLEST_REPORT_BYTES)
        if size > max_bytes:
            raise too_large(max_bytes)
        for (task_id, window_start), rows in decoder.decode(block):
            if not isinstance(task_id, bytes) or not isinstance(window_start, int):
                raise InputError("A report has no task_id or no window_start.")
            blocks.append(ReportBlock(task_id, window_start, rows))
    return blocks


@lru_cache(maxsize=8)
def _decoder(schema: str) -> RecordDecoder:
    """Parsing the schema is most of the cost of a body with one report."""
    return RecordDecoder(json.loads(schema), {"task_id": BYTES, "window_start": LONG})
