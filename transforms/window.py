"""Validating reports, and giving each its event-time window.

A Beam window closes when the watermark passes its end, and a task's window must close when it falls
due. So each Beam window is the task's window moved later by the grace.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Any

import apache_beam as beam
from apache_beam.transforms.window import FixedWindows, GlobalWindows, TimestampedValue
from apache_beam.utils.windowed_value import WindowedValue

from augshuffle import times
from augshuffle.reports import Report
from augshuffle.reports.blocks import ReportBlock, into_blocks, joined_blocks
from augshuffle.task import Rejection, Schedule, Task
from augshuffle.transforms.blocks import Block
from augshuffle.transforms.counters import count_rejected
from augshuffle.transforms.keyed import TaskWindow, without_metric

_REPORTS_IN_A_BLOCK = 1 << 14
_MOST_REPORTS_WAITING = 1 << 19


class WindowReports(beam.PTransform):
    """From reports, single or in blocks, to blocks of ciphertexts in the task's windows.

    A misaddressed report goes no further: no dummy would hide it. Nor does one whose window is
    among the `closed`, or begins over `lookahead` seconds from now by the worker's clock. Each is
    counted by its reason in the metrics namespace `augshuffle.rejected`.
    """

    def __init__(self, task: Task, *, closed: Container[int] = (), lookahead: int = 0) -> None:
        super().__init__()
        self._task = task
        self._closed = closed
        self._lookahead = lookahead

    def expand(self, reports: beam.PCollection[Report | ReportBlock]) -> beam.PCollection[Block]:
        schedule = self._task.window
        return (
            reports
            | "Leave any windows" >> beam.WindowInto(GlobalWindows())
            | ValidateReports([self._task], self._closed, self._lookahead)
            | "Stamp" >> beam.Map(_stamp, schedule).with_output_types(Block)
            | "Window" >> beam.WindowInto(task_windows(schedule))
        )


class ValidateReports(beam.PTransform):
    """From reports in Beam's global window to blocks that are keyed by their task and window."""

    def __init__(self, tasks: Sequence[Task], closed: Container[int], lookahead: int) -> None:
        super().__init__()
        self._tasks = {task.id: (number, without_metric(task)) for number, task in enumerate(tasks)}
        self._closed = closed
        self._lookahead = lookahead

    def expand(self, reports: beam.PCollection[Report | ReportBlock]) -> beam.PCollection[Any]:
        at_a_time = min(_REPORTS_IN_A_BLOCK * len(self._tasks), _MOST_REPORTS_WAITING)
        validate = beam.FlatMap(_validate, self._tasks, self._closed, self._lookahead)
        return (
            reports
            | "Batch" >> beam.ParDo(_BatchReports(at_a_time))  # ReportBlock
            | "Validate" >> validate.with_output_types(tuple[TaskWindow, Block])
        )


def task_windows(schedule: Schedule) -> FixedWindows:
    return FixedWindows(schedule.seconds, schedule.due_at(schedule.start) % schedule.seconds)


def in_window(value: object, schedule: Schedule, window_start: int) -> TimestampedValue:
    """Stamps the Beam window's last second, so the value is not late while the window is open."""
    return TimestampedValue(value, schedule.due_at(window_start) - 1)


def _stamp(keyed: Any, schedule: Schedule) -> TimestampedValue:
    (_, window_start), block = keyed
    return in_window(block, schedule, window_start)


class _BatchReports(beam.DoFn):
    """Joins single reports and small blocks, as each block has a fixed cost downstream."""

    def __init__(self, at_a_time: int) -> None:
        self._at_a_time = at_a_time

    def start_bundle(self) -> None:
        self._singles: list[Report] = []
        self._blocks: list[ReportBlock] = []
        self._waiting = 0

    def process(self, element: Report | ReportBlock) -> Iterator[ReportBlock]:
        if not isinstance(element, ReportBlock):
            self._singles.append(element)
            self._waiting += 1
        elif len(element) < _REPORTS_IN_A_BLOCK:
            self._blocks.append(element)
            self._waiting += len(element)
        else:
            yield element
        if self._waiting >= self._at_a_time:
            yield from self._flush()

    def finish_bundle(self) -> Iterator[WindowedValue]:
        yield from map(GlobalWindows.windowed_value, self._flush())

    def _flush(self) -> list[ReportBlock]:
        blocks = joined_blocks([*self._blocks, *into_blocks(self._singles)])
        self.start_bundle()
        return blocks


def rejection_now(
    block: ReportBlock, task: Task, closed: Container[int], lookahead: int
) -> Rejection | None:
    if reason := task.rejection(block.task_id, block.window_start, block.width):
        return reason
    if block.window_start > times.now() + lookahead:
        return Rejection.EARLY
    return Rejection.LATE if block.window_start in closed else None


def _validate(
    block: ReportBlock, tasks: Mapping[bytes, Any], closed: Container[int], lookahead: int
) -> Iterator[tuple[TaskWindow, Block]]:
    # A block of no task in the job is shown to the first one, which names the reason to reject it.
    number, task = tasks.get(block.task_id) or next(iter(tasks.values()))
    if reason := rejection_now(block, task, closed, lookahead):
        count_rejected(reason, len(block))
    elif len(block):
        yield (number, block.window_start), Block(block.ciphertexts)
