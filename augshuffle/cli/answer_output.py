"""Where and how `query` writes its rows. It writes span by span, so that memory stays small."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from datetime import datetime
from io import BytesIO
from pathlib import PurePosixPath
from typing import IO, TYPE_CHECKING, Literal

from augshuffle.cli import output
from augshuffle.cli.progress import progress
from augshuffle.errors import InputError
from augshuffle.storage import LocalLocation, locate
from augshuffle.text import count
from augshuffle.times import format_time, to_seconds

if TYPE_CHECKING:
    import pyarrow as pa

    from augshuffle.answers import Inquiry

Format = Literal["table", "csv", "json", "parquet"]
_FORMATS: dict[str, Format] = {"csv": "csv", "json": "json", "parquet": "parquet", "txt": "table"}
"""By the ending of a file's name."""
_OUR_FILES = (
    ".key", ".toml", ".avro", ".npz", "/summary.json", "/manifest.json", "Z/histogram.csv",
    "Z/statistics.csv",
)  # fmt: skip
_MOST_TABLE_ROWS = 200_000


def choose_format(asked: Format | None, out: str | None) -> Format:
    if out is None:
        if asked == "parquet" and sys.stdout.isatty():
            raise InputError("Parquet is not for a terminal.", "Add --out FILE.parquet.")
        return asked or ("table" if sys.stdout.isatty() else "csv")
    if str(locate(out)).endswith(_OUR_FILES):
        raise InputError(
            f"--out {out} is named like a key, task or result, which query never overwrites.",
            "Choose another name.",
        )
    if isinstance(file := locate(out), LocalLocation) and file.is_folder():
        raise InputError(f"--out {out} is a folder.", "Give a file's name, like totals.csv.")
    ending = PurePosixPath(out).suffix.lower().removeprefix(".")
    if not asked and ending.isalpha() and ending not in _FORMATS:
        raise InputError(
            f"query cannot write a .{ending} file.",
            "End the name in .csv, .json, .parquet or .txt, or give --format.",
        )
    return asked or _FORMATS.get(ending, "csv")


def write_answers(inquiry: "Inquiry", chosen: Format, out: str | None) -> None:
    facts: list[str] = []
    rows = 0

    def tables(shows_progress: bool) -> Iterator["pa.Table"]:
        nonlocal rows
        with progress("Answering", "spans") if shows_progress else nullcontext() as on_progress:
            for each in inquiry.answers(on_progress):
                if each.answer.facts:
                    facts.append(_facts_line(each.span.start, each.answer.facts))
                rows += len(each.table)
                yield each.table

    if out is not None:
        with locate(out).writing() as file:
            _write(tables(True), chosen, file)
        output.note(f"Wrote {count(rows, 'row')} to {locate(out)}.")
    elif chosen == "table":
        for line in _table_lines(tables(True)):
            output.say(line)
    else:
        with _standard_output() as file:
            _write(tables(not sys.stdout.isatty()), chosen, file)
    for line in facts:
        output.note(line)


def _write(tables: Iterable["pa.Table"], chosen: Format, file: IO[bytes]) -> None:
    from augshuffle.schemas.tables import CsvLines, JsonLines, write_parquet

    if chosen == "parquet":
        write_parquet(tables, file)
    elif chosen == "table":
        file.writelines(f"{line}\n".encode() for line in _table_lines(tables))
    else:
        lines = CsvLines() if chosen == "csv" else JsonLines()
        for table in tables:
            file.write(lines.of(table))
        file.write(lines.end())


@contextmanager
def _standard_output() -> Iterator[IO[bytes]]:
    """For bytes, so that the text is UTF-8 whatever cron's locale is."""
    if hasattr(sys.stdout, "buffer"):
        yield sys.stdout.buffer
    else:  # a host program has put a text stream in its place
        yield (file := BytesIO())
        sys.stdout.write(file.getvalue().decode(errors="replace"))
    sys.stdout.flush()


def _table_lines(tables: Iterable["pa.Table"]) -> Iterator[str]:
    rows: list[list[str]] = []
    for table in tables:
        if len(rows) + len(table) > _MOST_TABLE_ROWS:
            raise InputError(
                f"The answer has over {_MOST_TABLE_ROWS:,} rows, too many to show as a table.",
                "Use --format csv, or ask for less with --every, --from or --where.",
            )
        rows += [list(map(_shown, row.values())) for row in table.to_pylist()]
    labels = [index for index, kind in enumerate(table.schema.types) if str(kind) == "string"]
    return output.table_lines(table.column_names, rows, text_columns=labels[-1] + 1)


def _shown(value: object) -> str:
    if isinstance(value, datetime):
        return format_time(to_seconds(value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:,}".removesuffix(".0")
    return "" if value is None else str(value)


def _facts_line(start: int, facts: Mapping[str, object]) -> str:
    told = ", ".join(f"{name.replace('_', ' ')} {_shown(value)}" for name, value in facts.items())
    return f"From {format_time(start)}: {told}."
