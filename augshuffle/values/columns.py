"""Which column holds the values, and which the times."""

from collections.abc import Sequence

from augshuffle.errors import InputError
from augshuffle.metrics.labels import fold
from augshuffle.values.request import Request, quoted

Row = Sequence[str]

_LEAST_SHARE_OF_ITEMS = 0.25
"""Below this, matches may be chance: a column of serial numbers has a few of the items 1 to 5."""


def cell(row: Row, column: int) -> str:
    return row[column].strip() if column < len(row) else ""


def filled(row: Row) -> list[int]:
    return [column for column, text in enumerate(row) if text.strip()]


def is_position(name: str) -> bool:
    return name.isascii() and name.isdigit() and 0 < len(name) < 6 and int(name) > 0


def column_named(name: str, header: Row) -> int:
    """A name that no column has may be a position, counted from 1."""
    for spell in (str.strip, fold):
        found = [column for column, text in enumerate(header) if spell(text) == spell(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"It has {len(found)} columns named {name!r}.",
                f"Give the position of one instead, as in --column {found[0] + 1}.",
            )
    if is_position(name) and int(name) <= len(header):
        return int(name) - 1
    raise InputError(
        f"It has no column {name!r}, only {quoted([text.strip() for text in header], 20)}.",
        "Give one of these names, or a position counted from 1.",
    )


def column_of_values(header: Row, rows: Sequence[Row], time: int | None, request: Request) -> int:
    """The only column there is, or else the only one that holds the task's items."""
    candidates = sorted({column for row in (header, *rows) for column in filled(row)} - {time})
    if not candidates:
        raise InputError("It has no column of values.")
    if len(candidates) == 1:
        return candidates[0]
    shares = {column: _share_of_items(rows, column, request) for column in candidates}
    best = max(shares.values())
    rivals = [column for column in candidates if shares[column] >= best * _LEAST_SHARE_OF_ITEMS]
    if best < _LEAST_SHARE_OF_ITEMS:
        cause = f"It has {len(candidates)} columns"
        cause += ", and the task's items fill none of them" if request.items else ""
    elif len(rivals) > 1:
        candidates, cause = rivals, f"{len(rivals)} of its columns hold the task's items"
    else:
        return rivals[0]
    raise UnsettledColumnError(
        f"{cause}: {quoted([cell(header, column) for column in candidates], 20)}.",
        "Give --column with a name, or a position counted from 1.",
    )


class UnsettledColumnError(InputError):
    """The values could be in more than one column."""


def _share_of_items(rows: Sequence[Row], column: int, request: Request) -> float:
    cells = [text for row in rows if (text := cell(row, column))]
    return sum(map(request.is_item, cells)) / max(1, len(cells))


def named_columns(header: Row, rows: Sequence[Row], request: Request) -> tuple[int, int | None]:
    """The columns of values and of times, under a header that is beyond doubt."""
    time = None if request.time_column is None else column_named(request.time_column, header)
    if request.column is None:
        return column_of_values(header, rows, time, request), time
    return column_named(request.column, header), time


def column_notes(header: Row, column: int, request: Request) -> list[str]:
    if request.column is not None or len(filled(header)) < 2:
        return []
    return [f"Read the column {cell(header, column)[:60]!r}."]
