"""The windows that a results folder holds, each with what is known of its task."""

import copy
import re
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from augshuffle.answers.format_1 import recover_counts, recover_noise
from augshuffle.errors import DamagedFileError, InputError
from augshuffle.mechanisms.composition import Guarantee
from augshuffle.mechanisms.noise import Noise
from augshuffle.metrics import Category, Metric
from augshuffle.metrics.metric import default_name
from augshuffle.schemas.counts import COUNTS, WindowCounts, read_counts, read_task
from augshuffle.schemas.list_summary import Summary
from augshuffle.schemas.result_folder import REMAKE, ResultFolder, find_results
from augshuffle.schemas.results import SUMMARY
from augshuffle.storage import LocalLocation, Where, locate
from augshuffle.task import Task
from augshuffle.times import parse_window_label

_READS_AT_ONCE = 8
_USUAL_PATH = re.compile(r"/([a-z0-9-]+-[0-9a-f]{8})/(\w+)$")


@dataclass(frozen=True, eq=False)
class StoredTask:
    """What a result says of its task."""

    id: str
    name: str
    metric_name: str
    metric: Metric = field(repr=False)
    noise: Noise = field(repr=False)
    window_seconds: int
    mechanism: str
    guarantee: Guarantee
    """For one report."""
    whole: Task | None = field(default=None, repr=False)
    """The task itself, or None for a result of the first release, which did not store it."""

    @property
    def label(self) -> str:
        return f"{self.name}-{self.id[:8]}"


class StoredWindow(NamedTuple):
    task: StoredTask
    start: int
    folder: ResultFolder

    @property
    def end(self) -> int:
        return self.start + self.task.window_seconds

    def read(self) -> WindowCounts:
        location, task = self.folder.location, self.task
        with _suggesting_a_remake():
            if self.folder.has_counts:
                counts = read_counts(location / COUNTS, task.metric.shape)
            else:
                counts = recover_counts(self._summary(), task.noise)
        stated = counts.task_id, counts.window_start, counts.counts.shape
        if stated != (task.id, self.start, task.metric.shape):
            raise InputError(
                f"{location} holds the result of another task or window than its name says.",
                "Move it back to the folder that collect wrote it to.",
            )
        return counts

    def _summary(self) -> Summary:
        file, task = self.folder.location / SUMMARY, self.task
        summary = Summary.load(file)
        stated = tuple(summary.items), (summary.epsilon, summary.delta), summary.window_seconds
        known = task.metric.kind.fields().get("items", ()), task.guarantee, task.window_seconds
        if summary.task_id == task.id and stated != known:
            raise InputError(f"{file} has other items or settings than the rest of its task.")
        return summary


class Results:
    """The finished windows in a results folder.

    To open quickly, it reads one window of each task, and takes the others' times from their paths.
    """

    def __init__(self, where: Where) -> None:
        self.location = locate(where)
        found = find_results(self.location)
        self.unfinished = found.unfinished
        self._tasks: dict[str, StoredTask] = {}
        # Those with counts go first, since they say more of their task.
        folders = sorted(found.finished, key=lambda folder: not folder.has_counts)
        self.windows = sorted(map(self._identify, folders), key=lambda it: (it.start, it.task.id))

    @property
    def metric_names(self) -> list[str]:
        return sorted({task.metric_name for task in self._tasks.values()})

    def windows_of(self, metric: str | None) -> list[StoredWindow]:
        """Oldest first. The name is needed only if there are several metrics."""
        names = self.metric_names
        if metric is None and len(names) > 1:
            raise InputError(
                f"{self.location} holds several metrics: {', '.join(names)}.",
                "Choose one with --metric.",
            )
        name = names[0] if metric is None else metric if metric in names else default_name(metric)
        if name not in names:
            raise InputError(
                f"{self.location} has no metric {str(metric)[:80]!r}.",
                f"Choose one of: {', '.join(names)}.",
            )
        chosen: dict[tuple[str, int], StoredWindow] = {}
        for window in self.windows:
            if window.task.metric_name == name:
                twin = chosen.setdefault((window.task.id, window.start), window)
                if twin is not window:
                    raise InputError(
                        f"{window.folder.location} and {twin.folder.location} are results for the "
                        "same window.",
                        "Give a folder that holds only one of them.",
                    )
        return list(chosen.values())

    def only(self, windows: Sequence[StoredWindow]) -> Self:
        """As if the folder held just these of its windows, which are oldest first."""
        part = copy.copy(self)
        part.windows, part.unfinished = list(windows), []
        return part

    def _identify(self, folder: ResultFolder) -> StoredWindow:
        path = _USUAL_PATH.search(str(folder.location))
        if path and path[1] in self._tasks and (start := parse_window_label(path[2])) is not None:
            return StoredWindow(self._tasks[path[1]], start, folder)
        with _suggesting_a_remake():
            task, start = _from_counts(folder) if folder.has_counts else _from_summary(folder)
        known = self._tasks.setdefault(task.label, task)
        return StoredWindow(known if known.id == task.id else task, start, folder)


def read_windows(windows: Sequence[StoredWindow]) -> Iterator[WindowCounts]:
    """In order. An object store is slow to answer, so a few of its files are fetched ahead."""
    if all(isinstance(window.folder.location, LocalLocation) for window in windows):
        yield from map(StoredWindow.read, windows)
        return
    with ThreadPoolExecutor(_READS_AT_ONCE) as pool:
        ahead: deque[Future[WindowCounts]] = deque()
        for window in windows:
            ahead.append(pool.submit(window.read))
            if len(ahead) > _READS_AT_ONCE:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


def _from_counts(folder: ResultFolder) -> tuple[StoredTask, int]:
    task = read_task(folder.location / COUNTS)
    start = read_counts(folder.location / COUNTS, task.metric.shape).window_start
    if not task.window.is_window(start):
        raise DamagedFileError(f"{folder.location / COUNTS} is not for a window of its task.")
    stored = StoredTask(
        task.id.hex(),
        task.name,
        task.metric_name,
        task.metric,
        Noise.of(task.privacy),
        task.window.seconds,
        task.privacy.mechanism,
        Guarantee(task.privacy.epsilon, task.privacy.delta),
        task,
    )
    return stored, start


def _from_summary(folder: ResultFolder) -> tuple[StoredTask, int]:
    summary = Summary.load(folder.location / SUMMARY)
    task = StoredTask(
        summary.task_id,
        summary.task,
        default_name(summary.task),
        Metric(Category(tuple(summary.items), None)),
        recover_noise(summary),
        summary.window_seconds,
        summary.mechanism,
        Guarantee(summary.epsilon, summary.delta),
    )
    return task, summary.window_start


@contextmanager
def _suggesting_a_remake() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(error.cause, error.hint or REMAKE) from None
