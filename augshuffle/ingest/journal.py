"""Reports in a local folder: appended to a journal, which at last becomes a report file.

A server holds an flock on its journal. The kernel drops the lock when the server dies, and the next
server to start finishes the journal. Until then the shuffler reads it up to its last whole block.
"""

import errno
import fcntl
import io
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from augshuffle.ingest.sink import Sink, new_file_name
from augshuffle.reports.blocks import ReportBlock
from augshuffle.schemas.report_folder import ReportFile, split
from augshuffle.schemas.report_names import JOURNAL_SUFFIX
from augshuffle.schemas.reports import ReportWriter
from augshuffle.storage import Access, LocalLocation
from augshuffle.storage.local import GROUP_FOLDER, make_folders, sync_folder

MAX_FILE_BYTES = 64 << 20


class JournalSink(Sink):
    grouping_seconds = 0.002

    def __init__(
        self, folder: LocalLocation, max_seconds: float, max_bytes: int = MAX_FILE_BYTES
    ) -> None:
        self._folder = folder
        self._max_seconds = max_seconds
        self._max_bytes = max_bytes
        self._journal: _Journal | None = None
        make_folders(folder.path, GROUP_FOLDER)
        if not os.access(folder.path, os.W_OK | os.X_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(folder))
        folder.sweep()
        for path in folder.path.glob(f"*.avro{JOURNAL_SUFFIX}"):
            _recover(path)

    def __str__(self) -> str:
        return str(self._folder)

    def write(self, blocks: Sequence[ReportBlock]) -> None:
        self.tend()
        if self._journal is None:
            self._journal = _Journal.begin(self._folder, blocks)
            return
        try:
            self._journal.append(blocks)
        except BaseException:
            # Nothing may follow a torn block. If it cannot even be cut off, it stays the last.
            with suppress(OSError):
                self.close()
            raise

    def tend(self) -> None:
        if (journal := self._journal) and (
            journal.size >= self._max_bytes or time.monotonic() - journal.begun >= self._max_seconds
        ):
            self.close()

    def close(self) -> None:
        journal, self._journal = self._journal, None
        if journal:
            _finish(journal.path, journal.file, journal.size)


class _Encoder:
    """Encodes one container in pieces, for appending. The first piece has the header."""

    def __init__(self) -> None:
        self._buffer = io.BytesIO()
        self._writer = ReportWriter(self._buffer)

    def encode(self, blocks: Sequence[ReportBlock]) -> bytes:
        for block in blocks:
            self._writer.write(block)
        data = self._buffer.getvalue()
        self._buffer.seek(0)
        self._buffer.truncate()
        return data


class _Journal:
    def __init__(self, path: Path, file: io.FileIO, encoder: _Encoder) -> None:
        self.path = path
        self.file = file
        self.size = file.seek(0, os.SEEK_END)
        """How many of its bytes are synced."""
        self.begun = time.monotonic()
        self._encoder = encoder

    @classmethod
    def begin(cls, folder: LocalLocation, blocks: Sequence[ReportBlock]) -> "_Journal | None":
        """It appears with its first reports, so a full disk leaves no litter of empty journals.

        None if a server that was just starting took it for a dead one's. The reports are safe.
        """
        location, encoder = folder / (new_file_name() + JOURNAL_SUFFIX), _Encoder()
        location.write(encoder.encode(blocks), access=Access.GROUP)
        file = _take(location.path)
        return None if file is None else cls(location.path, file, encoder)

    def append(self, blocks: Sequence[ReportBlock]) -> None:
        data = self._encoder.encode(blocks)
        unwritten = memoryview(data)
        while unwritten:
            unwritten = unwritten[self.file.write(unwritten) :]
        os.fsync(self.file.fileno())
        # The write succeeds all the same if the file is no longer where the shuffler will look.
        if not self.path.exists():
            raise FileNotFoundError(errno.ENOENT, "The journal is gone", str(self.path))
        self.size += len(data)


def _take(path: Path) -> io.FileIO | None:
    """The journal, locked, unless another process holds it or has finished it."""
    try:
        file = io.FileIO(path, "r+")
    except FileNotFoundError:
        return None
    with suppress(BlockingIOError):
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if path.exists():
            return file
    file.close()
    return None


def _recover(path: Path) -> None:
    """Cuts where the shuffler stops reading. Other damage is kept, for the shuffler to name."""
    with suppress(PermissionError):  # another user's journal, which the shuffler reads as it is
        if file := _take(path):
            listed = ReportFile(path.stem, path.stat().st_size, 0.0, is_journal=True)
            _finish(path, file, split(LocalLocation(path.parent), listed)[-1].end)


def _finish(path: Path, file: io.FileIO, size: int) -> None:
    with file:
        # Even a cut of nothing changes the file's time, and the shuffler would read it anew.
        if os.fstat(file.fileno()).st_size != size:
            file.truncate(size)
        os.fsync(file.fileno())
        path.rename(path.with_suffix(""))
    sync_folder(path.parent)
