"""What separates a text's cells, if anything does: labels have commas in them too."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import dropwhile
from pathlib import PurePath

from augshuffle.errors import InputError
from augshuffle.values.files.source import is_table_file
from augshuffle.values.formats.dialects import split_rows
from augshuffle.values.guessing.columns import Row, filled
from augshuffle.values.guessing.layout import has_items_below, named_header
from augshuffle.values.wanted import Wanted

SEPARATORS = "\t;,|"
"""On equal evidence the first wins: tables with semicolons have commas in their numbers."""
_NEARLY_ALL = 0.9


def stated_separator(head: Sequence[str]) -> str | None:
    """A first line like sep=; is meant for Excel."""
    stated = re.fullmatch(r'"?sep=([^\w\n" ])"?\s*', head[0], re.IGNORECASE) if head else None
    return stated[1] if stated else None


def find_separator(head: Sequence[str], name: PurePath, wanted: Wanted) -> str | None:
    """None means that each line is one label."""
    if stated := stated_separator(head):
        return stated
    lines = [line for line in head if line.strip()]
    splits = {mark: split_rows(lines, mark) for mark in SEPARATORS if mark in "".join(lines)}
    splits = {mark: rows for mark, rows in splits.items() if any(len(row) > 1 for row in rows)}
    if not splits:
        return None
    separator = max(splits, key=lambda mark: _evidence(splits[mark], wanted))
    rows = splits[separator]
    if (place := named_header(rows, wanted)) is not None:
        wide = [row for row in rows if len(row) > 1]  # a table may be joined below one column
        later = named_header(wide, wanted)
        is_table = later is not None and has_items_below(wide, later, wanted)
        return separator if len(rows[place]) > 1 or is_table else None
    if named_header([[line] for line in lines], wanted) is not None:
        return None
    if wanted.names or wanted.hints.format == "csv":
        return separator
    if separator == "," and _are_numbers_with_commas(lines, wanted):
        return None

    body = list(dropwhile(lambda row: len(row) < 2, rows))
    is_even = sum(len(row) > 1 for row in body) >= _NEARLY_ALL * len(body)
    whole_items = [line for line in lines if wanted.expected.is_item(line)]
    if any(separator in line.strip() for line in whole_items):
        return None
    split_items = sum(any(map(wanted.expected.is_item, row)) for row in body if len(row) > 1)
    if split_items and not whole_items:
        return separator if is_even or is_table_file(name) else None
    if whole_items:
        if split_items > len(whole_items) and (is_even or is_table_file(name)):
            raise InputError(
                f"Some lines are items as they stand, like {whole_items[0].strip()[:60]!r}, "
                f"and others hold items between {separator!r} separators.",
                "Give --format list if each line is one value, or --format csv if it is a table.",
            )
        return None
    starts_as_table = is_table_file(name) and len(filled(rows[0])) > 1
    return separator if starts_as_table or (is_even and 2 * len(body) > len(rows)) else None


def _are_numbers_with_commas(lines: Sequence[str], wanted: Wanted) -> bool:
    """If every line has a comma, 1,5 could as well be two cells, unless --decimal says more."""
    expected = wanted.expected
    if expected.value_type != "number":
        return False
    with_comma = [line for line in lines if "," in line]
    is_settled = wanted.hints.decimal is not None or len(with_comma) < len(lines)
    return is_settled and all(map(expected.fits, with_comma))


def _evidence(rows: Sequence[Row], wanted: Wanted) -> tuple[bool, int]:
    """Whether this split shows the wanted names, then how many rows it cuts to one width."""
    place = named_header(rows, wanted)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return place is not None and len(rows[place]) > 1, max(widths.values())
