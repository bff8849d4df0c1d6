"""JSON Lines: on each line an object, or a bare value."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import PurePath
from typing import Any

from augshuffle.errors import DamagedFileError, InputError
from augshuffle.metrics.labels import fold
from augshuffle.values.cells import label_of
from augshuffle.values.columns import column_notes, named_columns
from augshuffle.values.request import Request, Stretch, Table
from augshuffle.values.text import CHARACTERS_AT_A_TIME, Text

_BARE = "value"
"""The column's name where lines are not objects."""
_MOST_NAMES = 500
_DOCUMENT = re.compile(r'\[\s*["{]|\{[ \t]*\n\s*"')
_ESCAPED_STRING = re.compile(r'"[^"]*\\(u[0-9a-fA-F]{4}|").*"')
_fold_name = lru_cache(maxsize=4096)(fold)
# Numbers keep their spelling, so that version 1.10 is not version 1.1.
_decode = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None).decode


def is_json_lines(head: list[str], name: PurePath, request: Request) -> bool:
    if request.hints.format != "auto":
        return request.hints.format == "jsonl"
    lines = [line.strip() for line in head if line.strip()]
    if not lines or request.is_item(lines[0]):
        return False
    if _DOCUMENT.match("\n".join(lines[:2])):
        raise InputError(
            "It is one JSON document, not JSON Lines.",
            "Put each record on a line of its own, as jq -c '.[]' does.",
        )
    if name.suffix in (".jsonl", ".ndjson") or re.match(r'\{\s*["}]', lines[0]):
        return True
    all_strings = all(line[0] == line[-1] == '"' and '","' not in line for line in lines)
    return all_strings and any(map(_ESCAPED_STRING.fullmatch, lines))


def open_json_lines(text: Text, head: list[str], request: Request) -> Table:
    records = [_flat(_record(line, number)) for number, line in enumerate(head, 1) if line.strip()]
    names = _names(records) or request.names or [_BARE]
    rows = [[label_of(record.get(name)) for name in names] for record in records]
    column, time = named_columns(names, rows, request)

    def stretches() -> Iterator[Stretch]:
        return _stretches(text, names[column], None if time is None else names[time])

    return Table(stretches, column_notes(names, column, request))


def _names(records: list[dict[str, Any]]) -> list[str]:
    """Names that differ only in their spelling are one column, unless a record has both."""
    names: dict[str, None] = {}
    folded: set[str] = set()
    for record in records:
        new = [name for name in record if _fold_name(name) not in folded]
        names.update(dict.fromkeys(new))
        folded.update(map(_fold_name, new))
        if len(names) > _MOST_NAMES:
            break
    return list(names)


def _stretches(text: Text, column: str, time_column: str | None) -> Iterator[Stretch]:
    seen = 0
    with text.open() as file:
        while lines := file.readlines(CHARACTERS_AT_A_TIME):
            labels, times, numbers = [], [], []
            for number, line in enumerate(lines, seen + 1):
                if line.isspace():
                    continue
                record = _record(line, number)
                label = _field(record, column)
                if label or any(map(label_of, _flat(record).values())):
                    labels.append(label)
                    numbers.append(number)
                    if time_column is not None:
                        times.append(_field(record, time_column))
            seen += len(lines)
            yield Stretch(labels, None if time_column is None else times, numbers)


def _record(line: str, number: int) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        value = _decode(line.lstrip("\ufeff"))
        if not isinstance(value, list):
            return value if isinstance(value, dict) else {_BARE: value}
    raise DamagedFileError(
        f"Line {number:,} is not a JSON object: {line.strip()[:60]!r}.",
        "Mend it. If the file is not JSON Lines, give --format list or --format csv.",
    )


def _field(record: dict[str, Any], name: str) -> str:
    if name not in record:
        record = _flat(record)
    if name in record:
        return label_of(record[name])
    found = (value for key, value in record.items() if _fold_name(key) == _fold_name(name))
    return label_of(next(found, None))


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """A nested field gets a name like client.browser."""
    flat, waiting = {}, [("", record)]
    while waiting:
        prefix, fields = waiting.pop()
        for name, value in fields.items():
            if isinstance(value, dict):
                waiting.append((f"{prefix}{name}.", value))
            else:
                flat[prefix + name] = value
    return flat
