"""The report files in a folder, and the parts that workers read them in.

Beside finished files there may be journals, `NAME.avro.open`, which an ingest server appends to and
at last renames to `NAME.avro`. A journal counts as far as its last whole block when it was listed.
"""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, NamedTuple

from augshuffle.avro.container import MAGIC, ContainerReader, CutShortError
from augshuffle.errors import AugshuffleError, DamagedFileError, InputError
from augshuffle.reports.blocks import ReportBlock
from augshuffle.schemas.report_names import (
    JOURNAL_SUFFIX,
    is_in_progress,
    is_journal,
    promises_avro,
)
from augshuffle.schemas.reports import read_report_blocks
from augshuffle.storage import Entry, LocalLocation, Location

PART_BYTES = 8 << 20
_HEAD_BYTES = 4096
_GZIP = 16 + zlib.MAX_WBITS


class VanishedFileError(AugshuffleError):
    """A file was listed, and is not there to be read."""


class ReportFile(NamedTuple):
    name: str
    """The path below the folder. A journal goes by the name that it will have."""
    size: int
    modified: float
    is_journal: bool
    version: str = ""


class Part(NamedTuple):
    """Whole blocks of one file. A start of 0 means its first."""

    file: ReportFile
    start: int
    end: int


class Listing(NamedTuple):
    files: list[ReportFile]
    in_progress: list[str]
    """The paths that were passed over because their names mark a write in progress."""


def list_report_files(folder: Location) -> list[ReportFile]:
    return list_folder(folder).files


def list_folder(
    folder: Location, is_known: Callable[[ReportFile], bool] = lambda _: False
) -> Listing:
    """A file with any name counts if it begins as Avro does. One that `is_known` is not opened."""
    if not folder.is_folder():
        raise InputError(
            f"The reports folder {folder} does not exist, or is not a folder.",
            "Give the folder that encrypt or serve writes to.",
        )
    found, in_progress = {}, set()
    for listing in _listings(folder):
        for path, size, modified, version in reversed(listing):  # a finished name wins
            if is_in_progress(path):
                in_progress.add(path)
            else:
                name = path.removesuffix(JOURNAL_SUFFIX) if is_journal(path) else path
                found[name] = ReportFile(name, size, modified, name != path, version)
    files = [
        file
        for file in sorted(found.values())
        if promises_avro(file.name) or is_known(file) or _may_be_avro(folder, file)
    ]
    for file in files:
        if file.name.encode(errors="replace").decode() != file.name:
            raise InputError(f"The name of {folder / file.name} is not UTF-8.", "Rename the file.")
    return Listing(files, sorted(in_progress))


def _listings(folder: Location) -> list[list[Entry]]:
    """A local folder is read twice: once can miss a file under both names as it is renamed."""
    if not isinstance(folder, LocalLocation):
        return [folder.files()]
    first, second = (folder.files(refuse_broken_links=True) for _ in range(2))
    renamed = {(entry.size, entry.modified) for entry in set(second) - set(first)}
    return [[entry for entry in first if (entry.size, entry.modified) not in renamed], second]


def _may_be_avro(folder: Location, file: ReportFile) -> bool:
    """Whether it begins as Avro does, even under gzip, in which case it will be named as damaged.

    A file that has just vanished may have been Avro, so it stays listed and is then missed.
    """
    if file.size < len(MAGIC):
        return False
    try:
        with _opened(folder, file) as stream:
            head = stream.read(_HEAD_BYTES)
    except VanishedFileError:
        return True
    with suppress(zlib.error):
        head = zlib.decompressobj(_GZIP).decompress(head, len(MAGIC))
    return head.startswith(MAGIC)


def split(folder: Location, file: ReportFile) -> list[Part]:
    """Cuts a file at block boundaries, by walking from one block's head to the next."""
    if file.size <= PART_BYTES and not file.is_journal:
        return [Part(file, 0, file.size)]
    try:
        return _split_by_blocks(folder, file)
    except VanishedFileError:
        return [Part(file, 0, file.size)]  # whoever reads it will say so


def _split_by_blocks(folder: Location, file: ReportFile) -> list[Part]:
    cuts, end, has_whole_block = [0], 0, False
    with _opened(folder, file) as stream:
        try:
            container = ContainerReader(stream)
            while (end := container.offset) < file.size:
                if end - cuts[-1] >= PART_BYTES:
                    cuts.append(end)
                container.skip_block(file.size)
                has_whole_block = True
        except DamagedFileError as error:
            # A journal appears with its header and first block, so only a later one can be torn.
            torn = file.is_journal and has_whole_block and isinstance(error, CutShortError)
            if not torn or _has_later_block(stream, container, end, file.size):
                return [Part(file, 0, file.size)]  # whoever reads it will name the damage
    return [Part(file, start, stop) for start, stop in zip(cuts, [*cuts[1:], end], strict=True)]


def read_part(folder: Location, part: Part) -> Iterator[ReportBlock]:
    """Raises VanishedFileError, or DamagedFileError, perhaps after some blocks."""
    if not part.end:  # Spark and others leave empty files
        return
    with _opened(folder, part.file) as stream:
        container = ContainerReader(stream)
        if part.start:
            container.seek(part.start)
        yield from read_report_blocks(container, part.end)
        if container.offset < part.end:
            raise DamagedFileError("It became shorter while it was being read.")


def read_file(folder: Location, file: ReportFile) -> Iterator[ReportBlock]:
    for part in split(folder, file):
        yield from read_part(folder, part)


def is_there(folder: Location, file: ReportFile) -> bool:
    return any((folder / path).exists() for path in _paths(file))


def unseen_by_worker(folder: Location, file: ReportFile) -> VanishedFileError:
    return VanishedFileError(
        f"{folder / file.name} was listed, but a worker cannot find it.",
        "If it was just moved, run the command again. Every worker needs the reports folder at "
        "the same path or URL.",
    )


def _paths(file: ReportFile) -> list[str]:
    """A journal may have been finished since it was listed."""
    return [file.name + JOURNAL_SUFFIX] * file.is_journal + [file.name]


def _has_later_block(stream: IO[bytes], container: ContainerReader, start: int, end: int) -> bool:
    """Only the last write can be torn. Anything else is damage, which must not pass in silence."""
    stream.seek(start)
    return container.header.sync in stream.read(min(end - start, 16 * PART_BYTES))


@contextmanager
def _opened(folder: Location, file: ReportFile) -> Iterator[IO[bytes]]:
    for name in _paths(file):
        try:
            stream = (folder / name).open()
        except FileNotFoundError:
            continue
        except PermissionError:
            raise InputError(f"{folder / name} cannot be read: permission denied.") from None
        # An object that is deleted while it is open cannot be read to its end, as a file can.
        with stream, suppress(FileNotFoundError):
            yield stream
            return
        break
    raise unseen_by_worker(folder, file)
