"""The paths of many strings, as one array."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from augshuffle.crypto.rows import Integers
from augshuffle.mechanisms.laws import Floats
from augshuffle.metrics.string import String


@dataclass(frozen=True)
class Paths:
    cells: Integers
    """One path after another."""
    steps: Integers
    """The length of each path."""

    @classmethod
    def of(cls, kind: String, spellings: Sequence[bytes]) -> Self:
        paths = [_path(kind, spelling) for spelling in spellings]
        steps = np.array([len(path) for path in paths], np.int64)
        return cls(np.concatenate([np.zeros(0, np.int64), *paths]), steps)

    @property
    def starts(self) -> Integers:
        return np.cumsum(self.steps) - self.steps

    @property
    def ends(self) -> Integers:
        """The place of each path's last step."""
        return np.cumsum(self.steps) - 1

    def sums(self, for_each_step: Floats) -> Floats:
        return np.add.reduceat(for_each_step, self.starts)

    def spread(self, for_each_path: Floats) -> Floats:
        return np.repeat(for_each_path, self.steps)


@lru_cache(maxsize=1 << 15)
def _path(kind: String, spelling: bytes) -> Integers:
    """Cached, as a query asks about much the same strings in every window."""
    return np.array(kind.path(spelling), np.int64)
