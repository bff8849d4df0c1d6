"""What every reader gives back, whatever the format."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple

from augshuffle.errors import DamagedFileError

HEAD_ROWS = 2000
"""How many rows are looked at to learn a file's layout."""
MAX_TITLE_ROWS = 30
ROWS_AT_A_TIME = 1 << 15

TopRow = Literal["header", "guessed header", "values"]
"""A guessed header was taken for one only because it does not hold one of the task's items."""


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
    top_row: TopRow = "header"
    """What a text file begins with. Other formats name their columns."""
    place: int = 0
    """Which column of a text file holds the values, counted from 0."""


NO_ROWS = RowReader(lambda: iter(()))


def joined_files(kind: str) -> DamagedFileError:
    return DamagedFileError(
        f"It is several {kind} files joined end to end, and only one could be read.",
        "Give the files one by one, or their folder.",
    )


def quoted(cells: Sequence[str], most: int = 8) -> str:
    """A few cells, for a message."""
    shown = ", ".join(repr(cell[:60]) for cell in cells[:most])
    return f"{shown} and {len(cells) - most:,} more" if len(cells) > most else shown
