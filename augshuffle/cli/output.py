"""All that reaches the terminal. Users' text stays text: no markup, and no control codes."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, is_dataclass
from typing import Any, TextIO

from rich.cells import cell_len

from augshuffle.text import visible


def say(line: str = "") -> None:
    _write(sys.stdout, line)


def note(line: str) -> None:
    """For the person, and not for a script that reads the output."""
    _write(sys.stderr, line)


def warn(line: str) -> None:
    note(f"warning: {line}")


def error(cause: str, hint: str = "") -> None:
    note(f"error: {cause}")
    if hint:
        note(f"  {hint}")


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1
) -> None:
    for line in table_lines(header, rows, text_columns=text_columns):
        say(line)


def table_lines(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1
) -> Iterator[str]:
    """The first `text_columns` are set left, and the rest right."""
    lines = [[visible(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [
            cell + gap if column < text_columns else gap + cell
            for column, (cell, gap) in enumerate(zip(line, gaps, strict=True))
        ]
        yield "  ".join(cells).rstrip()


def say_json(summary: Any, indent: int | None = 1) -> None:
    document = asdict(summary) if is_dataclass(summary) else summary  # type: ignore[arg-type]
    sys.stdout.write(json.dumps(document, indent=indent, allow_nan=False) + "\n")
    sys.stdout.flush()


def size(byte_count: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if byte_count < 999.5:
            return f"{byte_count:.3g} {unit}"
        byte_count /= 1000
    return f"{byte_count:,.1f} TB"


def _write(stream: TextIO, line: str) -> None:
    encoding = stream.encoding or "utf-8"  # cron's locale may be plain ASCII
    stream.write(visible(line).encode(encoding, "backslashreplace").decode(encoding) + "\n")
    stream.flush()
