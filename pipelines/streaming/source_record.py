"""What a stream remembers of its source, so that the next one can tell what has been deleted.

A new stream reads a topic from its oldest message. If the broker has deleted older ones, some may
have been reports of windows that are not released yet. The record bounds when those messages
arrived, and so which windows can still be read whole.
"""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple, Self

from augshuffle.documents import Fields, read_json, to_json
from augshuffle.errors import reading
from augshuffle.release.state import TaskState

_FORMAT = 1
_FILE = "source.json"


class Mark(NamedTuple):
    """Every message below `offset` in the partition had arrived by `time`."""

    partition: int
    offset: int
    time: int


@dataclass(frozen=True)
class SourceRecord:
    source_id: str
    """A Kafka topic's id, or a Pub/Sub subscription's name."""
    replaced_at: int = 0
    """When the source was last found to be another one, or to have lost its newest messages."""
    marks: tuple[Mark, ...] = ()

    @classmethod
    def load(cls, state: TaskState) -> Self | None:
        file = state.folder / _FILE
        if not file.exists():
            return None
        with reading("record of the stream's source", file):
            fields = read_json(file.read(), _FORMAT)
            marks = (
                Mark(*(mark.take(name, int) for name in Mark._fields))
                for mark in map(Fields, fields.take_list("marks", dict))
            )
            return cls(fields.take("source_id", str), fields.take("replaced_at", int), (*marks,))

    def save(self, state: TaskState) -> None:
        document = asdict(self) | {"marks": [mark._asdict() for mark in self.marks]}
        (state.folder / _FILE).write(to_json(document, _FORMAT))

    def after_seeing(
        self, source_id: str, firsts: Mapping[int, int], ends: Mapping[int, int], now: int
    ) -> Self:
        """The record after a look at the topic. It keeps two marks for each partition: the oldest
        that still covers all deleted messages, and the newest."""
        has_shrunk = any(mark.offset > ends.get(mark.partition, 0) for mark in self.marks)
        record = self
        if source_id != self.source_id or has_shrunk:
            record = type(self)(source_id, replaced_at=now)
        marks: set[Mark] = set()
        for partition, end in ends.items():
            covering = _covering(record.marks, partition, firsts[partition])
            if all(mark.offset < end for mark in covering):
                covering.append(Mark(partition, end, now))
            marks |= {min(covering), max(covering)}
        return replace(record, marks=tuple(sorted(marks)))

    def lost_before(self, firsts: Mapping[int, int], more_marks: Iterable[Mark] = ()) -> int:
        """A time by which every message that is gone had arrived. Call `after_seeing` first."""
        marks = [*self.marks, *more_marks]
        deleted_by = [
            min(mark.time for mark in _covering(marks, partition, first))
            for partition, first in firsts.items()
            if first > 0
        ]
        return max([self.replaced_at, *deleted_by])


def _covering(marks: Iterable[Mark], partition: int, offset: int) -> list[Mark]:
    """The marks that speak for every message of the partition below `offset`."""
    return [mark for mark in marks if mark.partition == partition and mark.offset >= offset]
