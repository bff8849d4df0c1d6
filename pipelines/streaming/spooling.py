"""Following Kafka on one machine. Beam's in-process engine has no watermark for such a source.

Reports wait in a spool on disk, and each due window is one bounded job, just as for `shuffle`.
The spool dies with its run: the broker still has what was in it.
"""

import secrets
import time
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from typing import NoReturn

from augshuffle import times
from augshuffle.errors import AugshuffleError, DamagedFileError
from augshuffle.kafka.reader import Cursor, TopicReader
from augshuffle.kafka.topic import BrokerAwayError, Topic
from augshuffle.pipelines.outlets import Batches
from augshuffle.pipelines.releasing import ShuffleRequest, release_due_windows
from augshuffle.pipelines.streaming.recovery import recover
from augshuffle.pipelines.streaming.request import LOOKAHEAD_SECONDS, StreamRequest
from augshuffle.release.runs import new_run
from augshuffle.release.state import TaskState
from augshuffle.release.summary import Account, Hold, ShuffleSummary
from augshuffle.reports.blocks import ReportBlock, joined_blocks
from augshuffle.schemas.report_folder import list_report_files
from augshuffle.schemas.reports import ReportWriter, decode_reports
from augshuffle.storage import Location
from augshuffle.transforms.window import rejection_now

_BUFFERED_BYTES = 16 << 20
_COST_OF_A_BLOCK = 500
_REST_SECONDS = 0.5


def spool_and_release(request: StreamRequest, topic: Topic) -> NoReturn:
    with ExitStack() as stack:
        reader, cursor = stack.enter_context(closing(TopicReader(topic))), Cursor()
        spools = [
            _Spool(state, request, stack.enter_context(new_run(state)).folder / "spool")
            for state in request.states
        ]
        trouble = ""
        while True:
            try:
                messages, cursor = reader.read(cursor)
                trouble = ""
            except BrokerAwayError as error:
                if error.cause != trouble:
                    request.tell(ShuffleSummary(problems=[f"{error.cause} Waiting for it."]))
                messages, trouble, cursor = [], error.cause, replace(cursor, goal=None)
            blocks = _decoded(messages, request)
            for spool in spools:
                spool.add(blocks)
                spool.release(cursor.complete_until)
            if trouble or cursor.goal is None:
                time.sleep(_REST_SECONDS)


def _decoded(messages: list[bytes], request: StreamRequest) -> list[ReportBlock]:
    blocks = []
    for message in messages:
        try:
            blocks += decode_reports(message)
        except DamagedFileError as error:
            request.tell(ShuffleSummary(problems=[f"Skipped a damaged message. {error.cause}"]))
    return blocks


class _Spool:
    def __init__(self, state: TaskState, request: StreamRequest, folder: Location) -> None:
        self._state = state
        self._request = request
        self._folder = folder
        self._closed = recover(state, request)
        self._buffer: list[ReportBlock] = []
        self._buffered_bytes = 0
        self._files: set[str] = set()
        self._grown: set[int] = set()
        """The windows that have had reports since they were last tried."""
        self._rejected: Counter[str] = Counter()

    def add(self, blocks: list[ReportBlock]) -> None:
        for block in blocks:
            if reason := rejection_now(block, self._state.task, self._closed, LOOKAHEAD_SECONDS):
                self._rejected[reason] += len(block)
            else:
                self._buffer.append(block)
                self._buffered_bytes += _COST_OF_A_BLOCK + block.ciphertexts.nbytes
                self._grown.add(block.window_start)
        if self._buffered_bytes >= _BUFFERED_BYTES:
            self._flush()

    def release(self, until: int) -> None:
        last_due = self._state.task.window.last_due(until)
        if not self._grown or min(self._grown) > last_due:
            return
        self._flush()
        request = self._request
        shuffle = ShuffleRequest(self._folder, Batches(request.batches), request.execution)
        listing = list_report_files(self._folder)
        if self._files - {file.name for file in listing}:
            raise AugshuffleError(
                f"Files are gone from {self._folder}: another command took this one for dead.",
                "The broker still has their reports. Run the command again.",
            )
        summary = release_due_windows([self._state], replace(shuffle, until=until), listing)
        self._grown = {start for start in self._grown if start > last_due}

        done = {window.window_start for window in (*summary.released, *summary.republished)}
        self._closed = self._closed.plus(done)
        for window_start in done:
            label = times.window_label(window_start)
            self._files = {name for name in self._files if not name.startswith(label)}
            (self._folder / label).clear()
        summary.held_back = [held for held in summary.held_back if held.reason is not Hold.OPEN]
        self._rejected.update(total=self._rejected.total())
        summary.account = Account(**Counter(asdict(summary.account)) + self._rejected)
        self._rejected.clear()
        request.tell(summary)

    def _flush(self) -> None:
        for block in joined_blocks(self._buffer):
            name = f"{times.window_label(block.window_start)}/{secrets.token_hex(8)}.avro"
            with (self._folder / name).writing() as file:
                ReportWriter(file).write(block)
            self._files.add(name)
        self._buffer, self._buffered_bytes = [], 0
