"""Choosing how to follow a source of reports on the given runner."""

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, NoReturn

import apache_beam as beam

from augshuffle import times
from augshuffle.errors import InputError, missing_extra
from augshuffle.pipelines.runner import is_in_process
from augshuffle.pipelines.streaming import runners
from augshuffle.pipelines.streaming.graph import MessageSource
from augshuffle.pipelines.streaming.job import run_job
from augshuffle.pipelines.streaming.request import StreamRequest
from augshuffle.pipelines.streaming.source_record import SourceRecord

if TYPE_CHECKING:
    from augshuffle.kafka.topic import Topic


def follow_kafka(request: StreamRequest, topic: "Topic") -> NoReturn:
    from augshuffle.kafka.reader import Cursor
    from augshuffle.pipelines.streaming.spooling import spool_and_release
    from augshuffle.pipelines.streaming.topic_watch import TopicWatch
    from augshuffle.transforms.kafka import ReadFromTopic

    runners.check_for_kafka(request.execution.beam_args)
    watch = TopicWatch(topic, request)
    start, readers = Cursor.at_oldest(watch.at_start), len(watch.at_start.ends)
    lost_before = _unless_skipped(request, watch.lost_before())
    request.note(f"Following {topic}. Stop with Ctrl-C.")
    if is_in_process(request.execution.beam_args):
        spool_and_release(request, topic, start, lost_before, watch.look)
    source = MessageSource(
        lambda folder: ReadFromTopic(topic, readers, start, folder / "topic"),
        readers,
        lost_before,
        watch.look,
    )
    run_job(request, source)


def follow_pubsub(request: StreamRequest, subscription: str) -> NoReturn:
    """Pub/Sub forgets a message once a job has read it. So after an earlier job, every window that
    has begun may lack reports, unless the operator has sought the subscription back."""
    read = _read_pubsub(subscription, request)
    has_run = [state for state in request.states if SourceRecord.load(state)]
    lost_before = _unless_skipped(request, {state.task.id: times.now() for state in has_run})

    @cache
    def record_once() -> None:
        for state in request.states:
            SourceRecord(subscription).save(state)

    request.note(f"Following {subscription}. Stop with Ctrl-C.")
    run_job(request, MessageSource(lambda _: read, 0, lost_before, record_once))


def _read_pubsub(subscription: str, request: StreamRequest) -> beam.PTransform:
    """Beam's connector stamps each message with its time of publication."""
    from apache_beam.io.gcp import pubsub

    try:
        read = pubsub.ReadFromPubSub(subscription=subscription)
    except ValueError:
        raise InputError(
            f"{subscription!r} is not a subscription.",
            "Write it like projects/PROJECT/subscriptions/NAME.",
        ) from None
    runners.check_for_pubsub(request.execution.beam_args)
    if pubsub.pubsub is None:
        raise missing_extra("pubsub", "--pubsub")
    return read


def _unless_skipped(
    request: StreamRequest, lost_before: Mapping[bytes, int]
) -> Mapping[bytes, int]:
    """Warns at once about a live window, as its hold would show only when it falls due."""
    if request.skip_missing:
        return {}
    for_live_windows = [
        time
        for state in request.states
        if (time := lost_before.get(state.task.id, 0))
        and time >= state.task.window.last_due(times.now()) + state.task.window.seconds
    ]
    if for_live_windows:
        request.warn(
            f"Messages that arrived up to {times.format_time(max(for_live_windows))} are gone from "
            "the broker, so windows that had begun by then will be held back. To release them "
            "with the reports that remain, start again with --skip-missing."
        )
    return lost_before
