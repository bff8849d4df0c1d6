"""The rows of `status`: one for each window, from the task's first to the present one."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from augshuffle.release.catalog import Catalog
from augshuffle.release.delivery import delivered_windows
from augshuffle.release.exclusion import ExcludedWindows
from augshuffle.release.holds import Holds
from augshuffle.release.ledger import Ledger
from augshuffle.release.runs import live_runs
from augshuffle.release.summary import DamagedFile, Hold

_READS_AT_A_TIME = 8
_SEEN_IN_THE_FILES = (Hold.DAMAGED_INPUT, Hold.MISSING_INPUT)
"""Looking at the files overrules what the last run said of these."""


@dataclass(frozen=True)
class WindowStatus:
    window_start: int
    status: Literal["open", "pending", "empty", "committed", "released", "skipped"]
    """A pending window is due. A committed one is in the ledger, and is not yet all published."""
    reports: int
    """Its n once it is in the ledger. Before that, its reports with any duplicates."""
    late: int = 0
    run: str | None = None
    released_at: int | None = None
    windows: int = 1
    """How many windows in a row this stands for. Only those with no reports are folded."""
    overdue: bool = False
    held: str | None = None
    """Why it is held back, as a `Hold`."""


def damaged_files(catalog: Catalog) -> list[DamagedFile]:
    return [
        DamagedFile(name, cause, catalog.was_set_aside(name, cause))
        for name, known in catalog.files.items()
        if (cause := known.survey.damage)
    ]


class Timeline:
    """`is_fresh` says that the catalog comes from listing the files now, not from the last run."""

    def __init__(self, catalog: Catalog, is_fresh: bool, now: int, overdue_after: int) -> None:
        self.catalog = catalog
        self.now = now
        self._state = state = catalog.state
        self._ledger = Ledger(state)
        self.in_ledger = self._ledger.windows()
        self._delivered = delivered_windows(state)
        schedule = state.task.window
        self._last_due = schedule.last_due(now)
        self._last_overdue = schedule.last_due(now - overdue_after)
        # A stream saves no catalog, but it takes the windows in order.
        checked = max(catalog.saved.checked_through, *self.in_ledger, -1)
        self._last_checked = min(self._last_due, now if is_fresh else schedule.window_at(checked))

        due = ExcludedWindows.of(state, self.in_ledger, self._last_due)
        holds = Holds(catalog, due)
        holds.has_damage = not all(file.set_aside for file in damaged_files(catalog))
        self._reports = holds.reports()
        self._held = dict(catalog.saved.held)
        if is_fresh:
            kept = {at: why for at, why in self._held.items() if why not in _SEEN_IN_THE_FILES}
            self._held = kept | holds.reasons()
        for run in live_runs(state):
            for start, reports, reason in sorted(run.holds()):
                self._reports[start], self._held[start] = reports, reason

    def rows(self, late: Counter[int]) -> list[WindowStatus]:
        with ThreadPoolExecutor(_READS_AT_A_TIME) as pool:
            rows = {row.window_start: row for row in pool.map(self._released, self.in_ledger)}
        rows = {start: replace(row, late=late[start]) for start, row in rows.items()}
        for start in {*self._reports, *self._held, *late} - self.in_ledger:
            counts = late if self._state.skips(start) else self._reports
            rows[start] = self._unreleased(start, counts.get(start, 0))
        return sorted([*rows.values(), *self._gaps(set(rows))], key=lambda row: row.window_start)

    def _released(self, start: int) -> WindowStatus:
        release, is_published = self._ledger[start], start in self._delivered
        return WindowStatus(
            start,
            "released" if is_published else "committed",
            release.manifest.reports,
            run=release.run_id,
            released_at=release.released_at,
            overdue=not is_published and start <= self._last_overdue,
        )

    def _unreleased(self, start: int, reports: int) -> WindowStatus:
        if self._state.skips(start):
            return WindowStatus(start, "skipped", reports)
        if start > self._last_due:
            return WindowStatus(start, "open", reports)
        held = self._held.get(start)
        if not (reports or held) and start <= self._last_checked:
            return WindowStatus(start, "empty", 0)
        overdue = not held and start <= self._last_overdue
        return WindowStatus(start, "pending", reports, overdue=overdue, held=held)

    def _gaps(self, listed: set[int]) -> Iterator[WindowStatus]:
        """One row for each run of windows with no reports, however long it is."""
        schedule, step = self._state.task.window, self._state.task.window.seconds
        stop = schedule.window_at(self.now) + step
        stop = min(stop, self._state.end or stop)
        lasts = [*listed, self._last_due, self._last_overdue, self._last_checked]
        cuts = {schedule.start, stop, self._state.first_window, *listed, *(w + step for w in lasts)}
        run: WindowStatus | None = None
        for start, end in pairwise(sorted(cut for cut in cuts if schedule.start <= cut <= stop)):
            if start in listed:
                continue
            row = replace(self._unreleased(start, 0), windows=(end - start) // step)
            is_next = run is not None and run.window_start + run.windows * step == start
            if run and is_next and (run.status, run.overdue) == (row.status, row.overdue):
                run = replace(run, windows=run.windows + row.windows)
                continue
            if run:
                yield run
            run = row
        if run:
            yield run
