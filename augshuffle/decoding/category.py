"""A category's answer: a count for each item."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from augshuffle.decoding.contract import Answer, Decoder, Question, Tally
from augshuffle.decoding.counts import Observed, count_columns
from augshuffle.decoding.outlook import Figure, Subject
from augshuffle.mechanisms.privacy import Privacy
from augshuffle.metrics import Category
from augshuffle.metrics.labels import tidy


class CategoryDecoder(Decoder[Category]):
    def lists_differ(self, kinds: Sequence[Category]) -> bool:
        return len(kinds) > 1 and len({frozenset(map(tidy, kind.items)) for kind in kinds}) > 1

    def decode(self, tallies: Sequence[Tally[Category]], question: Question) -> Answer:
        items, parts = tallies[-1].kind.items, [Observed.of(tally) for tally in tallies]
        if all(tally.kind.items == items for tally in tallies):
            return Answer({"item": _as_array(items)}, count_columns(parts))

        items, places = join_labels([tally.kind.items for tally in tallies])
        listed = np.zeros((len(tallies), len(items)), bool)
        for index, (part, place) in enumerate(zip(parts, places, strict=True)):
            listed[index, place] = True
            counts = np.zeros((len(part.counts), len(items)))
            counts[:, place] = part.counts
            parts[index] = replace(part, counts=counts, draws=part.draws * listed[index])
        return Answer({"item": _as_array(items)}, count_columns(parts), listed)

    def outlook(
        self, subject: Subject[Category], privacy: Privacy, windows: int = 1
    ) -> list[Figure]:
        beta, reports = privacy.beta, subject.users / subject.cells
        error = math.sqrt(windows * (privacy.dummies.variance + reports * beta * (1 - beta))) / beta
        total = error * math.sqrt(subject.groups)
        figures = [Figure("count_error", "error of an item's count", total, f"{total:,.1f}")]
        if subject.groups > 1:
            figures.append(Figure("group_count_error", "  in one group", error, f"{error:,.1f}"))
        return figures


@lru_cache(maxsize=1)
def _as_array(items: tuple[str, ...]) -> NDArray[Any]:
    """Cached, as window after window has the same items."""
    array = np.array(items, object)
    array.flags.writeable = False
    return array


def join_labels(lists: Sequence[Sequence[str]]) -> tuple[tuple[str, ...], list[list[int]]]:
    """The last list's labels, then those that it dropped; and where each list's are among them."""
    spellings: dict[str, str] = {}
    for labels in reversed(lists):
        for label in labels:
            spellings.setdefault(tidy(label), label)
    place = {tidied: index for index, tidied in enumerate(spellings)}
    return tuple(spellings.values()), [[place[tidy(label)] for label in each] for each in lists]
