"""gzip, bzip2, xz and zstd. A packed file may hold several streams, as after `cat`."""

import bz2
import gzip
import io
import lzma
import re
from collections.abc import Callable
from functools import partial
from typing import IO, Any

_CHUNK_BYTES = 1 << 16


class _Streams(io.RawIOBase):
    """bz2.open and lzma.open end in silence at a later stream that is damaged. This raises."""

    def __init__(self, new_decompressor: Callable[[], Any], packed: IO[bytes]) -> None:
        self._new_decompressor, self._packed = new_decompressor, packed
        self._decompressor = new_decompressor()

    def readinto(self, buffer: Any) -> int:
        unpacked = b""
        while not unpacked:
            data = b""
            if self._decompressor.eof:
                data = self._decompressor.unused_data
                while not (data := data.lstrip(b"\0")):  # a stream may be padded with zeros
                    if not (data := self._packed.read(_CHUNK_BYTES)):
                        return 0
                self._decompressor = self._new_decompressor()
            elif self._decompressor.needs_input and not (data := self._packed.read(_CHUNK_BYTES)):
                raise EOFError
            unpacked = self._decompressor.decompress(data, len(buffer))
        buffer[: len(unpacked)] = unpacked
        return len(unpacked)


def _open_zstd(packed: IO[bytes]) -> Any:
    """Arrow's reader notices a file that is cut short, and the zstandard package's does not."""
    import pyarrow as pa

    return pa.CompressedInputStream(packed, "zstd")


_PACKINGS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", partial(_Streams, bz2.BZ2Decompressor)),
    "xz": (rb"\xfd7zXZ", partial(_Streams, lzma.LZMADecompressor)),
    "zstd": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _open_zstd),
}
"""How each kind of packed file begins, and how to read it."""


def packing_of(start: bytes) -> str | None:
    return next((name for name, (mark, _) in _PACKINGS.items() if re.match(mark, start)), None)


def open_packed(packed: IO[bytes], packing: str) -> Any:
    return _PACKINGS[packing][1](packed)
