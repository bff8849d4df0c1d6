"""Excel workbooks."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import islice
from pathlib import PurePath
from typing import IO, Any

from augshuffle.errors import AugshuffleError, DamagedFileError, InputError, missing_extra
from augshuffle.metrics.labels import fold
from augshuffle.values.cells.labels import label_of
from augshuffle.values.cells.numerals import StoredNumber
from augshuffle.values.files.source import MAX_EXPANSION, InputFile
from augshuffle.values.formats.grid import grid_rows
from augshuffle.values.formats.openpyxl_warnings import quietly
from augshuffle.values.guessing.columns import Row, filled
from augshuffle.values.guessing.layout import find_layout
from augshuffle.values.rows import (
    HEAD_ROWS,
    NO_ROWS,
    ROWS_AT_A_TIME,
    RowReader,
    Rows,
    joined_files,
    quoted,
)
from augshuffle.values.wanted import Wanted

MAX_ROWS = 1 << 20
"""Excel's own limit."""
_FREELY_UNPACKED_BYTES = 16 << 20
_DIGITS_FORMAT = re.compile(r"(0+)(?:\.(0+))?")


def open_workbook(file: InputFile, wanted: Wanted) -> RowReader:
    name = PurePath(f"{file.name.stem or 'input'}.xlsx")
    with _opened(file) as book, quietly():
        sheets = _candidates(book, wanted.hints.sheet)
        heads = {sheet.title: _head(sheet) for sheet in sheets}
    heads = {title: head for title, head in heads.items() if any(map(filled, head))}
    if not heads:
        return NO_ROWS
    title = _only_sheet(heads, name, wanted)
    layout = find_layout(heads[title], name, wanted)

    def read() -> Iterator[Rows]:
        with _opened(file) as book:
            rows = _rows(book[title])

            def block() -> list[Row]:
                with quietly():
                    return list(islice(rows, ROWS_AT_A_TIME))

            blocks = iter(block, [])
            yield from grid_rows(blocks, layout, wanted.expected, check_width=False)

    notes = [f"Read the sheet {title!r}."] if len(heads) > 1 else []
    return RowReader(read, [*notes, *layout.notes], layout.column_name)


@contextmanager
def _opened(file: InputFile) -> Iterator[Any]:
    try:
        with file.open() as stream:
            _check_archive(stream)
            try:
                import openpyxl
            except ModuleNotFoundError:
                raise missing_extra("files", "An xlsx file") from None
            with quietly():
                book = openpyxl.load_workbook(
                    stream, read_only=True, data_only=True, keep_links=False
                )
            yield book
    except AugshuffleError:
        raise
    except Exception as error:  # openpyxl lets out whatever its zip and XML readers raise
        raise DamagedFileError(f"It is not a whole, readable xlsx file: {error}.") from None


def _check_archive(stream: IO[bytes]) -> None:
    parts = zipfile.ZipFile(stream).infolist()
    if not any(part.filename.startswith("xl/") for part in parts):
        raise InputError("It is a zip archive, but not xlsx.", "Unpack it, or save it as CSV.")
    if min(part.header_offset for part in parts):  # a zip archive is read from its end
        raise joined_files("xlsx")
    unpacked = sum(part.file_size for part in parts)
    if unpacked > max(_FREELY_UNPACKED_BYTES, MAX_EXPANSION * stream.seek(0, 2)):
        raise DamagedFileError(
            f"It unpacks to over {MAX_EXPANSION} times its size.", "Save the sheet as CSV."
        )


def _candidates(book: Any, title: str | None) -> list[Any]:
    if title is None:
        return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if found := [sheet for sheet in book.worksheets if fold(sheet.title) == fold(title)]:
        return found
    raise InputError(f"It has no sheet {title!r}, only {quoted(book.sheetnames, 20)}.")


def _only_sheet(heads: dict[str, list[Row]], name: PurePath, wanted: Wanted) -> str:
    titles = list(heads)
    if len(titles) > 1:
        titles = [title for title in titles if _may_hold(heads[title], name, wanted)] or titles
    if len(titles) > 1:
        raise InputError(f"It has several sheets: {quoted(titles, 20)}.", "Give --sheet.")
    return titles[0]


def _may_hold(head: list[Row], name: PurePath, wanted: Wanted) -> bool:
    if not wanted.names:
        expected = wanted.expected
        return not expected.is_recognisable or any(any(map(expected.fits, row)) for row in head)
    try:
        find_layout(head, name, wanted)
    except InputError:
        return False
    return True


def _head(sheet: Any) -> list[Row]:
    head: list[Row] = []
    missing = HEAD_ROWS
    for row in _rows(sheet):
        head.append(row)
        if not (missing := missing - any(row)):
            break
    return head


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state too small a size, and rows past it would be lost
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > MAX_ROWS:
            raise DamagedFileError(f"A sheet has over {MAX_ROWS:,} rows.", "Save it as CSV.")
        yield list(map(_shown, row))


def _shown(cell: Any) -> str:
    """A code like 0272 is often the number 272 in the format 0000."""
    value = cell.value
    if type(value) in (int, float) and (digits := _DIGITS_FORMAT.fullmatch(cell.number_format)):
        shown = f"{value:0{len(digits[0])}.{len(digits[2] or '')}f}"
        return StoredNumber(shown) if float(shown) == value else label_of(value)
    if isinstance(value, datetime):  # stored as a fraction of a day, so 10:00 may be 09:59:59.999
        value = (value + timedelta(milliseconds=2)).replace(microsecond=0)
    return label_of(value)
