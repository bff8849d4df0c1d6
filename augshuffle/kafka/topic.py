"""A topic's address, and the errors that its readers and writers share."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from confluent_kafka import KafkaError, KafkaException

from augshuffle.errors import AugshuffleError, InputError

Client = TypeVar("Client")

_NO_SUCH_TOPIC = (KafkaError.UNKNOWN_TOPIC_OR_PART, KafkaError.TOPIC_EXCEPTION)


class BrokerAwayError(AugshuffleError):
    """The topic cannot be reached now, and waiting may mend that. Meanwhile no window closes."""


class NoSuchTopicError(BrokerAwayError, InputError):
    """At a command's start it is the user's mistake. Later, someone has deleted the topic."""


@dataclass(frozen=True)
class Topic:
    bootstrap: str
    name: str
    options: Mapping[str, str] = field(default_factory=dict, repr=False)
    """librdkafka's properties, which may hold a password."""

    def __post_init__(self) -> None:
        if not self.bootstrap:
            raise InputError("--kafka names no broker.", "Write it like localhost:9092.")
        if not self.name:
            raise InputError("--topic names no topic.")

    def __str__(self) -> str:
        return f"the topic {self.name} at {self.bootstrap}"

    def connect(
        self,
        client: Callable[[dict[str, Any]], Client],
        defaults: Mapping[str, Any],
        fixed: Mapping[str, Any],
    ) -> Client:
        """The user's options override `defaults`, and cannot override `fixed`."""
        always = {
            "bootstrap.servers": self.bootstrap,
            "allow.auto.create.topics": "false",  # or a mistyped name would make a new topic
            "logger": logging.getLogger(__package__),
        }
        try:
            return client({**defaults, **self.options, **fixed, **always})
        except KafkaException as error:
            raise InputError(
                f"Kafka's client refuses its settings: {error.args[0].str()}.",
                "Check --kafka-option against librdkafka's list of properties.",
            ) from None

    def unreachable(self, error: KafkaError) -> BrokerAwayError:
        if error.code() in _NO_SUCH_TOPIC:
            return NoSuchTopicError(
                f"There is no topic {self.name!r} at {self.bootstrap}.",
                "Check --topic, or create the topic first: augshuffle never creates one.",
            )
        return BrokerAwayError(
            f"Cannot reach {self}: {error.str()}.", "Check --kafka and --kafka-option."
        )
