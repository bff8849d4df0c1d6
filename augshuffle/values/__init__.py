"""Reading users' files of values and of items, as people and data tools really save them.

The readers work out the format, the encoding, the separator and the header by themselves, and say
what they chose. If they cannot tell, they stop and name the flag to give, because a file that is
misread in silence gives a histogram that looks right.

    reader.py   One stream of rows from all the files. Start here.
    wanted.py   What a reader is asked for.
    rows.py     What a reader gives back.
    parts.py    What carries over from one file to the next, and folders like country=DE.
    files/      From paths and patterns to unpacked bytes.
    formats/    From bytes to rows of text, with one reader for each format.
    guessing/   The code page, separator, quoting, header and columns, if they are not stated.
    cells/      From a cell's text to a label, a number or a time.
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
