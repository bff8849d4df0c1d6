"""Times and durations, as whole Unix seconds inside and ISO 8601 outside."""

import math
import re
import time
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from numbers import Real

from augshuffle.errors import InputError

Moment = datetime | date | str | float
"""A time, as the Python API takes it. See `read_moment`."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNITS = {"w": 604_800, "d": 86_400, "h": 3600, "m": 60, "s": 1}
_LABEL = "%Y%m%dT%H%M%SZ"


def now() -> int:
    return int(time.time())


def to_seconds(moment: datetime | float) -> int:
    """A datetime with no offset is UTC."""
    if isinstance(moment, datetime):
        aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
        return (aware - _EPOCH) // timedelta(seconds=1)
    if not math.isfinite(moment):
        raise InputError(f"{moment} is not a time.")
    return math.floor(moment)


def read_moment(moment: Moment) -> int:
    """From a datetime, a date, ISO 8601 text, "now" or Unix seconds. With no offset it is UTC."""
    if isinstance(moment, datetime) and moment == moment:  # pandas' missing time is unequal
        return to_seconds(moment)
    if isinstance(moment, Real | Decimal) and not isinstance(moment, bool):
        return to_seconds(float(moment))
    text = str(moment)  # this is ISO 8601 for a date, and for the times of NumPy and Arrow
    return now() if text.strip().lower() == "now" else parse_time(text)


def to_datetime(seconds: int) -> datetime:
    return _EPOCH + timedelta(seconds=seconds)


def parse_time(text: str) -> int:
    try:
        return to_seconds(datetime.fromisoformat(text.strip().upper()))
    except ValueError:
        raise InputError(
            f"{text!r} is not a time.", "Write it as ISO 8601, like 2026-01-01T00:00:00Z."
        ) from None


def format_time(seconds: int) -> str:
    return to_datetime(seconds).isoformat().replace("+00:00", "Z")


def window_label(window_start: int) -> str:
    """A window's name in paths, like 20260101T000000Z."""
    return to_datetime(window_start).strftime(_LABEL)


def parse_window_label(label: str) -> int | None:
    """The window that a path component names, or None if it names none."""
    if not re.fullmatch(r"\d{8}T\d{6}Z", label):
        return None
    try:
        return parse_time(label)
    except InputError:
        return None


def parse_duration(text: str) -> int:
    compact = text.strip().lower().replace(" ", "")
    # Many tools write a month as 1M. Beside hours or seconds, as in 1H30M, it can only be minutes.
    is_month = "M" in text and re.fullmatch(r"(\d+[wdm])+", compact)
    if is_month or re.fullmatch(r"\d+(mo|mon|months?|y|yr|years?)", compact):
        raise InputError(
            f"{text!r} is not a duration, as months and years have no fixed length.",
            "Write 30d or 4w. For minutes, write a small m, as in 10m.",
        )
    if compact != "0" and not re.fullmatch(r"(\d{1,12}[wdhms])+", compact):
        raise InputError(f"{text!r} is not a duration.", "Write it like 30s, 10m, 1h30m, 1d or 2w.")
    return sum(int(count) * _UNITS[unit] for count, unit in re.findall(r"(\d+)(\D)", compact))


def format_duration(seconds: int) -> str:
    unit = next(unit for unit in "dhms" if seconds % _UNITS[unit] == 0)
    return f"{seconds // _UNITS[unit]}{unit}" if seconds else "0s"


def duration_text(length: timedelta) -> str:
    """As a flag would have it, for the Python API."""
    if length.microseconds or length.days < 0:
        raise InputError(f"A duration must be a whole number of seconds, 0 or more, not {length}.")
    return format_duration(length // timedelta(seconds=1))
