"""The shuffler as one unbounded Beam job, which releases each window when it falls due."""

from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from threading import Thread
from typing import NoReturn

import apache_beam as beam

from augshuffle.crypto.prf import RunKey
from augshuffle.errors import AugshuffleError
from augshuffle.pipelines.runner import new_pipeline, with_first_cause
from augshuffle.pipelines.streaming.flink import (
    FlinkJob,
    RestartWatch,
    is_on_flink,
    streaming_defaults,
)
from augshuffle.pipelines.streaming.graph import MessageSource, build_job
from augshuffle.pipelines.streaming.request import StreamRequest
from augshuffle.release.delivery import delivered_windows
from augshuffle.release.ledger import Ledger
from augshuffle.release.runs import Run, clear_dead_runs, new_run
from augshuffle.release.state import TaskState
from augshuffle.release.summary import CountedWindow, HeldWindow, Hold, ShuffleSummary

_LOOK_SECONDS = 2


def run_job(request: StreamRequest, source: MessageSource) -> NoReturn:
    """Tells of each window as it is released. Whatever ends this call also cancels the job."""
    beam_args = request.execution.beam_args
    with ExitStack() as stack:
        runs = [stack.enter_context(new_run(state)) for state in request.states]
        keys = [stack.enter_context(RunKey.drawn(run.folder / "key")) for run in runs]
        name = f"--job_name=augshuffle-{runs[0].id.lower()}"
        pipeline = new_pipeline([name, *streaming_defaults(beam_args), *beam_args], streaming=True)
        build_job(pipeline, request, source, runs, keys)
        watches = [_ReleaseWatch(*pair) for pair in zip(request.states, runs, strict=True)]
        flink_job = _flink_job(pipeline, request)
        restarts = RestartWatch(flink_job, request) if flink_job else None
        ended = stack.enter_context(_running(pipeline, flink_job))
        has_ended = False
        while not has_ended:
            source.watch()
            has_ended = bool(wait([ended], _LOOK_SECONDS).done)
            news = [watch.news() for watch in watches]
            for summary in news:
                request.tell(summary)
            if restarts:
                restarts.look(has_released=any(summary.released for summary in news))
        raise AugshuffleError(
            f"The Beam job ended as {with_first_cause(ended.result)}.",
            "No report is lost while the broker has it. Run the command again.",
        )


def _flink_job(pipeline: beam.Pipeline, request: StreamRequest) -> FlinkJob | None:
    if not is_on_flink(request.execution.beam_args):
        return None
    if not (job := FlinkJob.of(pipeline.options)):
        request.warn("Without --flink_master, stream cannot see the job restart, or stop it then.")
    return job


@contextmanager
def _running(pipeline: beam.Pipeline, flink_job: FlinkJob | None) -> Iterator[Future[str]]:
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
            for cancel in [job.cancel for job in (flink_job, result) if job]:
                with suppress(Exception):  # a job that lives on has no key, and releases nothing
                    cancel()


class _ReleaseWatch:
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
