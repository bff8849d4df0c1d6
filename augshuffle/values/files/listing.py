"""The files that paths, folders, patterns and URL prefixes stand for."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from os import PathLike
from pathlib import Path
from urllib.parse import unquote

from augshuffle.errors import InputError
from augshuffle.metrics.labels import fold
from augshuffle.storage import LocalLocation, Location, Where, locate

STANDARD_INPUT = "-"

_WILDCARD = re.compile(r"[*?[]")
_MARKER = re.compile(r"[._].*|.*(\.crc|\.metadata|_\$folder\$)|manifest|.*-manifest\.csv")
"""What Spark, Hive, Athena and Redshift write beside the data."""
_MARKER_AMONG_PATHS = re.compile(r"_[^=.]*|\..*\.crc|.*\.(csv|txt)\.metadata")
"""A shell's * gives markers too. This is narrower, as a path may also have been typed."""
_UNFINISHED = re.compile(r"_temporary|(?!\d+\.part$).*\.(tmp|inprogress|_COPYING_|part|crdownload)")
"""Dask names its finished files 0.part, 1.part and so on."""
_TABLE_LOG = re.compile(r"_delta_log|.*\.metadata\.json")
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


class Paths(list[str]):
    """Marks strings as paths. A plain list of strings is taken for a list of values."""


def paths_in(values: object) -> Sequence[Where] | None:
    """None if `values` is data, and does not name files."""
    if isinstance(values, str | PathLike | Location):
        return [values]
    if not isinstance(values, list | tuple) or not values:
        return None
    if isinstance(values, Paths) or any(
        isinstance(one, PathLike | Location) for one in values[:99]
    ):
        return values
    if all(isinstance(one, str) and _looks_like_a_path(one) for one in values):
        raise InputError(
            f"A list of strings is read as values, but these name files, like {values[0]!r}.",
            "To read the files, give pathlib.Path objects, their folder or a pattern. "
            "To encrypt the names, give {'value': names}.",
        )
    return None


def _looks_like_a_path(text: str) -> bool:
    has_an_ending = re.search(r"\.(csv|tsv|txt|jsonl?|parquet|avro|xlsx|gz|zst)$", text)
    return text.startswith(("s3://", "gs://")) or bool(has_an_ending) or os.path.isfile(text)  # noqa: PTH113


def list_files(
    given: Iterable[Where], on_note: Callable[[str], object], reports: Location | None = None
) -> list[Location | None]:
    """Each file once. None stands for standard input. Report files in `reports` are left out."""
    paths, files = list(given), dict[object, Location | None]()
    for where in paths:
        if where == STANDARD_INPUT:
            files[None] = None
            continue
        location = locate(where)
        if len(paths) > 1:
            _refuse_table_log(location, [_name(location)])
            if _MARKER_AMONG_PATHS.fullmatch(_name(location)):
                continue
        for file in _expanded(location, on_note):
            if file is location or not _is_report_file(file, reports):
                identity = file.path.resolve() if isinstance(file, LocalLocation) else file
                if files.setdefault(identity, file) is not file:
                    on_note("A file was given more than once, and was read once.")
    if len(files) > 1:
        on_note(f"Read {len(files):,} files.")
    return list(files.values())


def partition_of(location: Location | None) -> dict[str, str]:
    """The columns that folders like country=DE stand for, by their folded names."""
    folders = (folder.partition("=") for folder in str(location).split("/")[:-1])
    return {
        fold(unquote(key)): "" if value == _NULL_PARTITION else unquote(value).strip()
        for key, equals, value in folders
        if equals
    }


def _expanded(location: Location, on_note: Callable[[str], object]) -> list[Location]:
    if location.exists():
        return [location]
    folder: Location = location
    if isinstance(location, LocalLocation) and location.path.is_dir():
        names = _names_below(location)
    elif _WILDCARD.search(str(location)):
        folder, names = _matches(location)
        if not names:
            raise InputError(f"No file matches {location}.", "Check the pattern.")
    elif not location.is_folder() or not (names := _names_below(location)):
        return [location]  # a pipe, or a missing file, which is reported when it is opened

    if (folder / ".hoodie" / "hoodie.properties").exists():  # a listing leaves out hidden folders
        raise _table_with_a_log(folder)
    files: list[Location] = []
    for name in names:
        *folders, last = name.split("/")
        parts = [*(one for one in folders if "=" not in one), last]  # host=a.tmp holds values
        _refuse_table_log(folder, parts)
        if any(map(_UNFINISHED.fullmatch, parts)):
            on_note(f"Skipped files in {folder} that are still being written.")
        elif not any(map(_MARKER.fullmatch, parts)):
            files.append(folder / name)
    return files


def _refuse_table_log(where: Location, names: list[str]) -> None:
    if any(map(_TABLE_LOG.fullmatch, names)):
        raise _table_with_a_log(where)


def _table_with_a_log(where: Location) -> InputError:
    return InputError(
        f"{where} belongs to a Delta, Iceberg or Hudi table, whose files keep deleted rows.",
        "Export the table first.",
    )


def _names_below(folder: Location) -> list[str]:
    if isinstance(folder, LocalLocation):
        return [entry.name for entry in folder.files(refuse_broken_links=True)]
    return [entry.name for entry in folder.files()]


def _matches(pattern: Location) -> tuple[Location, list[str]]:
    """The folder above the first wildcard, and the files below it. A folder matches with all."""
    fixed = _WILDCARD.split(str(pattern))[0].rpartition("/")[0]
    folder, rest = locate(fixed or "/"), str(pattern)[len(fixed) + 1 :]
    if not isinstance(folder, LocalLocation):
        names = _names_below(folder)
        return folder, [name for name in names if _is_match(name.split("/"), rest.split("/"))]
    found: set[str] = set()
    for name in glob.glob(rest, root_dir=folder.path, recursive=True):  # noqa: PTH207
        if Path(folder.path, name).is_dir():
            found.update(Path(name, below).as_posix() for below in _names_below(folder / name))
        else:
            found.add(name)
    return folder, sorted(found)


def _is_match(parts: list[str], pattern: list[str]) -> bool:
    if not pattern or not parts:
        return not pattern
    if pattern[0] == "**":
        return _is_match(parts, pattern[1:]) or _is_match(parts[1:], pattern)
    return fnmatchcase(parts[0], pattern[0]) and _is_match(parts[1:], pattern[1:])


def _name(location: Location) -> str:
    return str(location).rpartition("/")[2]


def _is_report_file(file: Location, reports: Location | None) -> bool:
    return str(file).startswith(f"{reports}/") and str(file).endswith(".avro")
