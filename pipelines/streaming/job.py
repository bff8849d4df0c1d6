"""The shuffler as one unbounded Beam job, which releases each window when it falls due."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from threading import Thread
from typing import NoReturn

import apache_beam as beam

from augshuffle.crypto.prf import RunKey
from augshuffle.errors import AugshuffleError
from augshuffle.pipelines.runner import new_pipeline, with_first_cause
from augshuffle.pipelines.streaming.flink import cancel_on_flink, streaming_defaults
from augshuffle.pipelines.streaming.recovery import recover
from augshuffle.pipelines.streaming.request import LOOKAHEAD_SECONDS, StreamRequest
from augshuffle.release.delivery import delivered_windows
from augshuffle.release.ledger import Ledger
from augshuffle.release.runs import Run, clear_dead_runs, new_run
from augshuffle.release.state import TaskState
from augshuffle.release.summary import CountedWindow, HeldWindow, Hold, ShuffleSummary
from augshuffle.storage import Location
from augshuffle.transforms import AugmentedShuffle, DeduplicateAndSample, WindowReports
from augshuffle.transforms.messages import DecodeMessages
from augshuffle.transforms.release import Releaser, ReleaseWindows
from augshuffle.transforms.stage import StageShards

_LOOK_SECONDS = 2

ReadMessages = Callable[[Location], beam.PTransform]
"""Makes the transform that reads messages, given a private folder that the workers can read."""


class ShuffleStream(beam.PTransform):
    """One task's share of the job: the batch shuffler's transforms, between a broker and a ledger.

    It takes messages whose timestamps and watermark follow their arrival at the broker.
    """

    def __init__(self, state: TaskState, run: Run, key: RunKey, request: StreamRequest) -> None:
        super().__init__(state.task.label)
        task = state.task
        closed = recover(state, request)
        self._task = task
        self._window = WindowReports(task, closed=closed, lookahead=LOOKAHEAD_SECONDS)
        self._sample = DeduplicateAndSample(task, key, input_bytes=request.window_bytes)
        self._shuffle = AugmentedShuffle(
            task, key, engine=request.execution.engine, input_bytes=request.window_bytes
        )
        self._stage = StageShards(state, run.id)
        self._releaser = Releaser(state, run, key, request.batches)

    def expand(self, messages: beam.PCollection[bytes]) -> beam.PCollection[int]:
        sampled = messages | DecodeMessages(self._task) | self._window | self._sample
        return sampled | self._shuffle | self._stage | ReleaseWindows(sampled, self._releaser)


def run_job(request: StreamRequest, read: ReadMessages) -> NoReturn:
    """Tells of each window as it is released. Whatever ends this call also cancels the job."""
    with ExitStack() as stack:
        runs = [stack.enter_context(new_run(state)) for state in request.states]
        name = f"--job_name=augshuffle-{runs[0].id.lower()}"
        pipeline = new_pipeline(
            [name, *streaming_defaults(request.execution.beam_args), *request.execution.beam_args],
            streaming=True,
        )
        messages = pipeline | read(runs[0].folder)
        watchers = []
        for state, run in zip(request.states, runs, strict=True):
            key = stack.enter_context(RunKey.drawn(run.folder / "key"))
            messages | ShuffleStream(state, run, key, request)
            watchers.append(_Watcher(state, run))
        ended = stack.enter_context(_running(pipeline))
        has_ended = False
        while not has_ended:
            has_ended = bool(wait([ended], _LOOK_SECONDS).done)
            for watcher in watchers:
                request.tell(watcher.news())
        raise AugshuffleError(
            f"The Beam job ended as {with_first_cause(ended.result)}.",
            "No report is lost while the broker has it. Run the command again.",
        )


@contextmanager
def _running(pipeline: beam.Pipeline) -> Iterator[Future[str]]:
    result, ended = with_first_cause(pipeline.run), Future[str]()

    def await_the_end() -> None:
        try:
            ended.set_result(result.wait_until_finish())
        except Exception as error:
            ended.set_exception(error)

    Thread(target=await_the_end, daemon=True).start()
    try:
        yield ended
    finally:
        if not ended.done():
            for cancel in (partial(cancel_on_flink, pipeline.options), result.cancel):
                with suppress(Exception):  # a job that lives on has no key, and releases nothing
                    cancel()


class _Watcher:
    """The workers release windows. The driver learns of it from the state folder."""

    def __init__(self, state: TaskState, run: Run) -> None:
        self._state = state
        self._run = run
        self._delivered = delivered_windows(state)
        self._holds: set[tuple[int, int, Hold]] = set()

    def news(self) -> ShuffleSummary:
        summary, label, ledger = ShuffleSummary(), self._state.task.label, Ledger(self._state)
        for start in sorted(delivered_windows(self._state) - self._delivered):
            summary.released.append(CountedWindow(label, start, ledger[start].manifest.reports))
            self._delivered.add(start)
        for hold in sorted(self._run.holds() - self._holds):
            summary.held_back.append(HeldWindow(label, *hold))
            self._holds.add(hold)
        if summary.released:
            clear_dead_runs(self._state)  # on an object store, a death takes a while to show
        return summary
