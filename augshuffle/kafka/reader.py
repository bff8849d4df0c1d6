"""Reading a Kafka topic, and knowing up to what time all of it has been read.

That time comes from this machine's clock and the partitions' end offsets, and from nothing that a
sender controls. So no report's date can move it, and an idle partition cannot hold it back.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from confluent_kafka import Consumer, KafkaError, TopicPartition

from augshuffle.errors import AugshuffleError
from augshuffle.kafka.extent import ANSWER_SECONDS, Extent, TopicInspector
from augshuffle.kafka.topic import Topic

_MESSAGES_AT_A_TIME = 64
_POLL_SECONDS = 0.2
_DEFAULTS = {
    "group.id": "augshuffle-stream",  # the client wants one, though no offset is kept in it
    "client.id": "augshuffle-stream",
    "fetch.wait.max.ms": "100",
}
_FIXED = {
    "enable.auto.commit": "false",
    "enable.partition.eof": "true",
    "auto.offset.reset": "error",
}


class MessagesLostError(AugshuffleError):
    """The topic has lost messages that the reader had not reached, so it cannot go on."""

    def __init__(
        self,
        cause: str,
        hint: str = "Run the command again. It will hold back each window that may lack reports.",
    ) -> None:
        super().__init__(cause, hint)


@dataclass(frozen=True)
class Cursor:
    """How far a reader has come. The default is the start of a topic that has deleted nothing."""

    offsets: Mapping[int, int] = field(default_factory=dict)
    """The next offset to read in each partition. A partition that is added later starts at 0."""
    complete_until: int = 0
    """Every message that the broker had acknowledged before this time has been read."""
    goal: Extent | None = None
    """Once the reader reaches its ends, `complete_until` moves to its time."""
    topic_id: str | None = None

    @classmethod
    def at_oldest(cls, extent: Extent) -> Self:
        return cls(extent.firsts, topic_id=extent.topic_id)


class TopicReader:
    """Reads one of `shares` shares of the partitions, those added later among them."""

    def __init__(self, topic: Topic, share: int = 0, shares: int = 1) -> None:
        self._topic = topic
        self._share, self._shares = share, shares
        self._position: Mapping[int, int] | None = None
        self._inspector = TopicInspector(topic)
        self._consumer = topic.connect(Consumer, _DEFAULTS, _FIXED)

    def close(self) -> None:
        self._consumer.close()

    def read(self, cursor: Cursor) -> tuple[list[bytes], Cursor]:
        """The next few messages, which all arrived after `cursor.complete_until`.

        After a BrokerAwayError, read again from the same cursor without its goal.
        """
        goal = cursor.goal or self._inspector.extent(self._share, self._shares)
        offsets = {partition: cursor.offsets.get(partition, 0) for partition in goal.ends}
        self._check_identity(cursor.topic_id, goal.topic_id)
        if cursor.goal is None:
            self._check_nothing_is_lost(offsets, goal)
        values = []
        if not _has_reached(offsets, goal):
            values = self._consume(offsets)
            if not _has_reached(offsets, goal):
                return values, replace(cursor, offsets=offsets, goal=goal, topic_id=goal.topic_id)
            self._check_identity(goal.topic_id, self._inspector.describe()[0])
        return values, Cursor(offsets, max(cursor.complete_until, goal.time), None, goal.topic_id)

    def time_of(self, partition: int, offset: int) -> int | None:
        """The timestamp of the first message from that offset on, if one can be read."""
        self._position = None
        self._consumer.assign([TopicPartition(self._topic.name, partition, offset)])
        message = self._consumer.poll(ANSWER_SECONDS)
        if message is None or message.error():
            return None
        _, milliseconds = message.timestamp()
        return math.ceil(milliseconds / 1000) if milliseconds > 0 else None

    def _check_identity(self, expected: str | None, found: str) -> None:
        if expected not in (None, found):
            raise MessagesLostError(f"Someone deleted {self._topic}, and created it again.")

    def _check_nothing_is_lost(self, offsets: Mapping[int, int], extent: Extent) -> None:
        for partition, offset in offsets.items():
            if (expired := extent.firsts[partition] - offset) > 0:
                raise MessagesLostError(f"{expired:,} messages of {self._topic} expired unread.")
            if offset > extent.ends[partition]:
                raise MessagesLostError(
                    f"Partition {partition} of {self._topic} has lost its newest messages."
                )

    def _consume(self, offsets: dict[int, int]) -> list[bytes]:
        """Moves `offsets` past what it gives."""
        if offsets != self._position:
            self._consumer.assign([TopicPartition(self._topic.name, *at) for at in offsets.items()])
        self._position, values = None, []
        for message in self._consumer.consume(_MESSAGES_AT_A_TIME, _POLL_SECONDS):
            partition, offset, error = message.partition(), message.offset(), message.error()
            if error and error.code() != KafkaError._PARTITION_EOF:
                raise self._topic.unreachable(error)
            assert partition is not None and offset is not None
            # The end's own offset steps over transaction markers, which are never delivered.
            offsets[partition] = offset if error else offset + 1
            if not error:
                values.append(message.value() or b"")
        self._position = dict(offsets)
        return values


def _has_reached(offsets: Mapping[int, int], goal: Extent) -> bool:
    return all(offsets[partition] >= end for partition, end in goal.ends.items())
