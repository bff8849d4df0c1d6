"""Group commit: the requests that arrive during one write share the next."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple

from augshuffle.ingest.counters import Counters
from augshuffle.ingest.problems import Problem, RefusalError
from augshuffle.ingest.sink import Sink
from augshuffle.ingest.subjects import Claim, Subjects
from augshuffle.reports.blocks import ReportBlock, joined_blocks

_TENDING_SECONDS = 1
_RETRY_SECONDS = 2
_UNHEALTHY_SECONDS = 10
"""How long /healthz fails after a failed write. It has to recover by itself, as a load balancer
sends an unhealthy server no more reports, so no later write could succeed."""


class _Waiter(NamedTuple):
    blocks: Sequence[ReportBlock]
    claims: Sequence[Claim]
    outcome: asyncio.Future[Problem | None]


class Committer:
    def __init__(
        self, sink: Sink, subjects: Subjects | None, counters: Counters, warn: Callable[[str], None]
    ) -> None:
        self._sink = sink
        self._subjects = subjects
        self._counters = counters
        self._warn = warn
        self._waiting: list[_Waiter] = []
        self._work = asyncio.Event()
        self._stopping = False
        self._failed_at = self._warned_at = -math.inf

    @property
    def is_healthy(self) -> bool:
        return time.monotonic() - self._failed_at > _UNHEALTHY_SECONDS

    async def commit(self, blocks: Sequence[ReportBlock], claims: Sequence[Claim]) -> None:
        """Returns once the reports are durable."""
        outcome: asyncio.Future[Problem | None] = asyncio.get_running_loop().create_future()
        self._waiting.append(_Waiter(blocks, claims, outcome))
        self._work.set()
        match await outcome:
            case Problem.ALREADY_REPORTED:
                raise already_reported()
            case Problem.STORAGE_FAILED:
                raise storage_failed()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        loop = asyncio.create_task(self._keep_writing())
        try:
            yield
        finally:
            self._stopping = True
            self._work.set()
            await loop

    async def _keep_writing(self) -> None:
        in_thread, tended_at = asyncio.get_running_loop().run_in_executor, -math.inf
        with ThreadPoolExecutor(1, "writer") as writer:
            while self._waiting or not self._stopping:
                if time.monotonic() - tended_at >= _TENDING_SECONDS:
                    await in_thread(writer, self._tend)
                    tended_at = time.monotonic()
                with suppress(TimeoutError):
                    async with asyncio.timeout(_TENDING_SECONDS):
                        await self._work.wait()
                self._work.clear()
                group, self._waiting = self._waiting, []
                if group:
                    next_write = time.monotonic() + self._sink.grouping_seconds
                    _answer(group, await in_thread(writer, self._write, group))
                    del group  # the memory limit no longer counts it
                    await asyncio.sleep(max(0, next_write - time.monotonic()))

    def _write(self, group: Sequence[_Waiter]) -> Sequence[Problem | None]:
        """Stores the claims before the reports. After a crash between the two, a subject can
        still resend the same report, and cannot send another."""
        try:
            with self._counters.write_seconds.time():
                granted = [True] * len(group)
                if self._subjects:
                    granted = self._subjects.grant([waiter.claims for waiter in group])
                taken = [waiter for waiter, ok in zip(group, granted, strict=True) if ok]
                if taken:
                    # Joined, so that what is stored does not show where a request ended.
                    self._sink.write(joined_blocks(block for one in taken for block in one.blocks))
                    self._failed_at = -math.inf
        except Exception as error:  # whatever it is, each waiter needs an answer
            self._failed_at = time.monotonic()
            self._complain(f"Answering 503, as reports cannot be stored. {error}")
            return [Problem.STORAGE_FAILED] * len(group)
        return [None if ok else Problem.ALREADY_REPORTED for ok in granted]

    def _tend(self) -> None:
        try:
            if self._subjects:
                self._subjects.expire(time.time())
            self._sink.tend()
        except Exception as error:  # no report depends on it
            self._complain(f"Cannot finish a report file, or forget old subjects. {error}")

    def _complain(self, line: str) -> None:
        if time.monotonic() - self._warned_at > _UNHEALTHY_SECONDS:
            self._warned_at = time.monotonic()
            with suppress(OSError):  # the log may be on the same full disk
                self._warn(line)


def already_reported() -> RefusalError:
    return RefusalError(
        Problem.ALREADY_REPORTED,
        "A subject has one report for each metric and window, and may only resend it. "
        "Nothing was stored.",
    )


def storage_failed() -> RefusalError:
    return RefusalError(
        Problem.STORAGE_FAILED,
        "A write failed. Send the same bytes again: if they were stored, they count once.",
        retry_after=_RETRY_SECONDS,
    )


def _answer(group: Sequence[_Waiter], outcomes: Sequence[Problem | None]) -> None:
    for waiter, outcome in zip(group, outcomes, strict=True):
        if not waiter.outcome.cancelled():
            waiter.outcome.set_result(outcome)
