"""Numbers and times as the page spells them."""

import math

from augshuffle.text import count, rounded_up
from augshuffle.times import to_datetime

_UNITS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}


def whole(number: float) -> str:
    return _true_minus(f"{number:z,.0f}")


def short(number: float) -> str:
    """A round number on an axis, like 20k."""
    for suffix, size in (("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if size <= abs(number) < 1e3 * size:
            return _true_minus(f"{number / size:g}{suffix}")
    return _true_minus(f"{number:zg}")


def percent(share: float) -> str:
    """Noise can take an estimate below 0% or above 100%, where no true share is."""
    share = min(max(share, 0), 1)
    if share < 1e-4:
        return "< 0.01%" if share else "0%"
    return f"{share:.{1 if share >= 0.01 else 2}%}"


def percent_at_most(share: float) -> str:
    """For a count that cannot be told from zero, given its interval's upper end."""
    return f"≤ {rounded_up(math.ceil(1e4 * min(max(share, 1e-5), 1)) / 100, 2):g}%"


def measure(number: float, error: float = 0) -> str:
    """A value in a metric's unit, to the second digit of its error."""
    size = error if 0 < error < math.inf else abs(number) / 1e4
    decimals = max(0, 1 - math.floor(math.log10(size))) if size else 0
    if abs(number) >= 1e15 or decimals > 9:
        return _true_minus(f"{number:z.4g}")
    digits = f"{number:z,.{decimals}f}"
    return _true_minus(digits.rstrip("0").rstrip(".") if decimals else digits)


def round_percent(share: float) -> str:
    return _true_minus(f"{100 * share:z.4f}".rstrip("0").rstrip(".") + "%")


def at_most(bound: float, digits: int = 4) -> str:
    rounded = rounded_up(bound, digits)
    if not rounded or 1e-4 <= rounded < 1e6:
        return f"{rounded:,g}"
    mantissa, exponent = f"{rounded:e}".split("e")
    power = "10" + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{float(mantissa):g} × {power}".removeprefix("1 × ")


def odds(epsilon: float) -> str:
    return at_most(math.exp(epsilon), 3)


def best_guess(epsilon: float, delta: float) -> int:
    """How often in 100, at most, any test tells which of two equally likely values was reported."""
    return math.ceil(100 * (math.exp(epsilon) + delta) / (math.exp(epsilon) + 1))


def duration(seconds: int) -> str:
    unit = next(unit for unit, size in _UNITS.items() if seconds % size == 0)
    return count(seconds // _UNITS[unit], unit)


def day(seconds: int) -> str:
    date = to_datetime(seconds)
    return f"{date.day} {date:%b %Y}"


def moment(seconds: int, window_seconds: int) -> str:
    """A window's start, with the time of day unless windows are whole days from midnight."""
    if seconds % _UNITS["day"] == window_seconds % _UNITS["day"] == 0:
        return day(seconds)
    return f"{day(seconds)}, {to_datetime(seconds):%H:%M:%S}".removesuffix(":00")


def ends(first: int, last: int, window_seconds: int) -> tuple[str, str]:
    """For a time axis. Over a week or more, the days say enough."""
    if last - first >= _UNITS["week"]:
        return day(first), day(last)
    return moment(first, window_seconds), moment(last, window_seconds)


def _true_minus(text: str) -> str:
    return text.replace("-", "−")
