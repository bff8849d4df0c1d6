"""Finding the wanted columns among those that a file has."""

from collections.abc import Callable, Sequence

from augshuffle.errors import InputError
from augshuffle.metrics.labels import fold
from augshuffle.values.rows import quoted
from augshuffle.values.wanted import Expected, Wanted

Row = Sequence[str]

_LEAST_SHARE_THAT_FITS = 0.25
"""Below this, matches may be chance: a column of serial numbers has a few of the items 1 to 5."""


class UnsettledColumnError(InputError):
    """The values could be in more than one column."""


class MissingColumnError(InputError):
    """The file has no column of a wanted name."""

    def __init__(self, cause: str, hint: str = "", name: str = "") -> None:
        super().__init__(cause, hint)
        self.name = name


def missing_column(name: str, header: Row) -> MissingColumnError:
    return MissingColumnError(
        f"It has no column {name!r}, only {quoted([text.strip() for text in header], 20)}.",
        "Give one of these names, or a position counted from 1. "
        "For a metric or a dimension, give --rename COLUMN=NAME.",
        name,
    )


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
    raise missing_column(name, header)


def find_columns(
    header: Row,
    rows: Sequence[Row],
    wanted: Wanted,
    place_of: Callable[[str, Row], int] = column_named,
) -> list[int]:
    """The place of the values, and then that of each of `wanted.others`."""
    wanted = wanted.named_by(header)
    others = [place_of(name, header) for name in wanted.others]
    if wanted.column is None:
        return [_column_of_values(header, rows, others, wanted.expected), *others]
    return [place_of(wanted.column, header), *others]


def column_notes(header: Row, column: int, wanted: Wanted) -> list[str]:
    if wanted.column is not None or len(filled(header)) < 2:
        return []
    return [f"Read the column {cell(header, column)[:60]!r}."]


def _column_of_values(
    header: Row, rows: Sequence[Row], taken: Sequence[int], expected: Expected
) -> int:
    """The only column that is left, or else the only one whose cells look like the values."""
    candidates = sorted({column for row in (header, *rows) for column in filled(row)} - {*taken})
    if not candidates:
        raise InputError("It has no column of values.")
    if len(candidates) == 1:
        return candidates[0]
    shares = {column: _share_that_fits(rows, column, expected) for column in candidates}
    best = max(shares.values())
    rivals = [column for column in candidates if shares[column] >= best * _LEAST_SHARE_THAT_FITS]
    values = "the task's items" if expected.items else "numbers"
    if best < _LEAST_SHARE_THAT_FITS:
        cause = f"It has {len(candidates)} columns"
        cause += f", and {values} fill none of them" if expected.is_recognisable else ""
    elif len(rivals) > 1:
        candidates, cause = rivals, f"{len(rivals)} of its columns hold {values}"
    else:
        return rivals[0]
    if named := [column for column in candidates if expected.is_its_name(cell(header, column))]:
        return named[0]
    raise UnsettledColumnError(
        f"{cause}: {quoted([cell(header, column) for column in candidates], 20)}.",
        "Give --column with a name, or a position counted from 1.",
    )


def _share_that_fits(rows: Sequence[Row], column: int, expected: Expected) -> float:
    cells = [text for row in rows if (text := cell(row, column))]
    return sum(map(expected.fits, cells)) / max(1, len(cells))
