"""JSON: records one after another, in an array, or in an array inside an object."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import dropwhile, islice

from augshuffle.errors import DamagedFileError, InputError
from augshuffle.metrics.labels import fold
from augshuffle.values.cells.labels import label_of
from augshuffle.values.formats.json_scanner import Path, Scanner
from augshuffle.values.formats.records import (
    BARE,
    NumberedRecords,
    Record,
    as_record,
    flat,
    open_records,
)
from augshuffle.values.formats.text import Text
from augshuffle.values.guessing.columns import is_position
from augshuffle.values.rows import HEAD_ROWS, RowReader, quoted
from augshuffle.values.wanted import Wanted

_RECORDS = re.compile(r'\[\s*(null\s*,\s*)*["{]|\{\s*["}]|\[\s*\]\Z')
_ARRAY_OF_NUMBERS = re.compile(r"\[\s*[-\dnN[]")
_ESCAPED_STRING = re.compile(r'"[^"]*\\(u[0-9a-fA-F]{4}|").*"')
_USUAL_KEY = re.compile(r"data|(entrie|event|hit|item|record|result|row|value)s?", re.IGNORECASE)
_MOST_ARRAYS = 100
_SAMPLED = 50


def is_json(text: Text, wanted: Wanted) -> bool:
    if wanted.hints.format != "auto":
        return wanted.hints.format in ("json", "jsonl")
    with text.open() as file:
        lines = [line.strip() for line in file.read(1 << 16).split("\n") if line.strip()]
    if not lines or wanted.expected.is_item(lines[0]):
        return False
    # JSON under a comment is still JSON. It is then refused, and not taken for a list.
    uncommented = dropwhile(lambda line: line.startswith("//"), lines)
    start, suffix = "\n".join(islice(uncommented, _SAMPLED)), text.file.name.suffix
    if suffix in (".jsonl", ".ndjson") or _RECORDS.match(start):
        return True
    if _ARRAY_OF_NUMBERS.match(start):  # or a label, like [0, 10)
        return suffix == ".json" or wanted.expected.value_type == "number"
    whole_lines = lines[:-1] or lines  # the last may be cut
    all_strings = all(line[0] == line[-1] == '"' and '","' not in line for line in whole_lines)
    return all_strings and any(map(_ESCAPED_STRING.fullmatch, lines))


def open_json(text: Text, wanted: Wanted) -> RowReader:
    path = _path_to_records(text, wanted)
    reader = open_records(partial(_records, text, path), wanted)
    notes = [f"Read the records in {'.'.join(path)[:60]!r}."] if path else []
    return reader._replace(notes=[*notes, *reader.notes])


def _records(text: Text, path: Path) -> NumberedRecords:
    """Top-level values may follow each other, as when answers or files are joined."""
    with text.open() as file:
        scanner, is_first = Scanner(file), True
        while mark := scanner.peek():
            line = scanner.line
            if path or mark == "[":
                yield from _array_records(scanner, path, is_first)
            else:
                value = scanner.value()
                if mark != "{" and scanner.peek() and scanner.line == line:
                    raise scanner.fault()  # 0272 would be read as 0 and 272
                yield line, as_record(value)
            if mark == "{":
                scanner.skip(",")
            is_first = False


def _array_records(scanner: Scanner, path: Path, is_first: bool) -> NumberedRecords:
    first_line, is_there = scanner.line, False
    for elements in (elements for at, elements in scanner.arrays() if at == path):
        is_there = True
        for line, value in elements:
            # Arrays of bare values, one after another, are rows of cells and not lists of values.
            if isinstance(value, list) or not (isinstance(value, dict) or path or is_first):
                raise DamagedFileError(
                    f"Line {line:,} has an array where a record should be.",
                    "Write each record as an object. In pandas, that is orient='records'.",
                )
            yield line, as_record(value, path[-1] if path else BARE)
    if not is_there:
        raise DamagedFileError(
            f"The object on line {first_line:,} has no {'.'.join(path)!r}, as the first one has.",
            "If it is an error in place of a page of records, fetch that page again.",
        )


def _path_to_records(text: Text, wanted: Wanted) -> Path:
    """Empty if the records are at the top level. A record may have arrays of its own."""
    tops: list[Record] = []
    with suppress(DamagedFileError):  # an object around the records may be past a record's limit
        tops += (record for _, record in islice(_records(text, ()), HEAD_ROWS))
    if (arrays := _sample_of_arrays(text)) is None:
        return ()
    if len(tops) == 1 and _is_keyed_by_row_number(tops[0]):
        raise InputError(
            "Its rows are keyed by their numbers, as pandas writes them by default.",
            "Write it with orient='records'.",
        )
    names = {path: ".".join(path) for path in arrays}
    if (stated := wanted.hints.records) is not None:
        if stated not in names.values():
            raise InputError(f"It has no array {stated!r}, only {quoted([*names.values()], 20)}.")
        return next(path for path in arrays if names[path] == stated)
    if tops and "schema.pandas_version" in flat(tops[0]):  # orient='table', perhaps with no rows
        return ("data",)
    if tops and any(map(is_position, wanted.names)):
        return ()
    evidence = {path: _evidence(records, wanted) for path, records in arrays.items()}
    best, on_top = max(evidence.values(), default=None), _evidence(tops, wanted)
    if best is None or best < on_top or (best == on_top and len(tops) > 1):
        return ()
    paths = [path for path in arrays if evidence[path] == best]
    paths = [path for path in paths if arrays[path]] or paths
    if best == on_top and tops:  # it may be one record, whose array holds tags or the like
        paths = [path for path in paths if _may_hold_records(tops[0], path)]
    if len(paths) > 1:
        raise InputError(
            f"It has several arrays: {quoted([names[path] for path in paths], 20)}.",
            "Give --records with the name of the one to read.",
        )
    return paths[0] if paths else ()


def _sample_of_arrays(text: Text) -> dict[Path, list[Record]] | None:
    """From the first object whose arrays are not all empty. None if there is no object."""
    arrays: dict[Path, list[Record]] = {}
    with text.open() as file:
        if (scanner := Scanner(file)).peek() != "{":
            return None
        for _ in range(_SAMPLED):
            for path, elements in islice(scanner.arrays(), _MOST_ARRAYS):
                sample = islice(elements, _SAMPLED)
                arrays[path] = [as_record(value, path[-1]) for _, value in sample]
            is_empty_page = 0 < len(arrays) < _MOST_ARRAYS and not any(arrays.values())
            if not is_empty_page or scanner.peek() != "{":
                break
    return arrays


def _may_hold_records(top: Record, path: Path) -> bool:
    fields = flat(top)
    array = fields.get(".".join(path)) or ()
    return (
        any(isinstance(element, dict) for element in array)
        or bool(_USUAL_KEY.fullmatch(path[-1]))
        or all(isinstance(value, list) for value in fields.values())
    )


def _is_keyed_by_row_number(top: Record) -> bool:
    if not (top and all(isinstance(inner, dict) and inner for inner in top.values())):
        return False
    return all(map(str.isdigit, top)) or all(key.isdigit() for one in top.values() for key in one)


def _evidence(records: Sequence[Record], wanted: Wanted) -> tuple[int, int]:
    """How many of the wanted names they have, and then whether a cell looks like a value."""
    fields = [flat(record) for record in records[:_SAMPLED]]
    cells = [
        (name, label_of(value))
        for record in fields
        for name, value in record.items()
        if not isinstance(value, list)
    ]
    names = {fold(name) for name, _ in cells}
    shared = len(names.intersection(map(fold, wanted.named_by(names).names)))
    return shared, wanted.column is None and any(wanted.expected.fits(cell) for _, cell in cells)
