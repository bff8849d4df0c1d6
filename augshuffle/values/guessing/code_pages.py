"""Which code page a file that is not UTF-8 is in. Only the task's items and labels can tell."""

import re
from collections.abc import Iterable

from augshuffle.errors import InputError
from augshuffle.metrics.labels import fold
from augshuffle.values.wanted import Wanted

_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258"),
    *("cp874", "cp932", "gbk", "cp949", "cp950", "euc_jp"),
    *("cp850", "cp437", "cp852", "cp866", "mac_roman", "iso8859-2", "iso8859-15", "koi8-r"),
)
_LINES_SAMPLED = 2000
_BYTES_SAMPLED = 1 << 19
_CELLS = [re.compile(pattern) for pattern in (r".+", r'[^"]+', r'[^,;\t|"]+', r"[^;\t]+")]
"""The layout is not known yet, so a line is cut up in each likely way."""

Matches = frozenset[tuple[int, str]]
"""Items and column names that a code page finds, each with its line's number."""


def choose_code_page(lines: Iterable[tuple[int, bytes]], wanted: Wanted) -> tuple[str, list[str]]:
    """Takes the numbered lines that are not plain ASCII. Gives the code page, and a note."""
    sample, whole = _sample(lines)
    expected = wanted.expected
    if expected.value_type == "label" and not expected.items:
        raise _open_question(sample, "cp1252", "cp1250", "cp1251")
    if _matches(sample, "utf-8", wanted):
        raise InputError(
            f"Line {_first_fault(sample)[1]:,} is not UTF-8, though other lines are.",
            "Mend that line, and save the whole file as UTF-8.",
        )
    found = {page: _matches(sample, page, wanted) for page in _CODE_PAGES}
    best = max(found, key=lambda page: len(found[page]))
    if not found[best]:
        known = [*expected.items, *expected.other_labels, *wanted.names]
        if not expected.has_free_text and (whole or all(map(str.isascii, known))):
            return "cp1252", []  # any would give the same reports
        raise _open_question(sample, "cp1252", "cp1250", "cp1251")
    for page, matches in found.items():
        if len(matches) == len(found[best]) and matches != found[best]:
            raise _open_question(sample, best, page)
    return best, [f"Read it as {best}, the code page in which it spells the task's items."]


def _sample(lines: Iterable[tuple[int, bytes]]) -> tuple[dict[bytes, int], bool]:
    """Distinct lines with their numbers, and whether they are all that there are."""
    sample: dict[bytes, int] = {}
    size = 0
    for number, line in lines:
        if sample.setdefault(line, number) == number:
            size += len(line)
            if len(sample) > _LINES_SAMPLED or size > _BYTES_SAMPLED:
                return sample, False
    return sample, True


def _matches(sample: dict[bytes, int], encoding: str, wanted: Wanted) -> Matches:
    lines = {}
    for line, number in sample.items():
        text = line.decode(encoding, "replace")
        for pattern in _CELLS:
            lines.update({cell: number for cell in pattern.findall(text) if not cell.isascii()})
    names = set(map(fold, wanted.names))
    return frozenset(
        (number, fold(cell))
        for cell, number in lines.items()
        if wanted.expected.is_label(cell) or fold(cell) in names
    )


def _first_fault(sample: dict[bytes, int]) -> tuple[bytes, int]:
    faulty = (entry for entry in sample.items() if "\ufffd" in entry[0].decode(errors="replace"))
    return next(faulty, next(iter(sample.items())))


def _open_question(sample: dict[bytes, int], *pages: str) -> InputError:
    line, number = _first_fault(sample)
    start = max(0, next(at for at, byte in enumerate(line) if byte > 127) - 20)
    readings = {line[start : start + 50].decode(page, "replace"): page for page in reversed(pages)}
    shown = " or ".join(f"{text!r} in {page}" for text, page in readings.items())
    return InputError(
        f"It is not UTF-8, and does not say which code page it is in: line {number:,} is {shown}.",
        f"Give its encoding, as in --encoding {pages[0]}, or save it as UTF-8.",
    )
