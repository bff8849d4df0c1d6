"""Where accepted reports go."""

import io
import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from augshuffle.reports.blocks import ReportBlock
from augshuffle.schemas.reports import ReportWriter
from augshuffle.storage import Location


class Sink(ABC):
    """One thread at a time uses it."""

    grouping_seconds: float
    """The least time from the start of one write to the start of the next."""

    @abstractmethod
    def write(self, blocks: Sequence[ReportBlock]) -> None:
        """Returns once all are durable. If it raises, some may be stored, but none in part."""

    def tend(self) -> None:  # noqa: B027
        """Called about once a second, whether or not reports arrive."""

    def close(self) -> None:  # noqa: B027
        """Called after the last write."""


class ObjectSink(Sink):
    """An object cannot be appended to, so each group is a file, and groups are few."""

    grouping_seconds = 2.0

    def __init__(self, folder: Location) -> None:
        self._folder = folder
        # An empty hidden file shows now, and not at the first report, that writing is allowed.
        (folder / ".augshuffle-serve").write(b"")

    def __str__(self) -> str:
        return str(self._folder)

    def write(self, blocks: Sequence[ReportBlock]) -> None:
        (self._folder / new_file_name()).write(as_container(blocks))


def new_file_name() -> str:
    """It tells nothing of the time or the host."""
    return f"ingest-{secrets.token_hex(12)}.avro"


def as_container(blocks: Iterable[ReportBlock]) -> bytes:
    file = io.BytesIO()
    writer = ReportWriter(file)
    for block in blocks:
        writer.write(block)
    return file.getvalue()
