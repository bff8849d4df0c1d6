"""Where `serve --kafka` writes the reports that it accepts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from confluent_kafka import KafkaError, KafkaException, Message, Producer

from augshuffle.errors import AugshuffleError, InputError
from augshuffle.ingest.sink import Sink, as_container
from augshuffle.kafka.extent import TopicInspector
from augshuffle.kafka.topic import BrokerAwayError, NoSuchTopicError, Topic
from augshuffle.reports.blocks import ReportBlock

MAX_MESSAGE_BYTES = 900_000
"""Below the megabyte that brokers and producers allow by default."""

_HEADER_BYTES, _BLOCK_FRAME_BYTES, _ADDRESS_BYTES = 1000, 64, 45  # upper bounds
_LONGEST_WAIT_SECONDS = 60
_DEFAULTS = {"client.id": "augshuffle-serve", "linger.ms": "0", "message.timeout.ms": "10000"}
_DURABLE = {"acks": "all", "enable.idempotence": "true"}
_ALIASES = {"request.required.acks": "acks", "delivery.timeout.ms": "message.timeout.ms"}


class KafkaSink(Sink):
    grouping_seconds = 0.01

    def __init__(self, topic: Topic) -> None:
        options = {_ALIASES.get(key, key): value for key, value in topic.options.items()}
        for key, needed in _DURABLE.items():
            if options.get(key, needed) != needed:
                raise InputError(
                    f"The Kafka option {key} is always {needed}: an acknowledgement rests on it."
                )
        self._topic = replace(topic, options=options)
        self._trouble = ""
        self._broken = False
        self._producer = self._new_producer()

    def __str__(self) -> str:
        return str(self._topic)

    def check_topic(self, warn: Callable[[str], None]) -> None:
        """Refuses a topic that does not exist. Brokers that are away may come back, so they only
        get a warning: no write succeeds until they do, and none ever creates the topic."""
        try:
            TopicInspector(self._topic).describe()
        except NoSuchTopicError:
            raise
        except BrokerAwayError as error:
            warn(f"{error.cause} Uploads get status 503 until it can be reached.")

    def write(self, blocks: Sequence[ReportBlock]) -> None:
        if self._broken:
            self._producer, self._broken = self._new_producer(), False
        outcomes: list[KafkaError | None] = []

        def delivered(error: KafkaError | None, _: Message) -> None:
            outcomes.append(error)

        sent = 0
        try:
            for value in messages(blocks):
                self._producer.produce(self._topic.name, value, on_delivery=delivered)
                sent += 1
            self._producer.flush(_LONGEST_WAIT_SECONDS)
        except (KafkaException, BufferError) as error:
            self._broken = True  # an idempotent producer does not recover from a fatal error
            raise self._failure(str(error)) from None
        if refusal := next((error for error in outcomes if error is not None), None):
            raise self._failure(refusal.str())
        if len(outcomes) < sent:
            self._broken = True  # so that messages do not pile up in its queue
            raise self._failure("no answer")
        self._trouble = ""

    def tend(self) -> None:
        try:
            self._producer.poll(0)  # its errors and log lines queue up until they are asked for
        except KafkaException:
            self._broken = True

    def _new_producer(self) -> Producer:
        return self._topic.connect(Producer, _DEFAULTS, {**_DURABLE, "error_cb": self._note})

    def _note(self, error: KafkaError) -> None:
        self._broken |= error.fatal()
        if error.code() != KafkaError._ALL_BROKERS_DOWN:  # which follows the one that says why
            self._trouble = error.str()

    def _failure(self, cause: str) -> AugshuffleError:
        return AugshuffleError(f"Kafka did not take the reports: {cause}.", self._trouble)


def messages(blocks: Sequence[ReportBlock]) -> Iterator[bytes]:
    """The reports as containers of at most MAX_MESSAGE_BYTES each."""
    pieces: list[ReportBlock] = []
    size = _HEADER_BYTES
    for block in blocks:
        rows, row_bytes = block.ciphertexts, _ADDRESS_BYTES + block.width
        while len(rows):
            room = (MAX_MESSAGE_BYTES - size - _BLOCK_FRAME_BYTES) // row_bytes
            if room < 1:
                yield as_container(pieces)
                pieces, size = [], _HEADER_BYTES
                continue
            pieces.append(replace(block, ciphertexts=rows[:room]))
            size += _BLOCK_FRAME_BYTES + len(pieces[-1]) * row_bytes
            rows = rows[room:]
    if pieces:
        yield as_container(pieces)
