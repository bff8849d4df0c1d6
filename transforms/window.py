"""Validating reports, and giving each its event-time window.

A Beam window closes when the watermark passes its end, and a task's window must close when it falls
due. So each Beam window is the task's window moved later by the grace.
"""

from collections.abc import Container, Iterator

import apache_beam as beam
from apache_beam.transforms.window import FixedWindows, GlobalWindows, TimestampedValue
from apache_beam.utils.windowed_value import WindowedValue

from augshuffle import times
from augshuffle.reports import Report
from augshuffle.reports.blocks import ReportBlock, into_blocks, joined_blocks
from augshuffle.task import Rejection, Schedule, Task
from augshuffle.transforms.blocks import Block
from augshuffle.transforms.counters import count_rejected

_REPORTS_IN_A_BLOCK = 1 << 14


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
        validate = beam.FlatMap(_validate, self._task, self._closed, self._lookahead)
        return (
            reports
            | "Leave any windows" >> beam.WindowInto(GlobalWindows())
            | "Batch" >> beam.ParDo(_BatchReports())  # ReportBlock
            | "Validate" >> validate.with_output_types(Block)
            | "Window" >> beam.WindowInto(task_windows(self._task.window))
        )


def task_windows(schedule: Schedule) -> FixedWindows:
    return FixedWindows(schedule.seconds, schedule.due_at(schedule.start) % schedule.seconds)


def in_window(value: object, schedule: Schedule, window_start: int) -> TimestampedValue:
    """Stamps the window's last second, which is behind no watermark while the window is open."""
    return TimestampedValue(value, schedule.due_at(window_start) - 1)


def start_of(window: beam.window.IntervalWindow, schedule: Schedule) -> int:
    """The start of the task's window that this Beam window stands for."""
    return int(window.start.micros // 1_000_000) - schedule.grace_seconds


class _BatchReports(beam.DoFn):
    """Joins single reports and small blocks, as each block has a fixed cost downstream."""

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
        if self._waiting >= _REPORTS_IN_A_BLOCK:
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
    block: ReportBlock, task: Task, closed: Container[int], lookahead: int
) -> Iterator[TimestampedValue]:
    if reason := rejection_now(block, task, closed, lookahead):
        count_rejected(reason, len(block))
    elif len(block):
        yield in_window(Block(block.ciphertexts), task.window, block.window_start)
