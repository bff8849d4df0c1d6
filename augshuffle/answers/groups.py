"""Choosing and adding up the groups of a breakdown, across tasks whose dimensions differ."""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from augshuffle.answers.stored import StoredTask
from augshuffle.crypto.rows import Integers
from augshuffle.decoding.category import join_labels
from augshuffle.errors import InputError
from augshuffle.metrics import OTHER
from augshuffle.metrics.labels import ItemIndex, tidy
from augshuffle.metrics.metric import MAX_CELLS

Filters = Mapping[str, frozenset[str]]
"""For some dimensions, the labels to keep, tidied."""


def check_dimensions(tasks: Sequence[StoredTask], names: Iterable[str]) -> None:
    known = list(dict.fromkeys(each.name for task in tasks for each in task.metric.by))
    for name in names:
        if name not in known:
            raise InputError(
                f"Metric {tasks[-1].metric_name} has no dimension {name[:80]!r}.",
                f"Choose one of: {', '.join(known)}." if known else "It is not broken down at all.",
            )


def find_labels(tasks: Sequence[StoredTask], name: str, wanted: Iterable[str]) -> frozenset[str]:
    """The dimension's labels that the texts mean. They match as values do."""
    labels, _ = join_labels([_labels(task, name) for task in tasks])
    index, found = ItemIndex(labels), set()
    for text in wanted:
        if (place := index.find(text)) is None:
            nearest = difflib.get_close_matches(text[:80], labels[:10_000], n=1)
            raise InputError(
                f"Dimension {name} has no label {text[:80]!r}.",
                f"Did you mean {nearest[0]!r}?" if nearest else f"--by {name} shows its labels.",
            )
        found.add(tidy(labels[place]))
    return frozenset(found)


class Groups:
    """The groups that a span's rows are about: every combination of the `by` dimensions' labels."""

    def __init__(self, tasks: Sequence[StoredTask], by: Sequence[str], filters: Filters) -> None:
        self._filters = filters
        self.labels: dict[str, tuple[str, ...]] = {}
        self._places: dict[StoredTask, list[list[int]]] = {task: [] for task in tasks}
        for name in by:
            self.labels[name], places = join_labels([self._kept(task, name) for task in tasks])
            for task, place in zip(tasks, places, strict=True):
                self._places[task].append(place)
        self._shape = tuple(map(len, self.labels.values()))
        cells = math.prod(self._shape) * max(task.metric.kind.cells for task in tasks)
        if cells > 2 * MAX_CELLS:
            raise InputError(
                f"Together the tasks have {cells:,} cells, and the limit is {2 * MAX_CELLS:,}.",
                "Use fewer --by, or a --where.",
            )
        self.lacks_a_label = any(
            len(self._kept(task, name)) < len(wanted)
            for task in tasks
            for name, wanted in filters.items()
            if name not in by
        )
        """Whether some task could not report a label that is to be added up."""
        self.are_uneven = self.lacks_a_label or any(
            tuple(map(len, places)) != self._shape for places in self._places.values()
        )
        """Whether some task could not report all that is asked for."""
        self.are_empty = not any(all(self._kept(task, name) for name in filters) for task in tasks)
        """Whether no task could report anything that is asked for, so that there are no rows."""

    def add_up(self, task: StoredTask, counts: NDArray[Any]) -> tuple[NDArray[Any], Integers]:
        """A row of counts for each group, and how many of the task's own groups went into each."""
        names = [dimension.name for dimension in task.metric.by]
        for name in dict.fromkeys([*self.labels, *self._filters]):
            if name not in names:
                names, counts = [name, *names], counts[None]
        for name, wanted in self._filters.items():
            is_wanted = [tidy(label) in wanted for label in _labels(task, name)]
            counts = counts.compress(is_wanted, names.index(name))
        kept = [names.index(name) for name in self.labels]
        counts = np.moveaxis(counts, kept, range(len(kept)))
        summed_axes = tuple(range(len(kept), len(names)))

        rows = np.zeros((*self._shape, counts.shape[-1]), counts.dtype)
        draws, places = np.zeros(self._shape, np.int64), np.ix_(*self._places[task])
        rows[places] = counts.sum(summed_axes)
        draws[places] = math.prod(counts.shape[axis] for axis in summed_axes)
        return rows.reshape(-1, counts.shape[-1]), draws.ravel()

    def _kept(self, task: StoredTask, name: str) -> list[str]:
        wanted = self._filters.get(name)
        return [label for label in _labels(task, name) if wanted is None or tidy(label) in wanted]


def _labels(task: StoredTask, name: str) -> tuple[str, ...]:
    """A task that lacks the dimension has it missing in every report, which is OTHER."""
    return next((each.labels for each in task.metric.by if each.name == name), (OTHER,))
