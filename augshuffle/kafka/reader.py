"""Reading a Kafka topic, and knowing up to what time all of it has been read.

That time comes from this machine's clock and the partitions' end offsets, and from nothing that a
sender controls. So no report's date can move it, and an idle partition cannot hold it back.
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from augshuffle import times
from augshuffle.errors import AugshuffleError
from augshuffle.kafka.topic import BrokerAwayError, Topic, refused_settings

_MESSAGES_AT_A_TIME = 64
_POLL_SECONDS = 0.2
_ANSWER_SECONDS = 10
_SETTINGS = {
    "group.id": "augshuffle-stream",  # the client wants one, though no offset is kept in it
    "client.id": "augshuffle-stream",
    "fetch.wait.max.ms": "100",  # a query for end offsets waits behind a fetch
}
_FIXED = {
    "enable.auto.commit": "false",
    "enable.partition.eof": "true",
    "auto.offset.reset": "error",
}


class Goal(NamedTuple):
    """The partitions' end offsets, asked for just after `time`."""

    time: int
    ends: Mapping[int, int]


@dataclass(frozen=True)
class Cursor:
    offsets: Mapping[int, int] = field(default_factory=dict)
    complete_until: int = 0
    """Every message that the broker had acknowledged before this time has been read."""
    goal: Goal | None = None


class TopicReader:
    """Reads one of `shares` shares of the partitions, those added later among them."""

    def __init__(self, topic: Topic, share: int = 0, shares: int = 1) -> None:
        self._topic = topic
        self._share, self._shares = share, shares
        self._position: Mapping[int, int] | None = None
        settings = {**_SETTINGS, **topic.options, **_FIXED, "bootstrap.servers": topic.bootstrap}
        try:
            self._consumer = Consumer({**settings, "logger": logging.getLogger(__name__)})
        except KafkaException as error:
            raise refused_settings(error) from None

    def close(self) -> None:
        self._consumer.close()

    def partitions(self) -> list[int]:
        name = self._topic.name
        try:
            found = self._consumer.list_topics(name, _ANSWER_SECONDS).topics[name]
        except KafkaException as error:
            raise self._away(error.args[0]) from None
        if found.error:
            raise self._away(found.error)
        return sorted(found.partitions)

    def read(self, cursor: Cursor) -> tuple[list[bytes], Cursor]:
        """The next few messages, which all arrived after `cursor.complete_until`."""
        goal = cursor.goal
        if goal is None:
            goal, offsets = self._set_goal(cursor.offsets)
        else:
            offsets = dict(cursor.offsets)
        values = [] if _reached(goal, offsets) else self._consume(offsets)
        if _reached(goal, offsets):
            return values, Cursor(offsets, max(cursor.complete_until, goal.time))
        return values, replace(cursor, offsets=offsets, goal=goal)

    def _set_goal(self, read_to: Mapping[int, int]) -> tuple[Goal, dict[int, int]]:
        time, ends, offsets = times.now(), {}, {}
        for partition in self.partitions():
            if partition % self._shares == self._share:
                first, ends[partition] = self._extent(partition)
                offset = read_to.get(partition, first)
                if offset < first:
                    raise AugshuffleError(
                        f"{first - offset:,} messages of {self._topic} expired unread.",
                        "Raise its retention. Run the command again to go on without them.",
                    )
                # Past the end, the log has been cut or made anew. Reading twice does no harm.
                offsets[partition] = offset if offset <= ends[partition] else first
        return Goal(time, ends), offsets

    def _extent(self, partition: int) -> tuple[int, int]:
        place = TopicPartition(self._topic.name, partition)
        try:
            return self._consumer.get_watermark_offsets(place, _ANSWER_SECONDS)
        except KafkaException as error:
            raise self._away(error.args[0]) from None

    def _consume(self, offsets: dict[int, int]) -> list[bytes]:
        """Moves `offsets` past what it gives."""
        if offsets != self._position:
            self._consumer.assign([TopicPartition(self._topic.name, *at) for at in offsets.items()])
        self._position, values = None, []
        for message in self._consumer.consume(_MESSAGES_AT_A_TIME, _POLL_SECONDS):
            partition, offset, error = message.partition(), message.offset(), message.error()
            if error and error.code() != KafkaError._PARTITION_EOF:
                raise self._away(error)
            assert partition is not None and offset is not None
            # The end's own offset steps over transaction markers, which are never delivered.
            offsets[partition] = offset if error else offset + 1
            if not error:
                values.append(message.value() or b"")
        self._position = dict(offsets)
        return values

    def _away(self, error: KafkaError) -> BrokerAwayError:
        return BrokerAwayError(
            f"Cannot read {self._topic}: {error.str()}.",
            "Check --kafka and --topic, and that the topic exists.",
        )


def _reached(goal: Goal, offsets: Mapping[int, int]) -> bool:
    return all(offsets[partition] >= end for partition, end in goal.ends.items())
