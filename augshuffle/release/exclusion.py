"""Which windows a run must leave alone."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self


@dataclass(frozen=True)
class ExcludedWindows:
    """The windows that a run must not release, by their start times."""

    before: int
    """The first window that was approved."""
    listed: frozenset[int]
    """Single windows, such as those that are released already."""
    after: float = math.inf
    """The last window that is due. A stream has none, because it waits for each in turn."""

    def __contains__(self, window_start: object) -> bool:
        return not (isinstance(window_start, int) and self.allows(window_start))

    def allows(self, window_start: int) -> bool:
        return self.before <= window_start <= self.after and window_start not in self.listed

    def plus(self, window_starts: Iterable[int]) -> Self:
        return replace(self, listed=self.listed.union(window_starts))
