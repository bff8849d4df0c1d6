"""From a broker's messages, each an Avro container of reports, to the reports that came in time."""

from collections.abc import Iterator
from typing import Any

import apache_beam as beam

from augshuffle.errors import DamagedFileError
from augshuffle.reports.blocks import ReportBlock
from augshuffle.schemas.reports import decode_reports
from augshuffle.task import Rejection, Task
from augshuffle.transforms.counters import count_damaged_message, count_rejected


class DecodeMessages(beam.PTransform):
    """A message's timestamp is when it reached the broker, never the date of a report in it."""

    def __init__(self, task: Task) -> None:
        super().__init__()
        self._task = task

    def expand(self, messages: beam.PCollection[bytes]) -> beam.PCollection[ReportBlock]:
        return messages | "Decode" >> beam.FlatMap(_decode, self._task)


def _decode(
    message: bytes, task: Task, arrival: Any = beam.DoFn.TimestampParam
) -> Iterator[ReportBlock]:
    try:
        blocks = decode_reports(message)
    except DamagedFileError:
        count_damaged_message()
        return
    for block in blocks:
        is_valid = not task.rejection(block.task_id, block.window_start, block.width)
        if is_valid and arrival.micros >= task.window.due_at(block.window_start) * 1_000_000:
            count_rejected(Rejection.LATE, len(block))
        else:
            yield block
