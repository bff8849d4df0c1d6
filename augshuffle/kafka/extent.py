"""Asking the brokers which topic a name stands for, and where its partitions begin and end."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from confluent_kafka import IsolationLevel, KafkaException, TopicCollection, TopicPartition
from confluent_kafka.admin import AdminClient, OffsetSpec  # type: ignore[attr-defined]

from augshuffle import times
from augshuffle.kafka.topic import Topic

ANSWER_SECONDS = 10
_FIRST, _END = OffsetSpec.earliest(), OffsetSpec.latest()  # type: ignore[no-untyped-call]


@dataclass(frozen=True)
class Extent:
    """What a topic holds. Offsets are by partition."""

    topic_id: str
    """A topic that is deleted and created again has the same name, and a new id."""
    time: int
    """Every message that was acknowledged before this time lies below `ends`."""
    firsts: Mapping[int, int]
    """Messages below these offsets have been deleted."""
    ends: Mapping[int, int]


class TopicInspector:
    """Each method raises BrokerAwayError if it gets no answer."""

    def __init__(self, topic: Topic) -> None:
        self._topic = topic
        self._admin = topic.connect(AdminClient, {"client.id": "augshuffle"}, {})

    def describe(self) -> tuple[str, list[int]]:
        """The topic's id and its partitions."""
        name = self._topic.name
        with self._asking():
            asked = self._admin.describe_topics(
                TopicCollection([name]), request_timeout=ANSWER_SECONDS
            )
            description = asked[name].result()
        return str(description.topic_id), sorted(each.id for each in description.partitions)

    def extent(self, share: int = 0, shares: int = 1) -> Extent:
        """Of one of `shares` shares of the partitions."""
        time = times.now()
        topic_id, partitions = self.describe()
        partitions = [partition for partition in partitions if partition % shares == share]
        # A consumer's own query stops at the oldest open transaction, though later messages from
        # other producers are acknowledged already. So this one counts uncommitted messages too.
        everything = IsolationLevel.READ_UNCOMMITTED
        firsts = self._offsets(partitions, _FIRST, everything)
        ends = self._offsets(partitions, _END, everything)
        return Extent(topic_id, time, firsts, ends)

    def open_transactions(self, extent: Extent) -> set[tuple[int, int]]:
        """The partition and offset of each open transaction that keeps readers from `ends`."""
        readable = self._offsets(extent.ends, _END, IsolationLevel.READ_COMMITTED)
        return {(each, offset) for each, offset in readable.items() if offset < extent.ends[each]}

    def _offsets(
        self, partitions: Iterable[int], which: OffsetSpec, isolation: IsolationLevel
    ) -> dict[int, int]:
        places = {TopicPartition(self._topic.name, partition): which for partition in partitions}
        if not places:
            return {}
        with self._asking():
            asked = self._admin.list_offsets(
                places, isolation_level=isolation, request_timeout=ANSWER_SECONDS
            )
            return {place.partition: answer.result().offset for place, answer in asked.items()}

    @contextmanager
    def _asking(self) -> Iterator[None]:
        try:
            self._admin.poll(0)  # its errors and log lines queue up until they are asked for
            yield
        except KafkaException as error:
            raise self._topic.unreachable(error.args[0]) from None
