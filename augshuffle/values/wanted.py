"""What a reader is asked for: which columns, what they should hold, and the user's hints."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self, get_args

from augshuffle.errors import InputError
from augshuffle.metrics.kind import ValueType
from augshuffle.metrics.labels import ItemIndex, fold
from augshuffle.values.cells.numerals import DecimalMark, means_missing, readings

__all__ = ["DateOrder", "DecimalMark", "Expected", "Format", "Hints", "TimeFormat", "Wanted"]

Format = Literal["auto", "list", "csv", "json", "jsonl"]
DateOrder = Literal["dmy", "mdy", "ymd"]
TimeFormat = Literal["unix", "calendar"]
_CHOICES = {
    "format": get_args(Format),
    "date_order": get_args(DateOrder),
    "time_format": get_args(TimeFormat),
    "decimal": get_args(DecimalMark),
}


@dataclass(frozen=True, kw_only=True)
class Hints:
    """The user's answers to what a file may leave open. Each is a flag of the same name."""

    format: Format = "auto"
    header: bool | None = None
    encoding: str | None = None
    sheet: str | None = None
    records: str | None = None
    date_order: DateOrder | None = None
    time_format: TimeFormat | None = None
    decimal: DecimalMark | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) not in (None, *choices):
                raise InputError(
                    f"{name} cannot be {given!r}.", f"Choose one of: {', '.join(choices)}."
                )


@dataclass(frozen=True, kw_only=True)
class Expected:
    """What the task says about its values. It helps to find their column, header and encoding."""

    value_type: ValueType = "label"
    items: Sequence[str] = field(default=(), repr=False)
    """There are none for numbers and free text, or when the file is itself the item list."""
    name: str | None = None
    """The metric's name, which its column may have too."""
    other_labels: Sequence[str] = field(default=(), repr=False)
    """The labels of the dimensions, and the items of a collection's other metrics."""
    has_free_text: bool = False
    """Whether any wanted column holds strings that no list could check."""

    @property
    def is_recognisable(self) -> bool:
        """Whether a value can be told from a header by looking at it."""
        return bool(self.items) or self.value_type == "number"

    def is_item(self, cell: str) -> bool:
        return self._items.find(cell) is not None

    def is_label(self, cell: str) -> bool:
        """Whether it belongs in any wanted column that has a list."""
        return self.is_item(cell) or self._other_labels.find(cell) is not None

    def fits(self, cell: str) -> bool:
        """Whether it looks like one of the values."""
        return bool(readings(cell)) if self.value_type == "number" else self.is_item(cell)

    def is_missing_number(self, cell: str) -> bool:
        return self.value_type == "number" and means_missing(cell)

    def is_its_name(self, cell: str) -> bool:
        return self.name is not None and fold(cell) == self.name

    @cached_property
    def _items(self) -> ItemIndex:
        return ItemIndex(self.items)

    @cached_property
    def _other_labels(self) -> ItemIndex:
        return ItemIndex(sorted(set(self.other_labels)))


@dataclass(frozen=True)
class Wanted:
    """Columns go by their names, or by positions counted from 1."""

    column: str | None
    """The column of values. None means that the reader must find it."""
    others: tuple[str, ...]
    """The columns of times, dimensions, further metrics and so on."""
    expected: Expected
    hints: Hints
    in_folders: frozenset[str] = frozenset()
    """The columns that folders like country=DE supply if the file does not, by folded name."""

    @property
    def names(self) -> list[str]:
        return [name for name in (self.column, *self.others) if name is not None]

    def named_by(self, top_row: Iterable[str]) -> Self:
        """With no items to look for, the values are in the column that has the metric's name."""
        expected = self.expected
        is_open = self.column is None and not expected.items and self.hints.header is not False
        if is_open and any(map(expected.is_its_name, top_row)):
            return replace(self, column=expected.name)
        return self
