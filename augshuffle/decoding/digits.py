"""Rounding answers to the digits that mean something."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from augshuffle.mechanisms.laws import Floats

_ERROR_DIGITS = 3
"""With fewer, the same rounding in thousands of rows would add up to more than their noise."""
_POWERS = 10.0 ** np.arange(200)


def rounded(figures: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Rounds to the third digit of the standard error, but never to the left of the point."""
    result = dict(figures)
    if "stderr" in figures:
        scale = _scale(figures["stderr"])
        result["stderr"] = _to_nearest(figures["stderr"], scale)
        for name in ("count", "ci_low", "ci_high"):
            result[name] = _to_nearest(figures[name], np.minimum(scale, 100))
    else:
        value, low, high = figures["value"], figures["ci_low"], figures["ci_high"]
        reach = np.nan_to_num([value - low, high - value], posinf=0).max(0)
        scale, is_exact = _scale(reach / 2), reach == 0
        result["value"] = np.where(is_exact, value, _to_nearest(value, scale))
        # Outward, so that rounding costs no coverage.
        result["ci_low"] = np.where(is_exact, low, np.floor(low * scale + 1e-6) / scale + 0.0)
        result["ci_high"] = np.where(is_exact, high, np.ceil(high * scale - 1e-6) / scale + 0.0)
    return result


def rounded_shares(shares: Floats, places: int) -> Floats:
    """Shares that sum to 1 still do: those with the largest remainders are rounded up."""
    whole, remainder = np.divmod(shares * 10.0**places, 1)
    whole[np.argsort(-remainder, kind="stable")[: round(10**places - whole.sum())]] += 1
    result: Floats = whole / 10.0**places
    return result


def _scale(error: Floats) -> Floats:
    """The power of ten that makes whole numbers of the digits to keep."""
    first_digit = np.floor(np.log10(np.where(error > 0, error, 1e3))).astype(np.int64)
    return _POWERS.take(_ERROR_DIGITS - 1 - first_digit, mode="clip")


def _to_nearest(numbers: Floats, scale: Floats) -> Floats:
    nearest: Floats = np.rint(numbers * scale) / scale + 0.0  # adding 0.0 makes −0.0 into 0.0
    return nearest
