"""The report files in a folder, and the parts that workers read them in.

Beside finished files there may be journals, `NAME.avro.open`, which an ingest server appends to and
at last renames to `NAME.avro`. A journal counts as far as its last whole block when it was listed.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

from augshuffle.avro.container import ContainerReader, CutShortError
from augshuffle.errors import AugshuffleError, DamagedFileError, InputError
from augshuffle.reports.blocks import ReportBlock
from augshuffle.schemas.reports import read_report_blocks
from augshuffle.storage import LocalLocation, Location

JOURNAL_SUFFIX = ".open"
PART_BYTES = 8 << 20


class ReportFile(NamedTuple):
    name: str
    """The path below the folder. A journal goes by the name that it will have."""
    size: int
    modified: float
    is_journal: bool


class Part(NamedTuple):
    """Whole blocks of one file. A start of 0 means its first."""

    file: ReportFile
    start: int
    end: int


def list_report_files(folder: Location) -> list[ReportFile]:
    if not folder.is_folder():
        raise InputError(
            f"The reports folder {folder} does not exist, or is not a folder.",
            "Give the folder that encrypt or serve writes to.",
        )
    # A file that is renamed while a folder is being read can be missed under both its names.
    if isinstance(folder, LocalLocation):
        listings = [folder.files(refuse_broken_links=True) for _ in range(2)]
    else:
        listings = [folder.files()]
    files = {}
    for listing in listings:
        for path, size, modified in reversed(listing):  # a finished name wins
            name = path.removesuffix(JOURNAL_SUFFIX)
            if name.lower().endswith(".avro") and "_temporary" not in name.split("/"):
                files[name] = ReportFile(name, size, modified, name != path)
    for name in files:
        if name.encode(errors="replace").decode() != name:
            raise InputError(f"The name of {folder / name} is not UTF-8.", "Rename the file.")
    return sorted(files.values())


def split(folder: Location, file: ReportFile) -> list[Part]:
    """Cuts a file at block boundaries, by walking from one block's head to the next."""
    if file.size <= PART_BYTES and not file.is_journal:
        return [Part(file, 0, file.size)]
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
    """Raises DamagedFileError, perhaps after some blocks."""
    if not part.end:  # Spark and others leave empty files
        return
    with _opened(folder, part.file) as stream:
        container = ContainerReader(stream)
        if part.start:
            container.seek(part.start)
        yield from read_report_blocks(container, part.end)
        if container.offset < part.end:
            raise DamagedFileError("It became shorter while it was being read.")


def _has_later_block(stream: IO[bytes], container: ContainerReader, start: int, end: int) -> bool:
    """Only the last write can be torn. Anything else is damage, which must not pass in silence."""
    stream.seek(start)
    return container.header.sync in stream.read(min(end - start, 16 * PART_BYTES))


@contextmanager
def _opened(folder: Location, file: ReportFile) -> Iterator[IO[bytes]]:
    for name in [file.name + JOURNAL_SUFFIX] * file.is_journal + [file.name]:
        try:
            stream = (folder / name).open()
        except FileNotFoundError:
            continue
        except PermissionError:
            raise InputError(f"{folder / name} cannot be read: permission denied.") from None
        with stream:
            yield stream
        return
    raise AugshuffleError(
        f"{folder / file.name} was listed, but a worker cannot find it.",
        "If it was just deleted, run the command again. Every worker needs the reports folder at "
        "the same path or URL.",
    )
