"""Times as exports and spreadsheets write them. A time with no offset is UTC.

dateutil reads only the dates whose month is a word. It is not given the others, because it guesses
the order of day and month anew for each date, reads GMT+3 as UTC-3, and is slow.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import lru_cache

from augshuffle import times
from augshuffle.errors import InputError
from augshuffle.metrics.labels import fold
from augshuffle.values.wanted import DateOrder, TimeFormat

_DAY = 86_400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NAIVE_EPOCH = _EPOCH.replace(tzinfo=None)
_EPOCH_AS_SERIAL = 25_569
"""Spreadsheets count days from the end of 1899."""
_SERIALS = range(_EPOCH_AS_SERIAL, 100_000)

_NUMBER = re.compile(r"([0-9]{1,20})(?:[.,]([0-9]+))?")
_JAVA_DOUBLE = re.compile(r"[1-9]\.[0-9]{1,17}E1?[0-9]")
"""Spark writes 1.7698698E9. Excel's 1.76987E+09 has lost digits, so it is not matched."""
_CALENDAR_DIGITS = re.compile(r"(20\d{4})(?:(\d\d)(\d\d|\d{4}|\d{6}|\d{9}|\d{12})?)?")
"""From 202601 to 20260131143000, which may go on with milliseconds or microseconds."""
_CLOCK = re.compile(
    r"(?:t|[\s,:]+(?:at )?)(?P<hour>\d\d?)"
    r"(?:[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:z|utc|gmt)?"
    r" ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?)?(?: utc| \(.*\))?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)(?:[.日]|[-/ ]([01]\d|2[0-3]))?")
"""With an hour, as in the 2026/01/31/14 of a folder's name."""
_AS_IN_FILE_NAMES = re.compile(
    r"(\d{4})[-_/](\d\d)[-_/](\d\d)(?:[-_/]|[T ](?=..-..-))(\d\d)(?:[-_/](\d\d)(?:[-_/](\d\d))?)?Z?"
)
"""Like 2026-01-31-14-05, whose -05 Python would take for an offset."""
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")


def plausible_times(start: int = 0, end: int | None = None) -> range:
    """A task's life. If it has no end, times more than a year ahead are taken to be outside it."""
    return range(start, end or max(start, times.now()) + 366 * _DAY)


def date_order_shown(texts: Iterable[str]) -> DateOrder | None:
    """The order of the first date that can be read in one way only."""
    for text in dict.fromkeys(texts):
        parts = _YEAR_LAST.fullmatch(_date_and_clock(text)[0])
        if parts and max(int(parts[1]), int(parts[3])) > 12:
            return "dmy" if int(parts[1]) > 12 else "mdy"
    return None


@dataclass(frozen=True)
class TimeReader:
    date_order: Callable[[], DateOrder | None]
    """Called only for a date like 03/04/2026, since the answer may take a pass over the file."""
    time_format: TimeFormat | None
    plausible: range

    def parse(self, texts: Sequence[str], row_numbers: Sequence[int]) -> list[int]:
        """Unix seconds."""
        seconds = {}
        for text in dict.fromkeys(texts):
            try:
                seconds[text] = self._seconds(text)
            except InputError:
                raise
            except (ValueError, OverflowError):
                raise self._not_a_time(text, row_numbers[texts.index(text)]) from None
        return list(map(seconds.__getitem__, texts))

    def _seconds(self, text: str) -> int:
        if text[4:5] != "-" and (number := _NUMBER.fullmatch(text)):
            return self._from_digits(number[1], number[2] or "0")
        if text[1:2] == "." and _JAVA_DOUBLE.fullmatch(text):
            return self._from_digits(str(int(float(text))), "0")
        if text[13:14] != ":" and (parts := _AS_IN_FILE_NAMES.fullmatch(text)):
            text = "{}-{}-{}T{}:{}:{}".format(*parts.groups("00"))
        # Python would take the 10.30 of 2026-01-01 10.30 for a fraction.
        if text[13:14] != "." and (seconds := _from_iso(text)) is not None:
            return seconds
        day, clock = _date_and_clock(text)
        parts = _YEAR_LAST.fullmatch(day)
        midnight = self._year_last(parts, text) if parts else _start_of(day)
        return midnight + (_since_midnight(clock) if clock else 0)

    def _from_digits(self, whole: str, fraction: str) -> int:
        """2026010100 is an hour in 2026 by the calendar, and a second in 2034 as Unix time."""
        unix = int(whole)
        if unix in _SERIALS:
            return (unix - _EPOCH_AS_SERIAL) * _DAY + round(float(f"0.{fraction}") * _DAY)
        while unix >= 10**11:  # milliseconds, microseconds or nanoseconds
            unix //= 1000
        digits = _CALENDAR_DIGITS.fullmatch(whole)
        calendar = digits and _from_iso(f"{digits[1]}{digits[2] or '01'}T{(digits[3] or '00')[:6]}")
        if self.time_format == "unix":
            return unix
        if calendar is None:
            if self.time_format == "calendar" or (digits and len(whole) != 10):
                raise ValueError(whole)
            return unix
        # With any other number of digits, a Unix time that begins with 20 is in the 1970s.
        if self.time_format == "calendar" or len(whole) != 10 or unix not in self.plausible:
            return calendar
        if calendar in self.plausible:
            raise InputError(
                f"{whole} may be {times.format_time(calendar)}, or as Unix time "
                f"{times.format_time(unix)}, and the task's life holds both.",
                "Give --time-format calendar or --time-format unix.",
            )
        return unix

    def _year_last(self, parts: re.Match[str], text: str) -> int:
        numbers = [int(part) for part in parts.group(1, 3, 4)]
        order = self.date_order()
        if order is None and numbers[0] != numbers[1] and parts[2] != ".":
            raise InputError(
                f"The date {text!r} may have its day or its month first, and no other row tells.",
                "Give --date-order dmy or --date-order mdy.",
            )
        named = dict(zip(order or "dmy", numbers, strict=True))  # with dots, the day comes first
        year = named["y"] + 2000 if named["y"] < 100 else named["y"]
        return _midnight(date(year, named["m"], named["d"]))

    def _not_a_time(self, text: str, row: int) -> InputError:
        if not text:
            return InputError(
                f"Row {row:,} has no time.", "Fill it in, or give one --time for all."
            )
        if _YEAR_LAST.fullmatch(_date_and_clock(text)[0]) and (order := self.date_order()):
            return InputError(
                f"{text[:60]!r}, in row {row:,}, is not a time in the order {order}.",
                "Write all dates in one order, and give it as --date-order.",
            )
        return InputError(
            f"{text[:60]!r}, in row {row:,}, is not a time.",
            "Write it like 2026-01-31T14:00:00Z, with any zone as an offset, or as Unix seconds.",
        )


def _from_iso(text: str) -> int | None:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    elapsed = moment - (_EPOCH if moment.tzinfo else _NAIVE_EPOCH)
    return elapsed.days * _DAY + elapsed.seconds


def _date_and_clock(text: str) -> tuple[str, re.Match[str] | None]:
    text = _WEEKDAY.sub("", fold(text[:100]).lstrip("'"))
    clock = _CLOCK.search(text, 6)  # no date is shorter
    return (text[: clock.start()] if clock else text), clock


@lru_cache(maxsize=4096)
def _start_of(text: str) -> int:
    """Of a date that begins with its year, or has its month as a word."""
    if parts := _YEAR_FIRST.fullmatch(text):
        year, month, day, hour = (int(part or 0) for part in parts.groups())
        return _midnight(date(year, month, day)) + 3600 * hour
    # dateutil would also drop a zone's name, and fill in a missing day or year.
    if ":" in text or len(re.findall(r"\d+", text)) != 2:
        raise ValueError(text)
    from dateutil import parser

    # A month's name may be cut anywhere, as in Januar.
    months = [names[-1].lower() for names in parser.parserinfo.MONTHS]
    for word in re.findall(r"[a-z]{4,}", text):
        text = text.replace(word, next((one for one in months if one.startswith(word)), word))
    first, second = (
        parser.parse(text, default=default, ignoretz=True)
        for default in (datetime(2000, 1, 1, tzinfo=UTC), datetime(2004, 3, 3, tzinfo=UTC))
    )
    if first != second:
        raise ValueError(text)
    return _midnight(first.date())


def _midnight(day: date) -> int:
    return (day - _EPOCH.date()).days * _DAY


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
