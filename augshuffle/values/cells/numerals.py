"""Numbers as people write them: 1,5 and 1.234,5 and 1 234.5 and 1e3."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Literal, Self

from augshuffle.errors import InputError

DecimalMark = Literal["point", "comma"]

_PLAIN_CHARACTERS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u066b": ".", "\u066c": " "}
    | dict(zip("＋，－．０１２３４５６７８９", "+,-.0123456789", strict=True))
    | dict.fromkeys("\xa0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff")
)
_PLAIN = re.compile(r"-?[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")
"""Most numbers are like this, and can mean only one thing."""
_PLAIN_LINES = re.compile(rf"(?:(?:{_PLAIN.pattern})?\n)*+")
_TWO_POINTS = re.compile(r"\.\d+\.")
_ACCOUNTING_MINUS = re.compile(r"\(([\d., ']+)\)|([\d., ']+)-")
_INFINITY = re.compile(r"([-+]?)(inf|infinity|∞)", re.IGNORECASE)
_MISSING = frozenset(["na", "n/a", "#n/a", "<na>", "nan", "null", "none", "nil", "\\n", "-", "?"])


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    in_threes = rf"(?!0)\d{{1,3}}([{thousands} ']\d{{3}})+"
    in_lakhs = rf"(?!0)\d\d?([{thousands}]\d\d)+[{thousands}]\d{{3}}"
    ungrouped = rf"(\d+([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?"
    return re.compile(rf"[-+]?({ungrouped}|({in_threes}|{in_lakhs})([{mark}]\d*)?)")


_STYLES: dict[DecimalMark, tuple[re.Pattern[str], dict[int, str | None]]] = {
    "point": (_pattern(".", ","), str.maketrans(dict.fromkeys(", '"))),
    "comma": (_pattern(",", "."), str.maketrans(dict.fromkeys(". '") | {",": "."})),
}


class StoredNumber(str):
    """The text of a cell that its file stores as a number, so its point is a decimal point."""

    __slots__ = ()

    def strip(self, chars: str | None = None, /) -> Self:
        return self  # readers strip every cell, which would otherwise make it a plain string


def readings(text: str) -> dict[DecimalMark, float]:
    """The number that the text spells, for each decimal mark with which it spells one."""
    text = (text if text.isascii() else text.translate(_PLAIN_CHARACTERS)).strip()
    if text.endswith((")", "-")) and (negative := _ACCOUNTING_MINUS.fullmatch(text)):
        text = f"-{negative[1] or negative[2]}"
    found = {
        mark: float(text.translate(plain))
        for mark, (pattern, plain) in _STYLES.items()
        if pattern.fullmatch(text)
    }
    if not found and (infinity := _INFINITY.fullmatch(text)):
        return dict.fromkeys(_STYLES, -math.inf if infinity[1] == "-" else math.inf)
    return found


def means_missing(text: str) -> bool:
    return text.strip().lower() in _MISSING


def decimal_marks_shown(cells: Sequence[str]) -> set[DecimalMark]:
    """The marks of the numbers that can be read in one way only."""
    marks: set[DecimalMark] = set()
    joined = "\n".join(cells)
    may_show_comma = "," in joined or _TWO_POINTS.search(joined)
    for cell in dict.fromkeys(cell for cell in cells if not isinstance(cell, StoredNumber)):
        if not cell.isdigit() and len(found := readings(cell)) == 1:
            marks.update(found)
            if len(marks) > 1 or not may_show_comma:
                break
    return marks


def parse_numbers(
    cells: Sequence[str],
    row_numbers: Sequence[int],
    decimal_marks: Callable[[], set[DecimalMark]],
    is_comma_separated: bool,
    whole: bool = False,
) -> list[float | str]:
    """A cell that is not a number stays as it is. Only one like 1,234 needs `decimal_marks`.

    `whole` says that the column holds counts, so that 1,234 is unlikely to be a fraction.
    """

    def number(text: str) -> float | str:
        if _PLAIN.fullmatch(text):
            return float(text)
        found = readings(text)
        if len(set(found.values())) < 2:
            return next(iter(found.values()), text)
        if len(marks := decimal_marks()) == 1:
            return found[next(iter(marks))]
        if not marks and is_comma_separated and (whole or "." in text):
            return found["point"]  # a decimal comma usually goes with other separators
        raise InputError(
            f"{text!r}, in row {row_numbers[cells.index(text)]:,}, may be "
            f"{found['point']:g} or {found['comma']:g}, and "
            + ("other rows have both decimal marks." if marks else "no other row tells."),
            "Give --decimal point or --decimal comma.",
        )

    lines = "\n".join(cells) + "\n"  # one match for all the cells is several times faster
    if lines.count("\n") == len(cells) and _PLAIN_LINES.fullmatch(lines):
        return [float(cell) if cell else cell for cell in cells]
    written = dict.fromkeys(cell for cell in cells if not isinstance(cell, StoredNumber))
    numbers = {text: number(text) for text in written}
    return [float(cell) if isinstance(cell, StoredNumber) else numbers[cell] for cell in cells]
