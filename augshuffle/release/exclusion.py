"""Which windows a run must leave alone."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from augshuffle.release.state import TaskState


@dataclass(frozen=True)
class ExcludedWindows:
    """The windows that a run must not release, by their start times."""

    before: int
    """The first window that was approved."""
    listed: frozenset[int]
    """Single windows, such as those that are released already."""
    after: float = math.inf
    """The last window that is due. A stream has none, because it waits for each in turn."""

    @classmethod
    def of(cls, state: TaskState, listed: Iterable[int], last_due: float = math.inf) -> Self:
        """Also excludes the windows outside the span that was approved."""
        last = last_due if state.end is None else min(last_due, state.end - 1)
        return cls(state.first_window, frozenset(listed), last)

    def __contains__(self, window_start: object) -> bool:
        return not (isinstance(window_start, int) and self.allows(window_start))

    def allows(self, window_start: int) -> bool:
        return self.before <= window_start <= self.after and window_start not in self.listed

    def plus(self, window_starts: Iterable[int]) -> Self:
        return replace(self, listed=self.listed.union(window_starts))
