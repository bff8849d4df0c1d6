"""The shuffler's randomness: functions of a run's secret key, so that retried bundles agree."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum

import numpy as np
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.kdf.hkdf import HKDFExpand
from numpy.typing import NDArray

from augshuffle.crypto.rows import Integers, Rows, as_rows
from augshuffle.errors import AugshuffleError
from augshuffle.storage import Access, Location, Where, locate

_KEY_BYTES = 32
_BLOCK = 16
WORD_BITS = 64


class Purpose(Enum):
    COIN = b"coin"
    REPORT_POSITION = b"report position"
    DUMMY_COUNT = b"dummy count"
    DUMMY_POSITION = b"dummy position"


class Prf:
    """AES-256 under a key that serves one purpose, in one window of one task."""

    def __init__(self, key: bytes) -> None:
        self._aes = algorithms.AES256(key)

    def of_rows(self, rows: Rows) -> Rows:
        """128 bits for each row: CBC-MAC, which is a PRF while all inputs have one length."""
        encrypt = Cipher(self._aes, modes.ECB()).encryptor().update
        state = np.zeros((len(rows), _BLOCK), np.uint8)
        for start in range(0, rows.shape[1], _BLOCK):
            block = np.zeros_like(state)
            block[:, : rows.shape[1] - start] = rows[:, start : start + _BLOCK]
            block ^= state
            state = as_rows(encrypt(block.ravel().data), _BLOCK)
        return state


class RandomWords:
    """An endless stream of uniform words for each of some cells. No two streams are related.

    Word number j of a cell is a PRF of (cell, j), whichever other cells are drawn with it.
    """

    bits = WORD_BITS
    """In a word. Tests use short words, so that they can try every stream."""

    def __init__(self, prf: Prf, cells: range) -> None:
        self._prf = prf
        self._cells = np.arange(cells.start, cells.stop, cells.step)
        self._taken = np.zeros(len(cells), np.int64)

    def everyone(self) -> Integers:
        return np.arange(len(self._cells))

    def take(self, chosen: Integers) -> NDArray[np.uint64]:
        """The next word of each chosen stream. `chosen` holds distinct places among the cells."""
        names = np.empty((len(chosen), 2), ">u8")
        names[:, 0], names[:, 1] = self._cells[chosen], self._taken[chosen]
        self._taken[chosen] += 1
        return self._prf.of_rows(names.view(np.uint8)).view(">u8")[:, 0].astype(np.uint64)


@dataclass(frozen=True)
class RunKey:
    """The address of one run's PRF key. The key itself never enters a job graph.

    Whoever learns the key can tell dummies from reports, so keep its file from the collector.
    """

    _location: Location

    @classmethod
    @contextmanager
    def drawn(cls, where: Where) -> Iterator["RunKey"]:
        """Draws a key into a new file that workers can read, and destroys it after the block."""
        location = locate(where)
        if not location.create(secrets.token_bytes(_KEY_BYTES), access=Access.OWNER):
            raise AugshuffleError(f"{location} exists, and a run's key is never reused.")
        try:
            yield cls(location)
        finally:
            location.delete()

    def prf(self, task_id: bytes, window_start: int, purpose: Purpose) -> Prf:
        try:
            secret = self._location.read()
        except FileNotFoundError:
            secret = b""
        if len(secret) != _KEY_BYTES:
            raise AugshuffleError(
                f"A worker cannot read this run's key at {self._location}.",
                "Every worker needs the state folder at the same path or URL.",
            )
        label = b"augshuffle/1 prf" + task_id + window_start.to_bytes(8) + purpose.value
        return Prf(HKDFExpand(hashes.SHA256(), _KEY_BYTES, label).derive(secret))
