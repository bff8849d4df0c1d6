"""Following Kafka on one machine. Beam's in-process engine has no watermark for such a source.

Reports wait in a spool on disk, and each due window is one bounded job, just as for `shuffle`.
The spool dies with its run: the broker still has what was in it.
"""

import secrets
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from typing import NoReturn

from augshuffle import times
from augshuffle.errors import AugshuffleError, DamagedFileError
from augshuffle.kafka.reader import Cursor, TopicReader
from augshuffle.kafka.topic import BrokerAwayError, Topic
from augshuffle.pipelines.outlets import Batches
from augshuffle.pipelines.releasing import release_due_windows
from augshuffle.pipelines.shuffle_request import ShuffleRequest
from augshuffle.pipelines.streaming.recovery import recover
from augshuffle.pipelines.streaming.request import LOOKAHEAD_SECONDS, StreamRequest
from augshuffle.release.exclusion import ExcludedWindows
from augshuffle.release.runs import Run, new_run
from augshuffle.release.summary import Account, CountedWindow, HeldWindow, Hold, ShuffleSummary
from augshuffle.reports.blocks import ReportBlock, joined_blocks
from augshuffle.schemas.report_folder import list_report_files
from augshuffle.schemas.reports import ReportWriter, decode_reports
from augshuffle.transforms.window import rejection_now

_BUFFERED_BYTES = 16 << 20
_COST_OF_A_BLOCK = 500
"""About how many bytes of memory a block takes beside its ciphertexts."""
_REST_SECONDS = 0.5

_TaskWindow = tuple[bytes, int]
"""A task's id and a window's start."""


def spool_and_release(
    request: StreamRequest,
    topic: Topic,
    cursor: Cursor,
    lost_before: Mapping[bytes, int],
    watch: Callable[[], None],
) -> NoReturn:
    with ExitStack() as stack:
        reader = stack.enter_context(closing(TopicReader(topic)))
        runs = [stack.enter_context(new_run(state)) for state in request.states]
        spool, told = Spool(request, runs, lost_before), ""
        while True:
            try:
                messages, cursor = reader.read(cursor)
                told = ""
            except BrokerAwayError as error:
                if error.cause != told:
                    request.warn(f"{error.cause} No window closes until it is back.")
                messages, told, cursor = [], error.cause, replace(cursor, goal=None)
            spool.add(_decoded(messages, request))
            if not told:
                watch()
            spool.release(cursor.complete_until)
            if cursor.goal is None:
                time.sleep(_REST_SECONDS)


def _decoded(messages: list[bytes], request: StreamRequest) -> list[ReportBlock]:
    blocks = []
    for message in messages:
        try:
            blocks += decode_reports(message)
        except DamagedFileError as error:
            request.warn(f"Skipped a damaged message. {error.cause}")
    return blocks


class Spool:
    """The reports of every task's unreleased windows, in a folder for each task and window."""

    def __init__(
        self, request: StreamRequest, runs: Sequence[Run], lost_before: Mapping[bytes, int]
    ) -> None:
        self._request = request
        self._folder = runs[0].folder / "spool"
        self._runs = {state.task.id: run for state, run in zip(request.states, runs, strict=True)}
        self._lost_before = lost_before
        self._tasks = {state.task.id: state.task for state in request.states}
        self._closed = {state.task.id: recover(state, request) for state in request.states}
        self._buffer: list[ReportBlock] = []
        self._buffered_bytes = 0
        self._files: set[str] = set()
        self._grown: set[_TaskWindow] = set()
        """The windows that have had reports since they were last tried."""
        self._incomplete: Counter[_TaskWindow] = Counter()
        """The reports of windows that the broker has deleted a part of. They are not spooled."""
        self._unspooled: Counter[str] = Counter()
        """Since the last summary, by the field of `Account` that they belong in."""

    def add(self, blocks: list[ReportBlock]) -> None:
        for block in blocks:
            # A block of no task here is shown to the first one, which names the reason.
            task = self._tasks.get(block.task_id) or self._request.states[0].task
            window = task.id, block.window_start
            if reason := rejection_now(block, task, self._closed[task.id], LOOKAHEAD_SECONDS):
                self._unspooled[reason] += len(block)
                continue
            self._grown.add(window)
            if block.window_start <= self._lost_before.get(task.id, -1):
                self._incomplete[window] += len(block)
                self._unspooled["pending"] += len(block)
            else:
                self._buffer.append(block)
                self._buffered_bytes += _COST_OF_A_BLOCK + block.ciphertexts.nbytes
        if self._buffered_bytes >= _BUFFERED_BYTES:
            self._flush()

    def release(self, until: int) -> None:
        """Runs one job for all tasks, if a window that has grown is due at `until`."""
        due = {
            (task_id, start)
            for task_id, start in self._grown
            if self._tasks[task_id].window.due_at(start) <= until
        }
        if not due:
            return
        summary = self._shuffle(until)
        self._grown -= due
        self._forget([*summary.released, *summary.republished])
        summary.held_back = [held for held in summary.held_back if held.reason is not Hold.OPEN]
        summary.held_back += [self._hold(window) for window in sorted(due & set(self._incomplete))]
        self._unspooled.update(total=self._unspooled.total())
        summary.account = Account(**Counter(asdict(summary.account)) + self._unspooled)
        self._unspooled.clear()
        self._request.tell(summary)

    def _hold(self, window: _TaskWindow) -> HeldWindow:
        """The window has nothing in the spool, so without a note `status` would call it empty."""
        (task_id, start), reports = window, self._incomplete[window]
        self._runs[task_id].note_hold(start, reports, Hold.MISSING_INPUT)
        return HeldWindow(self._tasks[task_id].label, start, reports, Hold.MISSING_INPUT)

    def _shuffle(self, until: int) -> ShuffleSummary:
        self._flush()
        request = self._request
        shuffle = ShuffleRequest(self._folder, Batches(request.batches), request.execution)
        listing = list_report_files(self._folder)
        if self._files - {file.name for file in listing}:
            raise AugshuffleError(
                f"Files are gone from {self._folder}: another command took this one for dead.",
                "The broker still has their reports. Run the command again.",
            )
        states = [state.refreshed() for state in request.states]
        for state in states:  # so that no more is spooled for a task that a successor has ended
            task_id = state.task.id
            self._closed[task_id] = ExcludedWindows.of(state, self._closed[task_id].listed)
        return release_due_windows(states, replace(shuffle, until=until), listing)

    def _forget(self, released: Sequence[CountedWindow]) -> None:
        task_ids = {task.label: task.id for task in self._tasks.values()}
        for window in released:
            task_id = task_ids[window.task]
            self._closed[task_id] = self._closed[task_id].plus([window.window_start])
            folder = self._folder_name(task_id, window.window_start)
            self._files = {name for name in self._files if not name.startswith(f"{folder}/")}
            (self._folder / folder).clear()

    def _flush(self) -> None:
        for block in joined_blocks(self._buffer):
            folder = self._folder_name(block.task_id, block.window_start)
            name = f"{folder}/{secrets.token_hex(8)}.avro"
            with (self._folder / name).writing() as file:
                ReportWriter(file).write(block)
            self._files.add(name)
        self._buffer, self._buffered_bytes = [], 0

    def _folder_name(self, task_id: bytes, window_start: int) -> str:
        return f"{self._tasks[task_id].label}/{times.window_label(window_start)}"
