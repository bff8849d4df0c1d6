"""The symbols that spell a string, and how likely they are before any string has been seen."""

import string
from functools import cache

import numpy as np

from augshuffle.mechanisms.laws import Floats
from augshuffle.metrics.string import END

SYMBOLS = END + 1
"""The 256 bytes, and the end. As the symbol before a byte, END stands for the string's start."""


@cache
def generic() -> Floats:
    """P(next symbol | the one before) in UTF-8 text of which nothing else is known."""
    groups = [
        list(string.ascii_lowercase.encode()),
        list(string.digits.encode()),
        list(f"{string.ascii_uppercase}{string.punctuation} ".encode()),
        [END],
        list(range(0xC2, 0xF5)),  # the first byte of a longer character
        list(range(0x80, 0xC0)),  # its further bytes
        list(range(SYMBOLS)),
    ]
    rows = np.zeros((SYMBOLS, SYMBOLS))
    for before, shares in [
        (slice(0, 0x80), [0.53, 0.17, 0.19, 0.07, 0.03, 0.0, 0.01]),
        (slice(0x80, 0xC0), [0.08, 0.01, 0.04, 0.07, 0.42, 0.37, 0.01]),
        (slice(0xC0, END), [0.0, 0.0, 0.0, 0.0, 0.0, 0.99, 0.01]),
        (slice(END, SYMBOLS), [0.42, 0.12, 0.22, 0.03, 0.2, 0.0, 0.01]),
    ]:
        for group, share in zip(groups, shares, strict=True):
            rows[before, group] += share / len(group)
    return rows
