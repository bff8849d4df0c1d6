"""What `plan` asks a decoder before there is any data, and the figures that it gets back."""

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from augshuffle.metrics import Kind

K = TypeVar("K", bound=Kind)


class Figure(NamedTuple):
    key: str
    """Its name in JSON."""
    label: str
    value: float
    text: str


@dataclass(frozen=True)
class Subject(Generic[K]):
    """What is to be measured. A plan needs the sizes of its lists, and not their labels."""

    kind: K
    cells_in_a_group: int
    groups: int
    users: int
    unit: str | None = None

    @property
    def cells(self) -> int:
        return self.cells_in_a_group * self.groups
