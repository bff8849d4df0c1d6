"""A number: two cells for each bucket, which stand for its two edges."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Self

from augshuffle.documents import Fields
from augshuffle.errors import InputError
from augshuffle.metrics.coercion import as_number
from augshuffle.metrics.kind import Kind

MAX_BUCKETS = 100_000
MAX_EDGE = 1e100
"""Far enough from a float's limit that squares of sums stay finite."""


@dataclass(frozen=True)
class Number(Kind):
    """Bucket i is (edges[i], edges[i + 1]], and the first also holds its lower edge.

    A value is rounded at random to one of its bucket's edges, so that sums are unbiased.
    """

    edges: tuple[float, ...] = field(repr=False)

    type = "number"
    value_type = "number"
    tosses_coins = True

    def __post_init__(self) -> None:
        if not 1 <= self.buckets <= MAX_BUCKETS:
            raise InputError(f"A number needs from 2 to {MAX_BUCKETS + 1:,} edges.")
        if not all(abs(edge) <= MAX_EDGE for edge in self.edges):  # NaN fails this too
            raise InputError(f"Every edge must be a number from {-MAX_EDGE:g} to {MAX_EDGE:g}.")
        object.__setattr__(self, "edges", tuple(edge + 0.0 for edge in map(float, self.edges)))
        for low, high in pairwise(self.edges):
            if low >= high:
                raise InputError(f"Edges must rise, but {high:g} follows {low:g}.")

    @property
    def buckets(self) -> int:
        return len(self.edges) - 1

    @property
    def below_cell(self) -> int:
        return 2 * self.buckets

    @property
    def above_cell(self) -> int:
        return self.below_cell + 1

    @property
    def missing_cell(self) -> int:
        return self.below_cell + 2

    @property
    def cells(self) -> int:
        return self.missing_cell + 1

    def cell(self, value: object, draw: float) -> int:
        number, edges = as_number(value), self.edges
        if math.isnan(number):
            return self.missing_cell
        if number < edges[0]:
            return self.below_cell
        if number > edges[-1]:
            return self.above_cell
        bucket = bisect_left(edges, number, 1) - 1
        low, high = edges[bucket], edges[bucket + 1]
        return 2 * bucket + (draw < (number - low) / (high - low))

    def misfit(self, value: object) -> str | None:
        number = as_number(value)
        if math.isnan(number):
            return "missing or not numbers"
        if number < self.edges[0]:
            return "below the range"
        return "above the range" if number > self.edges[-1] else None

    def fields(self) -> dict[str, Any]:
        return {"edges": self.edges}

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(fields.take_list("edges", float))
