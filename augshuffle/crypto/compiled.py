"""The compiled engines for the x25519 suite, and why one cannot run on this machine."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

Operation = Callable[[bytes, bytes, bytes], bytes]
"""Takes a key, the info and a block, and answers as the portable engine does."""


class CompiledEngine(NamedTuple):
    seal: Operation
    open: Operation


class Obstacle(NamedTuple):
    cause: str
    remedy: str = ""
    """Empty if only another machine would help."""


def _load_ifma() -> CompiledEngine | Obstacle:
    try:
        from augshuffle.crypto import _x25519
    except ImportError:
        return Obstacle(
            "it was not built", "install augshuffle again on x86-64 Linux, with a C compiler"
        )
    if not _x25519.cpu_is_supported():
        return Obstacle("this CPU lacks AVX-512 IFMA")
    return CompiledEngine(_x25519.seal, _x25519.open)


def _load_rust() -> CompiledEngine | Obstacle:
    try:
        from augshuffle.crypto import _rust
    except ImportError:
        return Obstacle(
            "it was not built",
            "install Rust 1.89 or later on x86-64 or 64-bit Arm, then install augshuffle again "
            "with pip's --force-reinstall and --no-cache-dir",
        )
    if not _rust.cpu_is_supported():
        return Obstacle("this CPU lacks AVX2, ADX or AES (on Arm, the cryptography extensions)")
    recipient = lru_cache(maxsize=256)(_rust.Recipient)  # each holds a table of 30 KB

    def seal(public_key: bytes, info: bytes, plaintexts: bytes) -> bytes:
        return recipient(public_key).seal(info, plaintexts)

    return CompiledEngine(seal, _rust.open)


ENGINES = {"ifma": _load_ifma(), "rust": _load_rust()}
"""The fastest first."""
