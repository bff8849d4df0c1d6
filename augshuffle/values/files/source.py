"""A file's bytes, unpacked, and readable more than once even if they come through a pipe."""

import io
import lzma
import re
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import IO, Any

from augshuffle.errors import DamagedFileError, InputError
from augshuffle.storage import Location
from augshuffle.values.files.packings import open_packed, packing_of

MAX_EXPANSION = 200
FREELY_UNPACKED_BYTES = 256 << 20
"""Sorted values pack a thousandfold, so expansion is only suspect when the result is large too."""
_SPOOLED_IN_MEMORY = 64 << 20
_BUFFER_BYTES = 1 << 16
_PACKED_ENDING = re.compile(r"\.(gz|gzip|bz2|xz|zst|zstd)$")

Opener = Callable[[], IO[bytes]]


@dataclass(frozen=True)
class InputFile:
    open: Opener
    name: PurePath
    """In lower case, without an ending like .gz."""

    def start(self, size: int) -> bytes:
        with self.open() as file:
            return file.read(size)


def is_table_file(name: PurePath) -> bool:
    return name.suffix in (".csv", ".tsv", ".xlsx")


def input_file(location: Location | None, pipes: ExitStack) -> InputFile:
    """No location means standard input. A pipe and its copy stay open until `pipes` closes."""
    if location is None and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("Nothing is piped in.", "Pipe the values in, or give a file's path.")
    stream = pipes.enter_context(location.open()) if location else sys.stdin.buffer
    if location and stream.seekable():
        stream.close()
        opener: Opener = location.open
    else:
        spool = pipes.enter_context(tempfile.SpooledTemporaryFile(_SPOOLED_IN_MEMORY))  # noqa: SIM115
        opener = partial(_buffered, _Replay, stream, spool)
    file = InputFile(opener, PurePath(_PACKED_ENDING.sub("", str(location or "").lower())))
    if packing := packing_of(file.start(16)):
        return InputFile(partial(_buffered, _Unpacked, opener, packing), file.name)
    return file


def _buffered(raw: Callable[..., io.RawIOBase], *arguments: object) -> IO[bytes]:
    return io.BufferedReader(raw(*arguments), _BUFFER_BYTES)


class _Seekable(io.RawIOBase):
    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


class _Replay(_Seekable):
    """Reads a pipe from its start, by way of a spool of all that has come through it so far."""

    def __init__(self, pipe: IO[bytes], spool: IO[bytes]) -> None:
        self._pipe, self._spool, self._position = pipe, spool, 0

    def _spool_up_to(self, end: int) -> int:
        size = self._spool.seek(0, io.SEEK_END)
        while size < end and (data := self._pipe.read(_BUFFER_BYTES)):
            size += self._spool.write(data)
        return size

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        size = self._spool_up_to(sys.maxsize) if whence == io.SEEK_END else 0
        self._position = offset + (0, self._position, size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._spool_up_to(self._position + len(buffer))
        self._spool.seek(self._position)
        data = self._spool.read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


class _Unpacked(_Seekable):
    """It seeks by reading, so that no way through the file avoids the limit."""

    def __init__(self, packed: Opener, packing: str) -> None:
        self._open_packed, self._packing = packed, packing
        self._start_again()

    def _start_again(self) -> None:
        self._packed, self._position = self._open_packed(), 0
        self._stream = open_packed(self._packed, self._packing)

    def close(self) -> None:
        self._stream.close()
        self._packed.close()
        super().close()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        while whence == io.SEEK_END and self.read(_BUFFER_BYTES):
            pass
        target = offset if whence == io.SEEK_SET else self._position + offset
        if target < self._position:
            self._stream.close()
            self._packed.close()
            self._start_again()
        while target > self._position and self.read(min(target - self._position, _BUFFER_BYTES)):
            pass
        return self._position

    def readinto(self, buffer: Any) -> int:
        try:
            size: int = self._stream.readinto(buffer)
        except (EOFError, OSError, zlib.error, lzma.LZMAError):
            raise DamagedFileError(f"Its {self._packing} data is damaged or cut short.") from None
        self._position += size
        if self._position > max(FREELY_UNPACKED_BYTES, MAX_EXPANSION * self._packed.tell()):
            raise DamagedFileError(
                f"It unpacks to over {FREELY_UNPACKED_BYTES >> 20} MiB, and to over "
                f"{MAX_EXPANSION} times its size.",
                "If you trust it, unpack it first.",
            )
        return size
