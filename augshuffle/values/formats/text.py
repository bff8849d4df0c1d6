"""From bytes to lines. The whole file is checked first, so that faults show before any work."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO

from augshuffle.errors import DamagedFileError, InputError
from augshuffle.values.files.source import InputFile
from augshuffle.values.guessing.code_pages import choose_code_page
from augshuffle.values.rows import HEAD_ROWS
from augshuffle.values.wanted import Wanted

MAX_LINE_LENGTH = 1 << 20
CHARACTERS_AT_A_TIME = 1 << 19
HIVE_SEPARATOR = "\x01"
_HEAD_CHARACTERS = 1 << 22
_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_BINARY = re.compile(rb"[\x04-\x08\x0e-\x19]")
"""Control codes, apart from the first three, which Hive puts between cells and their parts."""


@dataclass(frozen=True)
class Text:
    file: InputFile
    encoding: str

    def open(self, errors: str = "replace") -> IO[str]:
        """Every kind of line end reads as a line feed."""
        return io.TextIOWrapper(self.file.open(), self.encoding, errors)

    def head(self) -> list[str]:
        """The first lines, enough of them filled to learn the layout from."""
        with self.open() as file:
            lines = next_lines(file, _HEAD_CHARACTERS)
        filled = (number for number, line in enumerate(lines) if line.strip())
        return lines[: next(islice(filled, HEAD_ROWS, None), None)]


def next_lines(file: IO[str], characters: int = CHARACTERS_AT_A_TIME) -> list[str]:
    """Drops the byte-order marks that are left where files were joined end to end."""
    lines = file.readlines(characters)
    if "\ufeff" in "".join(lines):
        return [line.lstrip("\ufeff") for line in lines]
    return lines


def likely_text(file: InputFile, wanted: Wanted) -> Text:
    """Good enough to tell the format by."""
    return Text(file, _stated_encoding(file.start(4096), wanted) or "utf-8")


def checked_text(file: InputFile, wanted: Wanted, *, limit_lines: bool) -> tuple[Text, list[str]]:
    """Gives the text, and a note if its code page was inferred."""
    start = file.start(4096)
    stated = _stated_encoding(start, wanted)
    if not stated and len(_BINARY.findall(start)) > max(2, len(start) // 50):
        raise InputError("It is not text, Parquet, Avro or xlsx.", "Save it as CSV.")
    text = Text(file, stated or "utf-8")
    if _is_sound(text, limit_lines):
        return text, []
    if stated:
        raise InputError(
            f"Line {_first_unsound_line(text):,} is not valid {stated.removesuffix('-sig')}.",
            "Mend it, or give the right --encoding.",
        )
    bytewise = Text(file, "latin-1")
    _is_sound(bytewise, limit_lines)  # for the limit on lines, past the point where UTF-8 gave up
    encoding, notes = choose_code_page(_lines_past_ascii(bytewise), wanted)
    return Text(file, encoding), notes


def _stated_encoding(start: bytes, wanted: Wanted) -> str | None:
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    return marked or _known(wanted.hints.encoding) or _bare_utf16(start)


def _bare_utf16(start: bytes) -> str | None:
    """With no mark, UTF-16 still shows by the zero byte in each line end and Latin letter."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 16 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _known(encoding: str | None) -> str | None:
    try:
        if encoding is not None:
            "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(
            f"{encoding!r} is not an encoding.", "Give --encoding one like utf-8 or cp1252."
        ) from None
    return encoding


def _is_sound(text: Text, limit_lines: bool) -> bool:
    """Whether all of it decodes. Refuses an overlong line, so that readers need not look."""
    unfinished = 0
    try:
        with text.open("strict") as file:
            while chunk := file.read(CHARACTERS_AT_A_TIME):
                line, newline, _ = chunk.partition("\n")
                unfinished += len(line)
                if limit_lines and unfinished > MAX_LINE_LENGTH:
                    raise DamagedFileError(
                        f"It has a line of over {MAX_LINE_LENGTH:,} characters.",
                        "Put each value or record on a line of its own.",
                    )
                if newline:
                    unfinished = len(chunk) - chunk.rindex("\n") - 1
    except UnicodeError:
        return False
    return True


def _first_unsound_line(text: Text) -> int:
    line = 1
    try:
        with text.open() as file:
            while chunk := file.read(CHARACTERS_AT_A_TIME):
                sound, fault, _ = chunk.partition("\ufffd")
                line += sound.count("\n")
                if fault:
                    break
    except UnicodeError:  # UTF-16 with no mark to give its byte order
        pass
    return line


def _lines_past_ascii(bytewise: Text) -> Iterator[tuple[int, bytes]]:
    with bytewise.open() as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_LENGTH), ""), 1):
            if not line.isascii():
                yield number, line.rstrip("\n").encode("latin-1")
