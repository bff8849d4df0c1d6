"""Keeping blocks out of memory under Beam's in-process engine.

That engine holds every GroupByKey in memory, several times over. So a job may open a spill, which
is a nameless temporary file. Large blocks are written there, and Beam groups only their places.
"""

import os
import struct
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from augshuffle.sharing import TICKET_BYTES, Shared, redeem

_PLACE = struct.Struct(f">{TICKET_BYTES}sQQ")


class SpillFile:
    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self._lock = threading.Lock()
        self._size = 0

    def reserve(self, size: int) -> int:
        """Gives the offset of a range that no other thread will write to."""
        with self._lock:
            self._size += size
            return self._size - size


Spill = Shared[SpillFile]
NO_SPILL: Spill = Shared(None)


@contextmanager
def new_spill() -> Iterator[Spill]:
    """A spill for one job. No other job can write to it, or close it."""
    with tempfile.TemporaryFile(buffering=0) as file:
        spill = Shared(SpillFile(file.fileno()))
        try:
            yield spill
        finally:
            spill.value = None


def write_spilled(spill: Spill, data: memoryview) -> bytes | None:
    """Gives the place of the data, or None if the job has no spill."""
    if (file := spill.value) is None:
        return None
    start, done = file.reserve(len(data)), 0
    try:
        while done < len(data):
            done += os.pwrite(file.descriptor, data[done:], start + done)
    except OSError as error:
        raise OSError(error.errno, error.strerror, f"{tempfile.gettempdir()} (TMPDIR)") from None
    return _PLACE.pack(spill.ticket, start, len(data))


def read_spilled(place: bytes) -> bytes:
    ticket, start, size = _PLACE.unpack(place)
    file = redeem(ticket).value
    data = os.pread(file.descriptor, size, start) if file else b""
    if len(data) != size:
        raise OSError("A spilled block cannot be read back.")
    return data
