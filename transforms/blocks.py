"""The elements that pass between transforms: arrays of ciphertexts, never one report."""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import apache_beam as beam
import numpy as np
from numpy.typing import NDArray

from augshuffle.crypto.rows import Rows, as_rows, take_rows
from augshuffle.transforms.spill import Spill, read_spilled, write_spilled

POSITION_BYTES = 16
MAX_GROUPS = 1 << 16
USUAL_INPUT_BYTES = 512 << 20
_HEAD = struct.Struct(">I?")
_WORTH_SPILLING = 1 << 10


class _Spilled(NamedTuple):
    width: int
    place: bytes


class _HasRows:
    """Spilled rows are read only when asked for, so a stage that passes them on costs nothing."""

    def __init__(self, rows: Rows | _Spilled) -> None:
        self._rows = rows

    @property
    def rows(self) -> Rows:
        if isinstance(self._rows, _Spilled):
            return as_rows(read_spilled(self._rows.place), self._rows.width)
        return self._rows

    def spilled(self, spill: Spill) -> Self:
        """The same block, moved to disk if the job has a spill and the block is large enough.

        :meta private:
        """
        if isinstance(self._rows, _Spilled) or self._rows.nbytes < _WORTH_SPILLING:
            return self
        place = write_spilled(spill, np.ascontiguousarray(self._rows).ravel().data)
        return type(self)(_Spilled(self._rows.shape[1], place)) if place else self


class Block(_HasRows):
    """Ciphertexts of one window, one to a row."""


class PlacedBlock(_HasRows):
    """Ciphertexts, each behind its secret 128-bit position. Nothing says which are dummies."""

    @classmethod
    def of(cls, positions: Rows, ciphertexts: Rows) -> Self:
        return cls(np.hstack((positions, ciphertexts)))

    @classmethod
    def joined(cls, blocks: Iterable[Self]) -> Self:
        return cls(np.concatenate([block.rows for block in blocks]))

    @property
    def ciphertexts(self) -> Rows:
        return self.rows[:, POSITION_BYTES:]

    def split(self, groups: int) -> Iterator[tuple[int, Self]]:
        """By the top bits of the position. `groups` is a power of two, up to MAX_GROUPS."""
        rows = self.rows
        group = (leading_words(rows) >> 48).astype(np.uint16) >> (17 - groups.bit_length())
        if (group[1:] < group[:-1]).any():
            rows = take_rows(rows, np.argsort(group, kind="stable"))
        bounds = np.r_[0, np.cumsum(np.bincount(group))].tolist()
        for index, (start, end) in enumerate(pairwise(bounds)):
            if end > start:
                yield index, type(self)(rows[start:end])

    def sorted_distinct(self, leading_bytes: int | None = None) -> Self:
        """In order of position, once each. With `leading_bytes`, only those tell rows apart."""
        rows = self.rows
        words = leading_words(rows)
        is_nearly_sorted = np.count_nonzero(words[1:] < words[:-1]) < len(words) / 16
        order = np.argsort(words, kind="stable" if is_nearly_sorted else None)
        rows, words = take_rows(rows, order), words[order]
        tied = words[1:] == words[:-1]
        if not tied.any():
            return type(self)(rows)
        # Only the rows that tie in their first 64 bits need the slow comparison.
        places = np.flatnonzero(np.r_[tied, False] | np.r_[False, tied])
        # Of two attempts at one dummy, keep the first to arrive. If their ciphertexts decided,
        # the smaller would always survive, and small ciphertexts would be likelier to be dummies.
        leading = np.ascontiguousarray(rows[places, :leading_bytes])
        order = np.argsort(leading.view(f"S{leading.shape[1]}")[:, 0], kind="stable")
        rows[places], leading = rows[places[order]], leading[order]
        repeats = places[1:][(leading[1:] == leading[:-1]).all(axis=1)]
        return type(self)(np.delete(rows, repeats, axis=0))


@dataclass(frozen=True, eq=False)
class Shard:
    """One slice of a window's batch, in its final order: all that the collector may see."""

    window_start: int
    reports: int
    """The window's n."""
    index: int
    shard_count: int
    ciphertexts: Rows

    def blocks(self) -> Iterator[Rows]:
        yield self.ciphertexts


def leading_words(rows: Rows) -> NDArray[np.uint64]:
    """The first 64 bits of each row."""
    return rows[:, :8].view(">u8")[:, 0].astype(np.uint64)


def power_of_two_from(least: float) -> int:
    return min(1 << max(0, int(np.ceil(least)) - 1).bit_length(), MAX_GROUPS)


class _RowsCoder(beam.coders.Coder):
    """The width, whether the rows are spilled, then the rows or their place."""

    def __init__(self, kind: type[Block | PlacedBlock]) -> None:
        self._kind = kind

    @classmethod
    def from_type_hint(cls, hint: type[Block | PlacedBlock], _registry: object) -> Self:
        return cls(hint)

    def to_type_hint(self) -> type[Block | PlacedBlock]:
        return self._kind

    def encode(self, block: Block | PlacedBlock) -> bytes:
        if isinstance(block._rows, _Spilled):
            return _HEAD.pack(block._rows.width, True) + block._rows.place
        rows = np.ascontiguousarray(block.rows)
        return b"".join((_HEAD.pack(rows.shape[1], False), rows.ravel().data))

    def decode(self, data: bytes) -> Block | PlacedBlock:
        (width, is_spilled), rest = _HEAD.unpack_from(data), memoryview(data)[_HEAD.size :]
        return self._kind(_Spilled(width, bytes(rest)) if is_spilled else as_rows(rest, width))

    def estimate_size(self, block: Block | PlacedBlock) -> int:
        return _HEAD.size + (0 if isinstance(block._rows, _Spilled) else block._rows.nbytes)


beam.coders.registry.register_coder(Block, _RowsCoder)
beam.coders.registry.register_coder(PlacedBlock, _RowsCoder)
