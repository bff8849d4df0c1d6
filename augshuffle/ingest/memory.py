"""A bound on the memory that requests in progress hold."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from augshuffle.ingest.problems import overloaded

_REQUEST_BYTES = 1 << 14
"""About what a request costs beside its body."""


class MemoryLimit:
    """Bytes count as they arrive, so a sender that only promises a large body holds little.

    The last quarter is kept for small requests, so that bulk uploads cannot shut devices out.
    """

    def __init__(self, total_bytes: int) -> None:
        self._total = total_bytes
        self.held = 0

    @contextmanager
    def share(self) -> Iterator[Callable[[int], None]]:
        """Gives a function to call with the request's size so far. Either may refuse it."""
        mine = 0

        def grow_to(size: int) -> None:
            nonlocal mine
            more = _REQUEST_BYTES + size - mine
            if more <= 0:
                return
            if self.held + more > (self._total if size < _REQUEST_BYTES else self._total * 3 // 4):
                raise overloaded()
            self.held += more
            mine += more

        grow_to(0)
        try:
            yield grow_to
        finally:
            self.held -= mine
