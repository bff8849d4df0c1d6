"""Item labels, and finding the item that a value means."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from augshuffle.errors import InputError

MAX_ITEMS = 10**7
MAX_LABEL_LENGTH = 1000
_UNSEEN = dict.fromkeys(map(ord, "\0\xad\u200b\u200e\u200f\u2060\ufeff"))
"""Padding and marks that exports and web pages leave in text, and nobody sees."""
_FLOAT = re.compile(r"-?(0|[1-9][0-9]{0,29})(\.[0-9]{1,40})?(e[-+]?[0-9]{1,2})?")


def tidy(label: str) -> str:
    """One spelling for labels that look the same."""
    return unicodedata.normalize("NFC", label.strip())


def fold(label: str) -> str:
    """One spelling for labels that differ only in letter case, spacing or Unicode form."""
    if not (label.isascii() and label.isprintable()):
        label = unicodedata.normalize("NFKC", label.translate(_UNSEEN))
        label = unicodedata.normalize("NFKC", label.casefold())
    return " ".join(label.casefold().split())


def check_items(items: Sequence[str]) -> None:
    if not items:
        raise InputError("The item list is empty.", "List the values that clients may report.")
    if len(items) > MAX_ITEMS:
        raise InputError(f"The item list has {len(items):,} items; the limit is {MAX_ITEMS:,}.")
    for position, item in enumerate(items, 1):
        if not isinstance(item, str) or not item.strip() or len(item) > MAX_LABEL_LENGTH:
            raise InputError(f"Item {position} must be 1 to {MAX_LABEL_LENGTH} characters of text.")
    [(commonest, times)] = Counter(map(tidy, items)).most_common(1)
    if times > 1:
        raise InputError(f"The item list repeats {commonest!r}.", "List each item once.")


class ItemIndex:
    """A value means the item that it spells, or failing that the only item that it folds to.

    Failing that too, a whole number written like 5.0 or 1e+06 means the item with its digits.
    """

    def __init__(self, items: Sequence[str]) -> None:
        self._spelled = {tidy(item): index for index, item in enumerate(items)}
        self._folded: dict[str, int | None] = {}
        for index, folded in enumerate(map(fold, items)):
            self._folded[folded] = None if folded in self._folded else index

    def find(self, value: str) -> int | None:
        index = self._spelled.get(tidy(value))
        if index is None:
            index = self._folded.get(folded := fold(value))
            if (
                index is None
                and _FLOAT.fullmatch(folded)
                and (number := Decimal(folded)) == int(number)
            ):
                index = self._spelled.get(str(int(number)))
        return index
