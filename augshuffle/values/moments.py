"""Times as exports and spreadsheets spell them. One with no offset is UTC."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime
from functools import lru_cache

from augshuffle.errors import InputError
from augshuffle.metrics.labels import fold
from augshuffle.values.request import DateOrder, Stretch

_DAY = 86_400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NAIVE_EPOCH = _EPOCH.replace(tzinfo=None)
_EPOCH_AS_SERIAL = 25_569
"""Spreadsheets count days from the end of 1899."""
_SERIALS = range(_EPOCH_AS_SERIAL, 100_000)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)

_NUMBER = re.compile(r"([0-9]{1,19})(?:[.,]([0-9]+))?")
_CLOCK = re.compile(
    r"(?:t|[\s,:]+(?:at )?)(?P<hour>\d\d?)"
    r"(?:[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:z|utc|gmt)?"
    r" ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?)?(?: utc| \(.*\))?$"
)
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_DAY_THEN_MONTH = re.compile(
    r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)"
)
_MONTH_THEN_DAY = re.compile(
    r"(?P<month>[a-z]{3,9})[-/. ]+(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<year>\d{4}|\d\d)"
)


class DateOrderNeededError(Exception):
    """A date is written like 03/04/2026, and only the rest of the file can tell which it is."""


def parse_times(stretch: Stretch, order: DateOrder | None) -> list[int]:
    """Unix seconds."""
    texts = stretch.times or []
    seconds = {}
    for text in dict.fromkeys(texts):
        try:
            seconds[text] = _seconds(text, order)
        except (ValueError, OverflowError):
            raise _not_a_time(text, stretch.row_numbers[texts.index(text)], order) from None
    return list(map(seconds.__getitem__, texts))


def settle_date_order(stretches: Iterable[Stretch]) -> DateOrder:
    """By the first date that can be read in one way only."""
    doubtful = None
    for stretch in stretches:
        for text in dict.fromkeys(stretch.times or ()):
            if parts := _YEAR_LAST.fullmatch(_date_and_clock(text)[0]):
                first, second = int(parts[1]), int(parts[3])
                if max(first, second) > 12:
                    return "dmy" if first > 12 else "mdy"
                if first != second and parts[2] != ".":  # where dots are used, the day comes first
                    doubtful = doubtful or text
    if doubtful:
        raise InputError(
            f"The date {doubtful!r} may have its day or its month first, and no other row tells.",
            "Give --date-order dmy or --date-order mdy.",
        )
    return "dmy"


def _not_a_time(text: str, row: int, order: DateOrder | None) -> InputError:
    if not text:
        return InputError(f"Row {row:,} has no time.", "Fill it in, or give one --time for all.")
    if order and _YEAR_LAST.fullmatch(_date_and_clock(text)[0]):
        return InputError(
            f"{text[:60]!r}, in row {row:,}, is not a time in the order {order}.",
            "Write all dates in one order, and give it as --date-order.",
        )
    return InputError(
        f"{text[:60]!r}, in row {row:,}, is not a time.",
        "Write it like 2026-01-31T14:00:00Z, with any zone as an offset, or as Unix seconds.",
    )


def _seconds(text: str, order: DateOrder | None) -> int:
    if text[4:5] != "-" and (number := _NUMBER.fullmatch(text)):
        return _from_number(number[1], number[2] or "0")
    # Python would take the 10.30 of 2026-01-01 10.30 for a fraction.
    if text[13:14] != ".":
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            pass
        else:
            elapsed = moment - (_EPOCH if moment.tzinfo else _NAIVE_EPOCH)
            return elapsed.days * _DAY + elapsed.seconds
    day, clock = _date_and_clock(text)
    return _midnight(day, order) + (_since_midnight(clock) if clock else 0)


def _from_number(whole: str, fraction: str) -> int:
    if len(whole) in (8, 12, 14) and whole.startswith("20"):  # 20260131, with or without a clock
        return _seconds(f"{whole[:8]}T{whole[8:] or '00'}", None)
    number = int(whole)
    if number in _SERIALS:
        return (number - _EPOCH_AS_SERIAL) * _DAY + round(float(f"0.{fraction}") * _DAY)
    while number >= 10**11:  # milliseconds, microseconds or nanoseconds
        number //= 1000
    return number


def _date_and_clock(text: str) -> tuple[str, re.Match[str] | None]:
    text = fold(text[:100]).lstrip("'")
    clock = _CLOCK.search(text, 6)  # no date is shorter
    return (text[: clock.start()] if clock else text), clock


@lru_cache(maxsize=4096)
def _midnight(text: str, order: DateOrder | None) -> int:
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    if parts := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, parts.groups())
    elif parts := _YEAR_LAST.fullmatch(text):
        if order is None:
            raise DateOrderNeededError
        numbers = dict(zip(order, map(int, parts.group(1, 3, 4)), strict=True))
        year, month, day = numbers["y"], numbers["m"], numbers["d"]
    elif parts := _DAY_THEN_MONTH.fullmatch(text) or _MONTH_THEN_DAY.fullmatch(text):
        [month] = [at for at, name in enumerate(_MONTHS, 1) if name.startswith(parts["month"])]
        year, day = int(parts["year"]), int(parts["day"])
    else:
        raise ValueError(text)
    return (date(year + 2000 if year < 100 else year, month, day) - _EPOCH.date()).days * _DAY


def _since_midnight(clock: re.Match[str]) -> int:
    hour, minute, second, hours, minutes = (
        int(part or 0) for part in clock.group("hour", "minute", "second", "hours", "minutes")
    )
    seconds = 60 * minute + min(second, 59)  # a leap second stays in its minute
    latest_hour = 12 if clock["half"] else 23 if seconds else 24
    if hour > latest_hour or minute > 59 or second > 60 or hours > 23:
        raise ValueError(clock[0])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    offset = (3600 * hours + 60 * minutes) * (-1 if clock["sign"] == "-" else 1)
    return 3600 * hour + seconds - offset
