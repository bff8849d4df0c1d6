"""A run's own short-lived folder: its PRF key, its frozen inputs and its workers' notes."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from augshuffle import times
from augshuffle.release.state import TaskState
from augshuffle.release.summary import Hold
from augshuffle.storage import Location

_ALIVE = "alive"


@dataclass(frozen=True)
class Run:
    id: str
    folder: Location

    def note_hold(self, window_start: int, reports: int, reason: Hold) -> None:
        """A stream never returns a result, so it leaves a file for its driver and for `status`."""
        (self.folder / "held" / f"{window_start}.{reports}.{reason}").write(b"")

    def holds(self) -> set[tuple[int, int, Hold]]:
        notes = (entry.name.split(".") for entry in (self.folder / "held").files())
        return {(int(start), int(reports), Hold(reason)) for start, reports, reason in notes}


@contextmanager
def new_run(state: TaskState) -> Iterator[Run]:
    run_id = f"{times.window_label(times.now())}-{secrets.token_hex(8)}"
    folder = state.folder / "runs" / run_id
    try:
        with (folder / _ALIVE).holding():
            yield Run(run_id, folder)
    finally:
        folder.clear()


def live_runs(state: TaskState) -> list[Run]:
    return [run for run in _runs(state) if (run.folder / _ALIVE).is_held()]


def clear_dead_runs(state: TaskState) -> None:
    """Destroys the PRF keys of runs that were killed.

    If a live run is mistaken for a dead one, it loses its key and fails, and releases nothing.
    """
    for run in _runs(state):
        if not (run.folder / _ALIVE).is_held():
            run.folder.clear()
    state.folder.sweep()


def _runs(state: TaskState) -> list[Run]:
    runs = state.folder / "runs"
    names = {entry.name.partition("/")[0] for entry in runs.files()}
    return [Run(run_id, runs / run_id) for run_id in sorted(names)]
