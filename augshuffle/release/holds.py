"""Which due windows must wait, because their input may not be whole."""

from collections.abc import Mapping
from functools import cache

from augshuffle.release.catalog import Catalog
from augshuffle.release.exclusion import ExcludedWindows
from augshuffle.release.ledger import Ledger
from augshuffle.release.summary import Hold
from augshuffle.release.usual import usual_reports


class Holds:
    """The holds on one task's windows. They change as the catalog learns more."""

    def __init__(
        self,
        catalog: Catalog,
        excluded: ExcludedWindows,
        *,
        skip_missing: bool = False,
        hold_below: float | None = None,
    ) -> None:
        self._catalog = catalog
        self._excluded = excluded
        self._skip_missing = skip_missing
        self._hold_below = hold_below
        self._ledger = ledger = Ledger(catalog.state)
        self._released_n = cache(lambda window_start: ledger[window_start].manifest.reports)
        self.distinct: dict[int, int] = {}
        """The n of each window that a job has counted."""
        self.usual: dict[int, int] = {}
        """For each window that is held as below the usual, what is usual."""
        self.has_damage = False

    def not_worth_a_job(self) -> set[int]:
        """The held windows, which the next job should not spend time on shuffling.

        If there are new files, it is not yet known which holds still apply. Windows that were held
        before are then left out, and a second job takes those that the new files have completed.
        """
        catalog = self._catalog
        if catalog.files.keys() == catalog.listing.keys():
            return set(self.reasons())
        least = catalog.state.task.window.min_reports
        short = {start for start, reports in self.reports().items() if reports < least}
        return short | catalog.saved.held.keys()

    def reports(self) -> dict[int, int]:
        """By window: its n, or until a job has counted that, its reports with any duplicates."""
        inputs = self._catalog.inputs()
        return {start: sum(files.values()) for start, files in inputs.items()} | self.distinct

    def reasons(self) -> dict[int, Hold]:
        """For each due window that must wait. Call it once the listed files have been read."""
        catalog = self._catalog
        lacking = set() if self._skip_missing else {each.window_start for each in catalog.missing()}
        unread = [] if self._skip_missing else [each.listed_at for each in catalog.unread]
        reports = dict.fromkeys(lacking, 0) | self.reports()
        reasons, passed = {}, {}
        for start in sorted(filter(self._excluded.allows, reports)):
            if self.has_damage:
                reasons[start] = Hold.DAMAGED_INPUT
            elif start in lacking or start <= max(unread, default=-1):
                reasons[start] = Hold.MISSING_INPUT
            elif reports[start] < catalog.state.task.window.min_reports:
                reasons[start] = Hold.TOO_FEW
            else:
                passed[start] = reports[start]
        self.usual = self._below_usual(passed)
        return reasons | dict.fromkeys(self.usual, Hold.BELOW_USUAL)

    def _below_usual(self, reports: Mapping[int, int]) -> dict[int, int]:
        """A run that catches up compares each window with the earlier ones that it releases."""
        if not (self._hold_below and reports):
            return {}
        schedule, in_ledger = self._catalog.state.task.window, self._ledger.windows()
        released, below = set(in_ledger), {}

        def n_of(start: int) -> int:
            return self._released_n(start) if start in in_ledger else reports[start]

        for start in sorted(reports.keys() - in_ledger):
            usual = usual_reports(schedule, start, released, n_of)
            if usual is not None and 100 * reports[start] < self._hold_below * usual:
                below[start] = usual
            else:
                released.add(start)
        return below
