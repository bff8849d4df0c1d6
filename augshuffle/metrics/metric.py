"""What a task measures."""

import secrets
from dataclasses import dataclass

from augshuffle.metrics.kind import Kind

DRAW_BITS = 53
"""All that a float holds, so that a draw is below 1 and every draw is as likely as another."""


@dataclass(frozen=True)
class Metric:
    kind: Kind

    @property
    def cells(self) -> int:
        return self.kind.cells

    def encode(self, value: object) -> int:
        """The cell that one report carries. Any coin comes fresh from the operating system."""
        return self.kind.cell(value, secrets.randbits(DRAW_BITS) / 2**DRAW_BITS)
