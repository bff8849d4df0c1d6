"""A category: one cell for each item of a public list."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from augshuffle.documents import Fields
from augshuffle.errors import InputError
from augshuffle.metrics.coercion import as_text, is_numeric
from augshuffle.metrics.kind import Kind
from augshuffle.metrics.labels import ItemIndex, check_items

OTHER = "(other)"


@dataclass(frozen=True)
class Category(Kind):
    items: tuple[str, ...] = field(repr=False)
    other: str | None
    """The item that takes values off the list. Without one, such a value is an error."""

    type = "category"

    def __post_init__(self) -> None:
        object.__setattr__(self, "items", tuple(self.items))
        check_items(self.items)
        if self.other is not None and self.other not in self.items:
            raise InputError(f"The other item, {self.other!r}, is not in the item list.")

    @property
    def cells(self) -> int:
        return len(self.items)

    def cell(self, value: object, draw: float = 0.0) -> int:
        index = self._find(value)
        if index is None and self.other is not None:
            index = self._find(self.other)
        if index is None:
            raise InputError(
                "The value is not an item of the task, which has no other item.",
                "Staying silent would reveal something of the value: use a task that has one.",
            )
        return index

    def misfit(self, value: object) -> str | None:
        return "off the list" if self._find(value) is None else None

    def fields(self) -> dict[str, Any]:
        return {"items": self.items} | ({} if self.other is None else {"other": self.other})

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(fields.take_list("items", str), fields.take_optional("other", str))

    def _find(self, value: object) -> int | None:
        text = as_text(value)
        index = self._index.find(text)
        if index is None and is_numeric(value):
            return self._index.find(f"{text}.0")  # the number 2, among items 1.5, 2.0 and 2.5
        return index

    @cached_property
    def _index(self) -> ItemIndex:
        return ItemIndex(self.items)
