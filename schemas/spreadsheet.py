"""CSV in which a label stays text, whatever opens it."""

import re
from collections.abc import Iterable, Sequence

Cell = str | float | bool | None

_FORMULA = re.compile(r"[\t\r]|\s*[-+=@－＋＝＠]")
_SIGNED_NUMBER = re.compile(r"[-+][0-9]+(\.[0-9]+)?")
# Some locales split at semicolons, which would start a new cell inside the label.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def csv_bytes(header: Sequence[str], rows: Iterable[Iterable[Cell]]) -> bytes:
    """UTF-8. A label that a spreadsheet would run as a formula gets an apostrophe before it."""
    return "".join(",".join(map(_cell, row)) + "\n" for row in (header, *rows)).encode()


def _cell(value: Cell) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value).lower()
    return csv_text(value)


def csv_text(value: str) -> str:
    """A label as one cell."""
    if _FORMULA.match(value) and not _SIGNED_NUMBER.fullmatch(value):
        value = f"'{value}"
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value
