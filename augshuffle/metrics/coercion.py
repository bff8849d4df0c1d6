"""Reading any object as text or as a number. Nothing here raises, whatever it is given.

A client that failed on some values would send no report for them, and n is public.
"""

import math
import re
from datetime import date, datetime, time
from decimal import Decimal
from enum import Enum
from numbers import Real
from typing import Any

_DECIMAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_MOST_DIGITS = 400
"""More than any float has before or after its point."""


def unwrapped(value: object) -> object:
    """The plain value in an enum's member, or in a scalar of NumPy or Arrow."""
    try:
        if isinstance(value, Enum):
            return value.value
        if hasattr(value, "as_py"):
            return value.as_py()
        if getattr(value, "shape", None) == () and hasattr(value, "dtype"):
            return _from_numpy(value)
    except Exception:  # the value's own methods may raise anything
        return None
    return value


def as_text(value: object) -> str:
    """Empty for a value that is missing, or is not text, a number, a truth value or a date."""
    if type(value) is str and value.isascii():
        return value
    try:
        value = unwrapped(value)
        if isinstance(value, str):
            # Half a character becomes U+FFFD, as it does in a browser.
            return value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        if isinstance(value, bytes | bytearray):
            return value.decode(errors="replace")
        if isinstance(value, bool):
            return "true" if value else "false"
        if isinstance(value, Real | Decimal):
            return _digits(value)
        if isinstance(value, date):
            return _iso_text(value)
    except Exception:  # the value's own methods may raise anything
        return ""
    return ""


def as_number(value: object) -> float:
    """NaN for a value that is missing, or is neither a number nor a plain numeral like "-1.5e3"."""
    if type(value) is float:
        return value
    try:
        value = unwrapped(value)
        if isinstance(value, str):
            numeral = value.strip()
            return float(numeral) if _DECIMAL.fullmatch(numeral) else math.nan
        if isinstance(value, Real | Decimal) and not isinstance(value, bool):
            return _nearest_float(value)
    except Exception:  # the value's own methods may raise anything
        return math.nan
    return math.nan


def is_numeric(value: object) -> bool:
    """Whether it is a number, as opposed to text that spells one."""
    try:
        value = unwrapped(value)
        return isinstance(value, Real | Decimal) and not isinstance(value, bool)
    except Exception:  # a proxy may raise even when it is asked for its class
        return False


def _from_numpy(scalar: Any) -> object:
    kind = getattr(scalar.dtype, "kind", None)
    if kind == "f":
        return float(str(scalar))  # item() would make a 32-bit 0.1 into 0.10000000149
    if kind in ("M", "m"):
        return scalar.astype(f"{kind}8[us]").item()  # item() would make nanoseconds an int
    return scalar.item()


def _nearest_float(number: Real | Decimal) -> float:
    try:
        return float(number)
    except OverflowError:
        return -math.inf if number < 0 else math.inf


def _digits(number: Real | Decimal) -> str:
    """With no exponent, and no point in a whole number, so that every language agrees."""
    exact = Decimal(number if isinstance(number, int | Decimal) else repr(float(number)))
    if not exact.is_finite() or abs(exact.adjusted()) > _MOST_DIGITS:
        return ""
    return str(int(exact)) if exact == int(exact) else format(exact, "f")


def _iso_text(moment: date) -> str:
    if moment != moment:  # pandas' missing time
        return ""
    if isinstance(moment, datetime) and moment.tzinfo is None and moment.time() == time():
        return moment.date().isoformat()  # pandas and spreadsheets keep a date as its midnight
    return moment.isoformat()
