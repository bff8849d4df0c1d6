"""The driver's own view of a Kafka topic, whichever runner reads it."""

import time
from contextlib import closing

from augshuffle import times
from augshuffle.kafka.extent import Extent, TopicInspector
from augshuffle.kafka.reader import TopicReader
from augshuffle.kafka.topic import BrokerAwayError, Topic
from augshuffle.pipelines.streaming.request import StreamRequest
from augshuffle.pipelines.streaming.source_record import Mark, SourceRecord

_LOOK_SECONDS = 10
_RECORD_SECONDS = 60


class TopicWatch:
    """Keeps each task's SourceRecord, and tells the operator why windows are not closing."""

    def __init__(self, topic: Topic, request: StreamRequest) -> None:
        self._topic = topic
        self._request = request
        self._inspector = TopicInspector(topic)
        self.at_start = self._inspector.extent()
        self._records = {
            state.task.id: SourceRecord.load(state) or SourceRecord(self.at_start.topic_id)
            for state in request.states
        }
        self._record(self.at_start)
        self._looked_at = time.monotonic()
        self._transactions = self._inspector.open_transactions(self.at_start)
        self._told: set[str] = set()

    def lost_before(self) -> dict[bytes, int]:
        """For each task's id, a time by which all messages that were gone at the start had come."""
        firsts, oldest_messages = self.at_start.firsts, []
        with closing(TopicReader(self._topic)) as reader:
            for partition, first in firsts.items():
                is_partly_deleted = 0 < first < self.at_start.ends[partition]
                if is_partly_deleted and (sent_at := reader.time_of(partition, first)):
                    oldest_messages.append(Mark(partition, first, sent_at))
        return {
            task_id: record.lost_before(firsts, oldest_messages)
            for task_id, record in self._records.items()
        }

    def look(self) -> None:
        """Call it often. It asks the brokers only now and then, and tells of each trouble once."""
        if time.monotonic() - self._looked_at < _LOOK_SECONDS:
            return
        try:
            troubles = self._troubles()
        except BrokerAwayError as error:
            troubles = {f"{error.cause} No window closes until it is back."}
        for trouble in sorted(troubles - self._told):
            self._request.warn(trouble)
        self._told, self._looked_at = troubles, time.monotonic()

    def _troubles(self) -> set[str]:
        extent = self._inspector.extent()
        if time.monotonic() - self._recorded_at >= _RECORD_SECONDS:
            self._record(extent)
        earlier, self._transactions = self._transactions, self._inspector.open_transactions(extent)
        return {
            f"A producer has an open transaction at offset {offset} of partition {partition} in "
            f"{self._topic}, and the reports behind it cannot be read. No window closes until it "
            "commits, aborts or times out."
            for partition, offset in earlier & self._transactions
        }

    def _record(self, extent: Extent) -> None:
        self._recorded_at = time.monotonic()
        for state in self._request.states:
            record = self._records[state.task.id]
            updated = record.after_seeing(extent.topic_id, extent.firsts, extent.ends, times.now())
            if updated != record:
                updated.save(state)
                self._records[state.task.id] = updated
