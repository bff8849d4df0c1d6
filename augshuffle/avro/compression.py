"""Avro's standard codecs. None makes more output than it is allowed, so a bomb costs little."""

import bz2
import lzma
import zlib
from collections.abc import Callable
from typing import Any

import cramjam
import zstandard

from augshuffle.errors import DamagedFileError

_DICTIONARY_BYTES = 1 << 27
_FAILURES = (
    zlib.error,
    lzma.LZMAError,
    zstandard.ZstdError,
    cramjam.DecompressionError,
    OSError,
    EOFError,
)


class _TooLongError(Exception):
    pass


def _streamed(decompressor: Any, data: bytes, limit: int) -> bytes:
    output: bytes = decompressor.decompress(data, limit + 1)
    if len(output) <= limit and not decompressor.eof:
        raise EOFError
    return output


def _snappy(data: bytes, limit: int) -> bytes:
    body, checksum = data[:-4], data[-4:]
    if cramjam.snappy.decompress_raw_len(body) > limit:
        raise _TooLongError
    output = bytes(cramjam.snappy.decompress_raw(body))
    if zlib.crc32(output).to_bytes(4) != checksum:
        raise EOFError
    return output


def _zstandard(data: bytes, limit: int) -> bytes:
    decompressor = zstandard.ZstdDecompressor(max_window_size=_DICTIONARY_BYTES)
    output = bytearray()
    with decompressor.stream_reader(data, read_across_frames=True) as stream:
        while len(output) <= limit and (piece := stream.read(1 << 18)):
            output += piece
    return bytes(output)


CODECS: dict[str, Callable[[bytes, int], bytes]] = {
    "null": lambda data, _: data,
    "deflate": lambda data, limit: _streamed(zlib.decompressobj(-zlib.MAX_WBITS), data, limit),
    "bzip2": lambda data, limit: _streamed(bz2.BZ2Decompressor(), data, limit),
    "xz": lambda data, limit: _streamed(
        lzma.LZMADecompressor(lzma.FORMAT_XZ, _DICTIONARY_BYTES), data, limit
    ),
    "snappy": _snappy,
    "zstandard": _zstandard,
}


def decompress(codec: str, data: bytes, limit: int) -> bytes | None:
    """The block's contents, or None if they are longer than `limit`."""
    try:
        output = CODECS[codec](data, limit)
    except _TooLongError:
        return None
    except _FAILURES:
        raise DamagedFileError(f"A block is not valid {codec} data.") from None
    return output if len(output) <= limit else None
