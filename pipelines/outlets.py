"""Where committed windows go."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

from augshuffle.release import delivery
from augshuffle.release.ledger import Release
from augshuffle.release.runs import Run
from augshuffle.release.state import TaskState
from augshuffle.storage import Location

if TYPE_CHECKING:
    import apache_beam as beam

TaskRuns = Sequence[tuple[TaskState, Run]]
"""The tasks of one job, in the order of their numbers, each with its own run."""


class Outlet(Protocol):
    def contents(self, state: TaskState) -> tuple[set[int], set[int]]:
        """The windows of which it holds anything, and those that it holds whole."""

    def attach(self, runs: TaskRuns, shards: "beam.PCollection[Any]") -> None:
        """May add work on the keyed shards to the job. None of it may show before `deliver`."""

    def deliver(
        self, state: TaskState, releases: Sequence[Release], run: Run | None
    ) -> dict[int, str]:
        """Makes committed windows visible. Gives the cause for each that it could not."""


class Batches:
    """The collector's folder."""

    def __init__(self, folder: Location) -> None:
        self._folder = folder

    def contents(self, state: TaskState) -> tuple[set[int], set[int]]:
        published = delivery.files_by_window(self._folder / state.task.label)
        staged = delivery.staged_windows(state)
        return set(published), {
            window_start
            for window_start, files in published.items()
            if delivery.is_published(staged.get(window_start, {}), files)
        }

    def attach(self, runs: TaskRuns, shards: "beam.PCollection[Any]") -> None:
        """The staged shards are all that it needs."""

    def deliver(
        self, state: TaskState, releases: Sequence[Release], run: Run | None
    ) -> dict[int, str]:
        failures = {}
        for release in releases:
            try:
                delivery.publish(state, release, self._folder)
            except delivery.UndeliverableError as error:
                failures[release.manifest.window_start] = str(error)
        return failures
