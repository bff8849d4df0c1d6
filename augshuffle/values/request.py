"""What is asked of a file, and what every reader gives back."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from augshuffle.metrics.labels import ItemIndex

Format = Literal["auto", "list", "csv", "jsonl"]
DateOrder = Literal["dmy", "mdy", "ymd"]

HEAD_ROWS = 2000
"""How many rows are looked at to learn a file's layout."""
MAX_TITLE_ROWS = 30
ROWS_AT_A_TIME = 1 << 15


@dataclass(frozen=True, kw_only=True)
class Hints:
    """The user's word on what a file may leave open. Each is a flag of the same name."""

    format: Format = "auto"
    header: bool | None = None
    encoding: str | None = None
    sheet: str | None = None
    date_order: DateOrder | None = None


@dataclass(frozen=True)
class Request:
    column: str | None
    time_column: str | None
    items: Sequence[str] = field(repr=False)
    """The labels to expect. There are none when the file is itself the item list."""
    index: ItemIndex = field(repr=False)
    hints: Hints

    @property
    def names(self) -> list[str]:
        return [name for name in (self.column, self.time_column) if name is not None]

    def is_item(self, cell: str) -> bool:
        return self.index.find(cell) is not None


class Stretch(NamedTuple):
    """The wanted cells of some rows, none of which is wholly empty."""

    labels: list[str]
    times: list[str] | None
    row_numbers: Sequence[int]


class Table(NamedTuple):
    """A file whose layout is known."""

    stretches: Callable[[], Iterator[Stretch]]
    """Each call reads it from the top."""
    notes: Sequence[str]
    """What was inferred, for the user to check."""


def quoted(cells: Sequence[str], most: int = 8) -> str:
    """A few cells, for a message."""
    shown = ", ".join(repr(cell[:60]) for cell in cells[:most])
    return f"{shown} and {len(cells) - most:,} more" if len(cells) > most else shown
