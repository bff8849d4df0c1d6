"""From rows to reports: a row has a time, and makes one report, several or none."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from augshuffle.bulk.columns import Columns, reported_ids
from augshuffle.bulk.people import Lottery
from augshuffle.bulk.summary import EncryptSummary
from augshuffle.crypto.rows import Integers
from augshuffle.errors import InputError
from augshuffle.task import Schedule
from augshuffle.times import format_time
from augshuffle.values import Input, Rows
from augshuffle.values.cells.labels import WORDS_FOR_NULL
from augshuffle.values.cells.moments import plausible_times
from augshuffle.values.rows import ROWS_AT_A_TIME

MAX_COUNTED_REPORTS = 100_000_000
"""For all metrics together. A wrong --count-column, such as one of ids, would fill the disk."""
_NO_ID = WORDS_FOR_NULL | {""}
"""If NA were an id, all the rows without one would pass for one person's."""


class Reporting(NamedTuple):
    rows: Rows
    picks: Integers
    """For each report of a metric, the place of its row among `rows`."""
    times: Integers
    """For each report."""


def windows_of(times: Integers, schedule: Schedule) -> Integers:
    return times - (times - schedule.start) % schedule.seconds


@dataclass(frozen=True)
class RowExpander:
    source: Input
    columns: Columns
    time: int
    """Of every row, if there is no column of times."""

    def reporting(self, summary: EncryptSummary) -> Iterator[Reporting]:
        """Counts and user ids take a pass of their own, before any value is looked at."""
        winners = None
        if self.columns.user is not None:
            winners = self._one_row_for_each_person(self.columns.user)
            summary.dropped = len(winners) - int(winners.sum())
        elif self.columns.count is not None:
            self._check_total()
        for rows, times in self._timed_rows():
            first, summary.rows = summary.rows, summary.rows + len(times)
            summary.span.add(times)
            counts = self._counts(rows) if winners is None else winners[first : summary.rows]
            if len(counts) < len(times):
                raise _changed()
            ends = np.cumsum(counts)
            for start in range(0, ends[-1], ROWS_AT_A_TIME):
                reports = np.arange(start, min(start + ROWS_AT_A_TIME, ends[-1]))
                picks = np.searchsorted(ends, reports, side="right")
                yield Reporting(rows, picks, times[picks])
        if winners is not None and summary.rows != len(winners):
            raise _changed()

    def _timed_rows(self) -> Iterator[tuple[Rows, Integers]]:
        schedule = self.columns.tasks[0].window
        plausible = plausible_times(schedule.start, schedule.end)
        for rows in self.source.rows():
            if self.columns.time is None:
                yield rows, np.full(len(rows.row_numbers), self.time)
                continue
            place = self.columns.place(self.columns.time)
            rows = self.source.without_blank_rows(rows, place)
            if len(times := np.array(self.source.times(rows, place, plausible), np.int64)):
                with self.source.naming_the_file(rows.part):
                    for at in (int(times.argmin()), int(times.argmax())):
                        check_time(int(times[at]), schedule, f", in row {rows.row_numbers[at]:,},")
                yield rows, times

    def _counts(self, rows: Rows) -> Integers:
        if self.columns.count is None:
            return np.ones(len(rows.row_numbers), np.int64)
        place = self.columns.place(self.columns.count)
        counts = self.source.numbers(rows, place, whole=True)
        with self.source.naming_the_file(rows.part):
            for at, count in enumerate(counts):
                if isinstance(count, str) or not (count >= 0 and count.is_integer()):
                    raise InputError(
                        f"The count {rows.columns[place][at][:60]!r}, in row "
                        f"{rows.row_numbers[at]:,}, is not a whole number of 0 or more.",
                        "Mend it, or check --count-column.",
                    )
        return np.array(np.minimum(np.array(counts), MAX_COUNTED_REPORTS + 1), np.int64)

    def _check_total(self) -> None:
        total = 0
        for rows, _ in self._timed_rows():
            total += int(self._counts(rows).sum())
            if total * len(self.columns.tasks) > MAX_COUNTED_REPORTS:
                raise InputError(
                    f"The counts come to over {MAX_COUNTED_REPORTS:,} reports, which is the limit.",
                    "Check --count-column, or encrypt the table in several parts.",
                )

    def _one_row_for_each_person(self, user_column: str) -> NDArray[np.bool_]:
        lottery, place = Lottery(), self.columns.place(user_column)
        same_as_ids = set(map(self.columns.place_of_name, self.columns.of_name))
        for rows, times in self._timed_rows():
            users = rows.columns[place]
            if not _NO_ID.isdisjoint(users):
                at = next(at for at, user in enumerate(users) if user in _NO_ID)
                with self.source.naming_the_file(rows.part):
                    raise InputError(
                        f"Row {rows.row_numbers[at]:,} has no user id, only {users[at]!r}.",
                        "Fill it in, or leave such rows out of the export.",
                    )
            same_as_ids = {at for at in same_as_ids if rows.columns[at] == users}
            windows = windows_of(times, self.columns.tasks[0].window)
            lottery.enter(users, windows, self._counts(rows))
        winners = lottery.winners()
        if same_as_ids and len(winners) > 1:
            raise reported_ids(user_column)  # under another name, or by its position
        return winners


def check_time(time: int, schedule: Schedule, where: str = "") -> None:
    if time < schedule.start:
        raise InputError(
            f"The time {format_time(time)}{where} is before the task's first window, "
            f"{format_time(schedule.start)}.",
            "Check the times, or make a task with an earlier --start.",
        )
    if schedule.end is not None and time >= schedule.end:
        raise InputError(
            f"The time {format_time(time)}{where} is past the task's last window, which ends at "
            f"{format_time(schedule.end)}.",
            "Nothing was written. Check the times, or use the task that follows this one.",
        )


def _changed() -> InputError:
    return InputError(
        "The input changed while it was being read, so nothing was written.",
        "Run the command again when the export has finished.",
    )
