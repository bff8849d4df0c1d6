"""What every reader gives back, whatever the format."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

HEAD_ROWS = 2000
"""How many rows are looked at to learn a file's layout."""
MAX_TITLE_ROWS = 30
ROWS_AT_A_TIME = 1 << 15


class Rows(NamedTuple):
    """The wanted cells of some consecutive rows. A null or missing cell is the empty string."""

    columns: list[list[str]]
    """The values, and then each of `Wanted.others`."""
    row_numbers: Sequence[int]
    notes: Sequence[str] = ()
    part: int = 0
    """Which of the input's files they come from."""


class RowReader(NamedTuple):
    """A file whose layout is known."""

    read: Callable[[], Iterator[Rows]]
    """Each call starts again from the top."""
    notes: Sequence[str] = ()
    """What was inferred, for the user to check."""
    column_name: str | None = None
    """The name of the column of values, if it has one."""
    is_comma_separated: bool = False
    is_headerless: bool = False
    """Whether it is a text file that has rows, and no header above them."""


NO_ROWS = RowReader(lambda: iter(()))


def quoted(cells: Sequence[str], most: int = 8) -> str:
    """A few cells, for a message."""
    shown = ", ".join(repr(cell[:60]) for cell in cells[:most])
    return f"{shown} and {len(cells) - most:,} more" if len(cells) > most else shown
