"""From a broker's messages, each an Avro container of reports, to the reports that came in time."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import TaggedOutput

from augshuffle.errors import DamagedFileError
from augshuffle.schemas.reports import decode_reports
from augshuffle.task import Rejection, Task
from augshuffle.transforms.counters import count_damaged_message, count_rejected
from augshuffle.transforms.progress import Progress

PROGRESS = "progress"


@dataclass(frozen=True)
class Recipient:
    """A task that the job takes reports for."""

    task: Task
    closed: Container[int]
    """The windows that it must not release."""
    tag: str
    """The output that its reports go to."""


class DecodeMessages(beam.PTransform):
    """Decodes each message once. It gives blocks of reports under their recipient's tag, and the
    readers' `Progress` under PROGRESS.

    A message's timestamp is when it reached the broker, never the date of a report in it.
    """

    def __init__(self, recipients: Sequence[Recipient]) -> None:
        super().__init__()
        self._recipients = {recipient.task.id: recipient for recipient in recipients}

    def expand(self, messages: beam.PCollection[Any]) -> Any:
        tags = sorted({recipient.tag for recipient in self._recipients.values()})
        decode = beam.FlatMap(_decode, self._recipients).with_outputs(PROGRESS, *tags)
        return messages | "Decode" >> decode


def _decode(
    message: Any, recipients: Mapping[bytes, Any], arrival: Any = beam.DoFn.TimestampParam
) -> Iterator[Any]:
    if isinstance(message, Progress):
        yield TaggedOutput(PROGRESS, message)
        return
    try:
        blocks = decode_reports(message)
    except DamagedFileError:
        count_damaged_message()
        return
    for block in blocks:
        # A block of no task in the job is shown to the first one, which names the reason.
        recipient = recipients.get(block.task_id) or next(iter(recipients.values()))
        task, start = recipient.task, block.window_start
        if reason := task.rejection(block.task_id, start, block.width):
            count_rejected(reason, len(block))
        elif start in recipient.closed or arrival.micros >= task.window.due_at(start) * 1_000_000:
            count_rejected(Rejection.LATE, len(block))
        else:
            yield TaggedOutput(recipient.tag, block)
