"""Telling a file's format by its content, and choosing the reader for it."""

import re

from augshuffle.errors import InputError
from augshuffle.values.files.packings import packing_of
from augshuffle.values.files.source import InputFile
from augshuffle.values.formats.delimited import open_delimited
from augshuffle.values.formats.json_text import is_json, open_json
from augshuffle.values.formats.text import checked_text, likely_text
from augshuffle.values.formats.workbook import open_workbook
from augshuffle.values.rows import NO_ROWS, RowReader
from augshuffle.values.wanted import Wanted

_PARQUET = re.compile(rb"PAR1.{0,8}[\x00-\x08\x15]", re.DOTALL)
"""A list may begin with the label PAR1 too, but no binary follows it."""
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"ARROW1\0": "an Arrow or Feather file",
    b"\x04\x22\x4d\x18": "packed with lz4",
    b"\xff\x06\x00\x00sNaPpY": "packed with snappy",
    b"x\x9c": "packed with deflate",
    b"SEQ\x06": "a Hadoop sequence file",
    b"SQLite format 3\0": "an SQLite database",
    b"%PDF-": "a PDF file",
    b"{\\rtf": "rich text",
    b"<?xml": "XML",
    b"<!DOCTYPE": "a web page",
}


def open_file(file: InputFile, wanted: Wanted) -> RowReader:
    if not (start := file.start(512)):
        return NO_ROWS
    if _PARQUET.match(start):
        from augshuffle.values.formats.parquet import open_parquet  # pyarrow is slow to import

        return open_parquet(file, wanted)
    if start.startswith(b"Obj\x01"):
        from augshuffle.values.formats.avro import open_avro

        return open_avro(file, wanted)
    if start.startswith(b"PK\x03\x04"):
        return open_workbook(file, wanted)
    if (kind := _unreadable_kind(start)) and wanted.hints.format == "auto":
        raise InputError(f"It is {kind}.", "Give a list, CSV, JSON, Parquet, Avro or xlsx.")
    holds_json = is_json(likely_text(file, wanted), wanted)
    text, notes = checked_text(file, wanted, limit_lines=not holds_json)
    reader = open_json(text, wanted) if holds_json else open_delimited(text, wanted)
    return reader._replace(notes=[*notes, *reader.notes])


def _unreadable_kind(start: bytes) -> str | None:
    if packing := packing_of(start):
        return f"packed with {packing} twice, or with two methods"
    if re.match(rb"ORC.{0,8}[\x00-\x08]", start, re.DOTALL):
        return "an ORC file"
    if start[257:263] in (b"ustar\0", b"ustar "):
        return "a tar archive"
    return next((kind for mark, kind in _NOT_READ.items() if start.startswith(mark)), None)
