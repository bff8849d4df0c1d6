"""A topic's address, and the errors that its readers and writers share."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from confluent_kafka import KafkaException

from augshuffle.errors import AugshuffleError, InputError


class BrokerAwayError(AugshuffleError):
    """Waiting may mend it: read again, with no goal. Meanwhile no window closes."""


@dataclass(frozen=True)
class Topic:
    bootstrap: str
    name: str
    options: Mapping[str, str] = field(default_factory=dict, repr=False)
    """librdkafka's properties, which may hold a password."""

    def __str__(self) -> str:
        return f"the topic {self.name} at {self.bootstrap}"


def refused_settings(error: KafkaException) -> InputError:
    return InputError(
        f"Kafka's client refuses its settings: {error.args[0].str()}.",
        "Check --kafka-option against librdkafka's list of properties.",
    )
