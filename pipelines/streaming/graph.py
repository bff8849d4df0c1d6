"""The unbounded job's graph: the batch shuffler's transforms, between a broker and a ledger."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import apache_beam as beam

from augshuffle.crypto.prf import RunKey
from augshuffle.pipelines.streaming.recovery import recover
from augshuffle.pipelines.streaming.request import LOOKAHEAD_SECONDS, StreamRequest
from augshuffle.release.runs import Run
from augshuffle.storage import Location
from augshuffle.task import Schedule
from augshuffle.transforms.augmented_shuffle import KeyedAugmentedShuffle
from augshuffle.transforms.blocks import Block
from augshuffle.transforms.keyed import Parameters, TaskWindow, without_metric
from augshuffle.transforms.messages import PROGRESS, DecodeMessages, Recipient
from augshuffle.transforms.progress import AwaitReaders
from augshuffle.transforms.release import Releaser, ReleaseWindows
from augshuffle.transforms.sample import KeyedSample
from augshuffle.transforms.window import ValidateReports, in_window, task_windows


@dataclass(frozen=True)
class MessageSource:
    read: Callable[[Location], beam.PTransform]
    """Makes the transform that reads, given a private folder that the workers can reach. The
    messages' timestamps and the watermark must follow their arrival at the broker."""
    readers: int
    """How many readers give out `Progress` among the messages. It is 0 if the source cannot."""
    lost_before: Mapping[bytes, int] = field(default_factory=dict)
    """By task id: the broker has deleted messages that arrived up to this time."""
    watch: Callable[[], None] = lambda: None
    """The driver calls it every few seconds while the job runs."""


def build_job(
    pipeline: beam.Pipeline,
    request: StreamRequest,
    source: MessageSource,
    runs: Sequence[Run],
    keys: Sequence[RunKey],
) -> None:
    """Each task has a run and a key of its own. Tasks whose windows fall due together, such as
    those of a collection, share one branch of the graph."""
    branches: dict[str, list[Releaser]] = {}
    recipients = []
    for state, run, key in zip(request.states, runs, keys, strict=True):
        task, branch = without_metric(state.task), _branch_name(state.task.window)
        recipients.append(Recipient(task, recover(state, request), branch))
        lost_before = source.lost_before.get(task.id)
        releaser = Releaser(replace(state, task=task), run, key, request.batches, lost_before)
        branches.setdefault(branch, []).append(releaser)

    decoded = pipeline | source.read(runs[0].folder) | DecodeMessages(recipients)
    for branch, releasers in branches.items():
        await_readers = None
        if source.readers:
            schedules = [releaser.state.task.window for releaser in releasers]
            await_readers = AwaitReaders(decoded[PROGRESS], source.readers, schedules)
        decoded[branch] | branch >> _ShuffleAndRelease(request, releasers, await_readers)


def _branch_name(schedule: Schedule) -> str:
    offset = schedule.due_at(schedule.start) % schedule.seconds
    return f"Due every {schedule.seconds}s at +{offset}s"


class _ShuffleAndRelease(beam.PTransform):
    def __init__(
        self,
        request: StreamRequest,
        releasers: Sequence[Releaser],
        await_readers: AwaitReaders | None,
    ) -> None:
        super().__init__()
        self._releasers = releasers
        self._await_readers = await_readers
        self._parameters = Parameters.of(
            [releaser.state.task for releaser in releasers],
            [releaser.key for releaser in releasers],
            engine=request.execution.engine,
            input_bytes=request.window_bytes,
        )

    def expand(self, reports: beam.PCollection[Any]) -> beam.PCollection[Any]:
        parameters = self._parameters
        schedules = [task.window for task in parameters.tasks]
        sampled = (
            reports
            | ValidateReports(parameters.tasks, (), LOOKAHEAD_SECONDS)
            | "Stamp" >> beam.Map(_stamp, schedules).with_output_types(tuple[TaskWindow, Block])
            | "Window" >> beam.WindowInto(task_windows(schedules[0]))
            | KeyedSample(parameters)
        )
        release = ReleaseWindows(sampled, self._releasers, self._await_readers)
        return sampled | KeyedAugmentedShuffle(parameters) | release


def _stamp(keyed: Any, schedules: Sequence[Schedule]) -> Any:
    (number, window_start), _ = keyed
    return in_window(keyed, schedules[number], window_start)
