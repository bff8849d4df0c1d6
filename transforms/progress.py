"""Evidence, inside a streaming job, that a window's input has been read to its end.

The watermark is not such evidence: draining a job moves it to infinity, and that closes every
window, read or not. So each reader also says how far it has come, in elements of its own. They are
checkpointed with the reports, so after a restore they still speak for just what the job holds.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
from apache_beam.coders import PickleCoder
from apache_beam.transforms.userstate import BagStateSpec, ReadModifyWriteStateSpec
from apache_beam.transforms.window import GlobalWindows

from augshuffle.task import Schedule


@dataclass(frozen=True)
class Progress:
    """A reader has now given out every message of its share that arrived before `until`."""

    reader: int
    since: int
    """Its previous `until`."""
    until: int


class AwaitReaders(beam.PTransform):
    """Takes elements that are keyed by task and window. It gives each out only when every reader
    has passed the time at which that window fell due. After a drain, that never happens."""

    def __init__(
        self, progress: beam.PCollection[Progress], readers: int, schedules: Sequence[Schedule]
    ) -> None:
        super().__init__()
        self._progress = progress
        self._readers = readers
        self._schedules = schedules

    def expand(self, closed: beam.PCollection[Any]) -> beam.PCollection[Any]:
        by_task = tuple[int, Any]
        tell = beam.FlatMap(_tell_tasks, self._schedules).with_output_types(by_task)
        progress = self._progress | "Tell the tasks" >> tell
        windows = (
            closed
            | "Leave the window" >> beam.WindowInto(GlobalWindows())
            | "Key by task" >> beam.Map(lambda each: (each[0][0], each)).with_output_types(by_task)
        )
        wait = _Wait(self._readers, self._schedules)
        return (progress, windows) | beam.Flatten() | "Wait" >> beam.ParDo(wait)


def _tell_tasks(progress: Progress, schedules: Sequence[Schedule]) -> Iterator[tuple[int, Any]]:
    """A task needs to hear only of the steps that pass one of its due times."""
    for number, schedule in enumerate(schedules):
        if schedule.last_due(progress.since) < schedule.last_due(progress.until):
            yield number, progress


class _Wait(beam.DoFn):
    """A window and the progress that closed it come by different paths, in either order."""

    READ_UNTIL = ReadModifyWriteStateSpec("read until", PickleCoder())
    WAITING = BagStateSpec("waiting", PickleCoder())

    def __init__(self, readers: int, schedules: Sequence[Schedule]) -> None:
        self._readers = readers
        self._schedules = schedules

    def process(
        self,
        element: tuple[int, Any],
        read_until: Any = beam.DoFn.StateParam(READ_UNTIL),  # noqa: B008
        waiting: Any = beam.DoFn.StateParam(WAITING),  # noqa: B008
    ) -> Iterator[Any]:
        number, arrival = element
        times, windows = list(read_until.read() or [0] * self._readers), list(waiting.read())
        if isinstance(arrival, Progress):
            times[arrival.reader] = max(times[arrival.reader], arrival.until)
            read_until.write(times)
        else:
            windows.append(arrival)
        waiting.clear()
        for window in windows:
            (_, window_start), _ = window
            if self._schedules[number].due_at(window_start) <= min(times):
                yield window
            else:
                waiting.add(window)
