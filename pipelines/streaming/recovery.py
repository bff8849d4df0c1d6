"""What a stream does before it reads its first message."""

from augshuffle.pipelines.outlets import Batches
from augshuffle.pipelines.streaming.request import StreamRequest
from augshuffle.release.delivery import unfinished_releases, unrecorded_windows
from augshuffle.release.exclusion import ExcludedWindows
from augshuffle.release.explaining import lost_ledger
from augshuffle.release.ledger import Ledger
from augshuffle.release.runs import clear_dead_runs
from augshuffle.release.state import TaskState
from augshuffle.release.summary import CountedWindow, ShuffleSummary


def recover(state: TaskState, request: StreamRequest) -> ExcludedWindows:
    """Finishes what earlier runs left, and destroys their keys so that their jobs cannot go on."""
    clear_dead_runs(state)
    outlet = Batches(request.batches)
    present, whole = outlet.contents(state)
    unfinished = unfinished_releases(state, whole)
    failures = outlet.deliver(state, unfinished, None)
    manifests = [release.manifest for release in unfinished]
    republished = [
        CountedWindow(state.task.label, manifest.window_start, manifest.reports)
        for manifest in manifests
        if manifest.window_start not in failures
    ]
    released, problems = Ledger(state).windows(), [*failures.values()]
    if unrecorded := unrecorded_windows(state, present, released):
        problems.append(lost_ledger(state, unrecorded))
    request.tell(ShuffleSummary(republished=republished, problems=problems))
    return ExcludedWindows.of(state, present | released)
