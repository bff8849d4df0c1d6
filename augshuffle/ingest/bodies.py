"""From a request's body to blocks of reports."""

import binascii
import io
import json

from augshuffle.avro.container import ContainerReader
from augshuffle.documents import Fields
from augshuffle.errors import InputError
from augshuffle.ingest.problems import Problem, RefusalError
from augshuffle.reports import Report
from augshuffle.reports.blocks import ReportBlock, into_blocks
from augshuffle.schemas.reports import ReportDecoder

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
    """Each block is checked against the limit first, because decoding is the costly step."""
    container = ContainerReader(io.BytesIO(body))
    decoder = ReportDecoder(container.header.schema, refuse_nulls=True)
    blocks: list[ReportBlock] = []
    size = 0
    for block in container.blocks(_JOINED_BYTES):
        size += max(len(block.data), block.records * _SMALLEST_REPORT_BYTES)
        if size > max_bytes:
            raise too_large(max_bytes)
        blocks += decoder.decode(block)
    return blocks
