"""The contract that every kind of metric fulfils."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal, Self

from augshuffle.documents import Fields

ValueType = Literal["label", "number", "text"]


class Kind(ABC):
    """A public map from any value to exactly one of `cells` cells.

    A kind is a frozen dataclass that checks its own fields, and uses the standard library only.
    """

    type: ClassVar[str]
    """Its name in a task file."""
    value_type: ClassVar[ValueType] = "label"
    """What its values are, so that `encrypt` knows how to read them from a file."""
    tosses_coins: ClassVar[bool] = False
    """If so, equal values may go to different cells, so each report needs its own draw."""
    takes_dimensions: ClassVar[bool] = True

    @property
    @abstractmethod
    def cells(self) -> int: ...

    @abstractmethod
    def cell(self, value: object, draw: float) -> int:
        """The cell for `value`, given a fresh secret `draw` that is uniform on [0, 1).

        It must take any object: if some value sent no report, the public n would reveal it.
        """

    @abstractmethod
    def misfit(self, value: object) -> str | None:
        """Why the cell loses part of `value`, in words that follow "3 values were", or None."""

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """Its fields in a task file."""

    @classmethod
    @abstractmethod
    def from_fields(cls, fields: Fields) -> Self: ...
