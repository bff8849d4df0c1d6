"""Text for people, the same on a terminal and on a page."""

import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

_OBEYED_OR_UNSEEN = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def visible(text: str) -> str:
    """Spells out control codes and changes of direction, so that no label can pose as another."""
    return _OBEYED_OR_UNSEEN.sub(lambda char: ascii(char[0])[1:-1], text)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def rounded_up(bound: float, digits: int = 4) -> float:
    """So that a guarantee never promises too much."""
    return float(Context(prec=digits, rounding=ROUND_CEILING).create_decimal(f"{bound:.12g}"))


def rounded_down(number: float, digits: int = 4) -> float:
    return float(Context(prec=digits, rounding=ROUND_FLOOR).create_decimal(f"{number:.12g}"))
