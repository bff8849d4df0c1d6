"""Reading users' files of values and of items, as people and data tools really save them.

The readers work out the format, the encoding, the separator and the header by themselves, and say
what they chose. If they cannot tell, they stop and name the flag to give, because a file that is
misread in silence gives a histogram that looks right.

    listing -> source  -> formats/       -> reader.Input
    (files)    (bytes)    (rows of text)    (one stream, with its times and numbers)
"""

from augshuffle.values.reader import Input, Values, open_input, read_items, read_values
from augshuffle.values.rows import Rows
from augshuffle.values.wanted import (
    DateOrder,
    DecimalMark,
    Expected,
    Format,
    Hints,
    TimeFormat,
    Wanted,
)

__all__ = [
    "DateOrder",
    "DecimalMark",
    "Expected",
    "Format",
    "Hints",
    "Input",
    "Rows",
    "TimeFormat",
    "Values",
    "Wanted",
    "open_input",
    "read_items",
    "read_values",
]
