"""Choosing how to follow a source of reports on the given runner."""

from contextlib import closing
from typing import TYPE_CHECKING, NoReturn

from augshuffle.errors import InputError, missing_extra
from augshuffle.pipelines.runner import is_in_process
from augshuffle.pipelines.streaming.job import ReadMessages, run_job
from augshuffle.pipelines.streaming.request import StreamRequest

if TYPE_CHECKING:
    from augshuffle.kafka.topic import Topic


def follow_kafka(request: StreamRequest, topic: "Topic") -> NoReturn:
    from augshuffle.kafka.reader import TopicReader
    from augshuffle.pipelines.streaming.spooling import spool_and_release
    from augshuffle.transforms.kafka import ReadFromTopic

    with closing(TopicReader(topic)) as reader:
        readers = len(reader.partitions())
    request.note(f"Following {topic}. Stop with Ctrl-C.")
    if is_in_process(request.execution.beam_args):
        spool_and_release(request, topic)
    run_job(request, lambda folder: ReadFromTopic(topic, readers, folder / "topic"))


def follow_pubsub(request: StreamRequest, subscription: str) -> NoReturn:
    read = read_pubsub(subscription)
    if is_in_process(request.execution.beam_args):
        request.warn(
            "DirectRunner acknowledges each message at once and holds open windows in memory, so "
            "a stop loses their reports. It is for trials: use DataflowRunner."
        )
    request.note(f"Following {subscription}. Stop with Ctrl-C.")
    run_job(request, read)


def read_pubsub(subscription: str) -> ReadMessages:
    """Beam's connector stamps each message with its time of publication."""
    from apache_beam.io.gcp import pubsub

    try:
        read = pubsub.ReadFromPubSub(subscription=subscription)
    except ValueError:
        raise InputError(
            f"{subscription!r} is not a subscription.",
            "Write it like projects/PROJECT/subscriptions/NAME.",
        ) from None
    if pubsub.pubsub is None:
        raise missing_extra("pubsub", "--pubsub")
    return lambda _: read
