"""A file of values, reduced to what every simulation needs: a count for each item."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from augshuffle.crypto.rows import Integers
from augshuffle.errors import InputError
from augshuffle.mechanisms.laws import Floats
from augshuffle.metrics.labels import ItemIndex, check_items, tidy
from augshuffle.task import OTHER
from augshuffle.values import Values


@dataclass(frozen=True)
class Dataset:
    """Each value stands for one user."""

    labels: tuple[str, ...]
    counts: Integers

    def __post_init__(self) -> None:
        if not self.users:
            raise InputError("There are no values to evaluate: the input is empty.")
        if self.items < 2:
            raise InputError(
                f"A histogram needs at least two items, and there is only {self.labels[0][:60]!r}.",
                "Check --column, or list the possible values with --items.",
            )

    @classmethod
    def tally(cls, values: Iterable[Values], items: Sequence[str] | None = None) -> Self:
        """Without `items`, they are the distinct values. Any other value goes to an other item."""
        seen: Counter[str] = Counter()
        for block in values:
            seen.update(block.labels)
        if items is None:
            items = sorted({tidy(label) for label in seen} - {""})
        else:
            check_items(items)
        index, counts = ItemIndex(items), dict.fromkeys(items, 0)
        for label, count in seen.items():
            found = index.find(label)
            item = OTHER if found is None else items[found]
            counts[item] = counts.get(item, 0) + count
        return cls(tuple(counts), np.array(list(counts.values()), np.int64))

    @property
    def users(self) -> int:
        return int(self.counts.sum())

    @property
    def items(self) -> int:
        return len(self.labels)

    @property
    def frequencies(self) -> Floats:
        return self.counts / self.users

    def squared_error(self, estimate: Floats) -> float:
        return float(np.square(estimate - self.frequencies).sum())

    def __str__(self) -> str:
        return f"{self.users:,} values, {self.items:,} items"
