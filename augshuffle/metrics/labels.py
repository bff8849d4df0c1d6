"""Item labels, and finding the item that a value means."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from itertools import count, repeat

from augshuffle.errors import InputError

MAX_ITEMS = 10**7
MAX_LABEL_LENGTH = 1000
MAX_VALUE_LENGTH = 4096
"""No more characters of a value are normalised, since a megabyte of accents would take minutes."""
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
    tidied = _tidy_all(items) if all(map(isinstance, items, repeat(str))) else None
    if tidied is None or not all(tidied) or max(map(len, items)) > MAX_LABEL_LENGTH:
        position = next(place for place, item in enumerate(items, 1) if not _is_label(item))
        raise InputError(f"Item {position} must be 1 to {MAX_LABEL_LENGTH} characters of text.")
    if len(set(tidied)) < len(items):
        [(commonest, _)] = Counter(tidied).most_common(1)
        raise InputError(f"The item list repeats {commonest!r}.", "List each item once.")


def _is_label(item: object) -> bool:
    return isinstance(item, str) and bool(item.strip()) and len(item) <= MAX_LABEL_LENGTH


def _tidy_all(labels: Sequence[str]) -> list[str]:
    """`tidy` for a million labels, without a Python call for each."""
    stripped = list(map(str.strip, labels))
    if all(map(str.isascii, stripped)):
        return stripped
    return list(map(partial(unicodedata.normalize, "NFC"), stripped))


def _fold_all(tidied: list[str]) -> list[str]:
    """`fold` for a million labels. In plain ones it changes only the letter case."""
    joined = "|".join(tidied)
    if joined.isascii() and joined.isprintable() and "  " not in joined:
        return tidied if joined.lower() == joined else list(map(str.lower, tidied))
    return list(map(fold, tidied))


class ItemIndex:
    """A value means the item that it spells, or failing that the only item that it folds to.

    Failing that too, a whole number written like 5.0 or 1e+06 means the item with its digits.
    """

    def __init__(self, items: Sequence[str]) -> None:
        # All of it is built now. A client that built a part only for values off the list would
        # report later for those, and the shuffler sees when a report comes.
        self._tidied = _tidy_all(items)
        folded = _fold_all(self._tidied)
        self._by_fold: dict[str, int | None] = dict(zip(folded, count()))
        self._lookalikes: dict[str, int] = {}
        """The items that fold alike, by their own spelling. `_by_fold` has None for them."""
        if len(self._by_fold) < len(folded):
            shared = {label for label, times in Counter(folded).items() if times > 1}
            self._by_fold |= dict.fromkeys(shared)
            self._lookalikes = {
                self._tidied[index]: index for index, label in enumerate(folded) if label in shared
            }

    def find(self, value: str) -> int | None:
        if len(value := value.strip()) > MAX_VALUE_LENGTH:
            return None
        index = self._lookalikes.get(tidy(value))
        if index is None:
            index = self._by_fold.get(folded := fold(value))
            if (
                index is None
                and _FLOAT.fullmatch(folded)
                and (number := Decimal(folded)) == int(number)
            ):
                index = self._spelled_as(str(int(number)))
        return index

    def _spelled_as(self, digits: str) -> int | None:
        index = self._by_fold.get(digits)
        if index is None:
            return self._lookalikes.get(digits)
        return index if self._tidied[index] == digits else None
