"""Kafka as an unbounded source, whose watermark is the time up to which all has been read."""

import json
import logging
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import apache_beam as beam
from apache_beam.io.iobase import RestrictionProgress, RestrictionTracker
from apache_beam.io.watermark_estimators import ManualWatermarkEstimator
from apache_beam.transforms.core import RestrictionProvider, WatermarkEstimatorProvider
from apache_beam.transforms.window import TimestampedValue
from apache_beam.utils.timestamp import Duration, Timestamp

from augshuffle.errors import AugshuffleError
from augshuffle.kafka.reader import Cursor, TopicReader
from augshuffle.kafka.topic import BrokerAwayError, Topic
from augshuffle.storage import Access, Location
from augshuffle.transforms.progress import Progress

_TURN_SECONDS = 2
_REST_SECONDS = 1


class ReadFromTopic(beam.PTransform):
    """Every message from `start` on, stamped no later than it came, and the readers' `Progress`.

    The topic's settings may hold a password, so they go to the private file `settings`, and only
    its address into the job graph.
    """

    def __init__(self, topic: Topic, readers: int, start: Cursor, settings: Location) -> None:
        super().__init__()
        self._readers = readers
        self._start = start
        self._settings = settings
        settings.write(json.dumps(asdict(topic)).encode(), access=Access.OWNER)

    def expand(self, pipeline: beam.pvalue.PBegin) -> beam.PCollection[Any]:
        shares = [_Share(reader, self._start) for reader in range(self._readers)]
        read = beam.ParDo(_ReadShare(self._settings, self._readers))
        return (
            pipeline
            | beam.Impulse()
            | "Shares" >> beam.FlatMap(lambda _: shares)
            | "Read" >> read.with_output_types(Any)
        )


@dataclass(frozen=True)
class _Share:
    """One reader's share of the partitions."""

    reader: int
    start: Cursor


class _CursorTracker(RestrictionTracker):
    """The work is all that follows a cursor. It splits only into what is done and what is not."""

    def __init__(self, cursor: Cursor | None) -> None:
        self._cursor = cursor

    def current_restriction(self) -> Cursor | None:
        return self._cursor

    def try_claim(self, position: Cursor) -> bool:
        if self._cursor is not None:
            self._cursor = position
        return self._cursor is not None

    def try_split(self, fraction_of_remainder: float) -> tuple[None, Cursor] | None:
        if fraction_of_remainder or self._cursor is None:
            return None
        rest, self._cursor = self._cursor, None
        return None, rest

    def current_progress(self) -> RestrictionProgress:
        return RestrictionProgress(completed=0, remaining=1)

    def check_done(self) -> bool:
        return self._cursor is None

    def is_bounded(self) -> bool:
        return False


class _Cursors(RestrictionProvider):
    def initial_restriction(self, share: _Share) -> Cursor:
        return share.start

    def create_tracker(self, cursor: Cursor | None) -> _CursorTracker:
        return _CursorTracker(cursor)

    def restriction_size(self, share: _Share, cursor: Cursor | None) -> int:
        return int(cursor is not None)


class _Watermarks(WatermarkEstimatorProvider):
    def initial_estimator_state(self, share: _Share, cursor: Cursor) -> Timestamp:
        return Timestamp(cursor.complete_until)

    def create_watermark_estimator(self, state: Timestamp) -> ManualWatermarkEstimator:
        return ManualWatermarkEstimator(state)


class _ReadShare(beam.DoFn):
    def __init__(self, settings: Location, shares: int) -> None:
        self._settings = settings
        self._shares = shares

    def setup(self) -> None:
        self._readers: dict[int, TopicReader] = {}

    def teardown(self) -> None:
        for reader in self._readers.values():
            reader.close()

    @beam.DoFn.unbounded_per_element()  # type: ignore[untyped-decorator]
    def process(
        self,
        share: _Share,
        tracker: Any = beam.DoFn.RestrictionParam(_Cursors()),  # noqa: B008
        watermark: Any = beam.DoFn.WatermarkEstimatorParam(_Watermarks()),  # noqa: B008
    ) -> Iterator[TimestampedValue]:
        cursor, turn_ends = tracker.current_restriction(), time.monotonic() + _TURN_SECONDS
        while cursor is not None:
            try:
                messages, moved = self._reader(share.reader).read(cursor)
            except BrokerAwayError as error:
                logging.getLogger(__name__).warning(error.cause)
                messages, moved = [], replace(cursor, goal=None)
            if not tracker.try_claim(moved):
                return
            yield from (TimestampedValue(each, cursor.complete_until) for each in messages)
            if moved.complete_until > cursor.complete_until:
                progress = Progress(share.reader, cursor.complete_until, moved.complete_until)
                yield TimestampedValue(progress, cursor.complete_until)
            watermark.set_watermark(Timestamp(moved.complete_until))
            if moved.goal is None or time.monotonic() > turn_ends:
                tracker.defer_remainder(Duration(0 if moved.goal else _REST_SECONDS))
                return
            cursor = moved

    def _reader(self, share: int) -> TopicReader:
        if share not in self._readers:
            try:
                topic = Topic(**json.loads(self._settings.read()))
            except FileNotFoundError:
                raise AugshuffleError(
                    f"A worker cannot read {self._settings}.",
                    "The stream command has ended, or the worker lacks the state folder.",
                ) from None
            self._readers[share] = TopicReader(topic, share, self._shares)
        return self._readers[share]
