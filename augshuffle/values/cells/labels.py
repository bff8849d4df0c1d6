"""Any cell as text, which is how all readers pass cells on."""

import re
from datetime import date, datetime, time
from decimal import Decimal

from augshuffle.metrics.coercion import unwrapped
from augshuffle.values.cells.numerals import StoredNumber

NULL = "\0"
"""Stands for a null in a row of text, where an empty cell could be taken for a blank line."""
WORDS_FOR_NULL = frozenset(["\\N", "NA", "<NA>", "N/A", "#N/A", "NULL", "null", "NaN", "nan"])
"""How Hive, R, pandas, databases and spreadsheets write a null in text."""
_NUMBER_OR_TIME = re.compile(r"[-+]?\d[-+\d\s.,:/TZ]*([AP]M|UTC)?", re.IGNORECASE)


def is_number_or_time(text: str) -> bool:
    return bool(_NUMBER_OR_TIME.fullmatch(text))


def label_of(value: object) -> str:
    """The text that a typed cell stands for."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float):  # whole numbers turn into floats beside an empty cell
        return "" if value != value else StoredNumber(int(value) if value.is_integer() else value)
    match value:
        case None:
            return ""
        case bytes():  # binary user ids must stay distinct
            return value.decode(errors="backslashreplace").strip()
        case bool():
            return str(value).lower()
        case Decimal() | date() if value != value:  # NaN, or pandas' missing time
            return ""
        case Decimal():
            return StoredNumber(value)
        case datetime() if value.tzinfo is None and value.time() == time():
            return value.date().isoformat()
        case date():
            return value.isoformat()
    if type(value) is not int and (plain := unwrapped(value)) is not value:
        return label_of(plain)
    return "" if type(value).__name__ == "NAType" else str(value)  # pandas' missing value
