"""The shuffler: report files in, one batch for each due window out."""

from collections.abc import Sequence

from augshuffle import times
from augshuffle.crypto.engine import Engine
from augshuffle.pipelines.arguments import load_tasks, refuse_file, refuse_nesting
from augshuffle.pipelines.execution import Execution
from augshuffle.pipelines.outlets import Batches
from augshuffle.pipelines.releasing import release_due_windows
from augshuffle.pipelines.shuffle_request import ShuffleRequest
from augshuffle.release.state import TaskState
from augshuffle.release.summary import ShuffleSummary
from augshuffle.storage import Where, locate
from augshuffle.task import Tasks


def shuffle(
    task: Tasks,
    *,
    reports: Where,
    state: Where,
    out: Where,
    until: times.Moment | None = None,
    flush: bool = False,
    dry_run: bool = False,
    skip_damaged: bool = False,
    skip_missing: bool = False,
    hold_below: float | None = None,
    engine: Engine = "auto",
    beam_args: Sequence[str] = (),
) -> ShuffleSummary:
    """Releases each window of the approved tasks that is due at `until`, by default now.

    It reads the folder `reports`, and writes a batch for each window to the folder `out`. The other
    keywords are the flags of `augshuffle shuffle`, and `beam_args` is what follows its `--`. It is
    safe to run again: a window is never released twice.

    Look at the summary's `problems` and `held_back`. A damaged or missing file, and a window that
    is not released, are named there and raise no exception.
    """
    execution = Execution(engine, beam_args)
    states = [TaskState.open(state, each) for each in load_tasks(task, execution)]
    refuse_nesting(reports=locate(reports), state=locate(state), batches=locate(out))
    refuse_file(locate(out))
    request = ShuffleRequest(
        reports=locate(reports),
        outlet=Batches(locate(out)),
        until=None if until is None else times.read_moment(until),
        flush=flush,
        dry_run=dry_run,
        skip_damaged=skip_damaged,
        skip_missing=skip_missing,
        hold_below=hold_below,
        execution=execution,
    )
    return release_due_windows(states, request)
