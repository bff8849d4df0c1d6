"""Finding results, and keeping of each task as much as its page can show."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from augshuffle.decoding.histogram import is_plain_list
from augshuffle.errors import InputError
from augshuffle.schemas import result_folder
from augshuffle.schemas.counts import COUNTS, read_task
from augshuffle.schemas.list_summary import Summary
from augshuffle.schemas.results import SUMMARY
from augshuffle.storage import Location
from augshuffle.task import Task

_ITEMS_FOLLOWED = 1000
_READS_AT_ONCE = 8


class Found(NamedTuple):
    summaries: list[Location]
    """Of plain lists, the newest of each task first."""
    unfinished: list[Location]
    not_drawn: list[str]
    """The tasks of other metrics."""


class Window(NamedTuple):
    file: Location
    reports: int
    counts: NDArray[np.float32]
    """Three rows, the estimate and its interval's ends, with a column for each followed item."""


class History:
    """A task's latest window in full, and its leading items in every window."""

    def __init__(self, newest: Summary) -> None:
        self.latest = newest
        self.followed = by_rank(newest)[:_ITEMS_FOLLOWED]
        self.windows: dict[int, Window] = {}

    @property
    def reports(self) -> int:
        return sum(window.reports for window in self.windows.values())

    def add(self, summary: Summary, file: Location) -> None:
        if twin := self.windows.get(summary.window_start):
            raise InputError(
                f"{file} and {twin.file} are results for the same window.",
                "Give a folder that holds only one of them.",
            )
        if _fixed_by_task(summary) != _fixed_by_task(self.latest):
            raise InputError(
                f"{file} and {self.windows[self.latest.window_start].file} have one task id, but "
                "other items or settings.",
                "Delete the one that was changed, and run collect again.",
            )
        estimates = summary.estimates
        counts = np.array([estimates.count, estimates.ci_low, estimates.ci_high], np.float32)
        self.windows[summary.window_start] = Window(file, summary.reports, counts[:, self.followed])
        if summary.window_start > self.latest.window_start:
            self.latest = summary


def by_rank(summary: Summary) -> NDArray[np.intp]:
    """The items' indexes, from the largest estimate down."""
    return np.argsort(-summary.estimates.count, kind="stable")


def find_results(results: Location) -> Found:
    found = result_folder.find_results(results)
    tasks: dict[str, Task] = {}
    summaries, not_drawn = [], set()
    for folder in found.finished:
        parent = str(folder.location).rpartition("/")[0]
        if folder.has_counts and parent not in tasks:
            tasks[parent] = read_task(folder.location / COUNTS)
        if folder.has_counts and not is_plain_list(tasks[parent]):
            not_drawn.add(tasks[parent].label)
        else:
            summaries.append(folder.location / SUMMARY)
    if not summaries:
        raise InputError("The page shows plain lists only, and there is none.", "Use query.")
    return Found(summaries, found.unfinished, sorted(not_drawn))


def read_histories(
    files: Sequence[Location], on_progress: Callable[[int], object] = lambda windows: None
) -> list[History]:
    """One for each task, by name."""
    histories: dict[str, History] = {}
    for done, (file, summary) in enumerate(zip(files, _loaded(files), strict=True), 1):
        if summary.task_id not in histories:
            histories[summary.task_id] = History(summary)
        histories[summary.task_id].add(summary, file)
        on_progress(done)
    return sorted(histories.values(), key=lambda it: (it.latest.task, it.latest.window_start))


def _loaded(files: Sequence[Location]) -> Iterator[Summary]:
    """A few at a time: an object store is slow to answer, and all at once might fill the memory."""
    with ThreadPoolExecutor(_READS_AT_ONCE) as pool:
        for start in range(0, len(files), _READS_AT_ONCE):
            try:
                yield from pool.map(Summary.load, files[start : start + _READS_AT_ONCE])
            except InputError as error:
                redo = "Delete it and run collect again, which remakes it from its batch."
                raise type(error)(error.cause, error.hint or redo) from None


def _fixed_by_task(summary: Summary) -> tuple[object, ...]:
    return summary.items, summary.window_seconds, summary.epsilon, summary.delta, summary.beta
