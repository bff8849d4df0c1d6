"""Sealing one value, and submitting it."""

import re
from datetime import datetime
from os import PathLike
from pathlib import Path
from time import monotonic

from augshuffle import times
from augshuffle.client.outbox import Outbox
from augshuffle.client.transport import Outcome, Server
from augshuffle.crypto.suites import PLAINTEXT_BYTES, suite_named
from augshuffle.errors import InputError, reading
from augshuffle.reports import Report
from augshuffle.storage import Where
from augshuffle.task import Task

_TIMEOUT_SECONDS = 30.0


class Client:
    """Seals values for a task, and submits them. It adds no noise: the shuffler does.

        client = Client(server="https://telemetry.example.org", task_id=TASK_ID, state=FOLDER)
        client.submit("Firefox")

    `task_id` must come from a source that you trust, such as your own code. Given it, the `task`
    need not, and if there is none it is fetched from the `server` when first needed. `state` is a
    folder where the client remembers which windows it has reported in.
    """

    def __init__(
        self,
        task: Task | Where | None = None,
        *,
        task_id: str | None = None,
        server: str | None = None,
        state: str | PathLike[str] | None = None,
    ) -> None:
        self._task = task if task is None or isinstance(task, Task) else Task.load(task)
        if self._task is not None:
            self._task_id = self._task.id
            if task_id is not None:
                _check_pin(self._task, _parse_id(task_id))
        elif server is not None and task_id is not None:
            self._task_id = _parse_id(task_id)
        else:
            raise InputError("Give a task, or a server and the task_id to fetch from it.")

        self._link: tuple[Server, Outbox] | None = None
        if server is not None and state is not None:
            folder = Path(state).expanduser().absolute()
            self._link = Server(server), Outbox(folder, self._task_id)
        elif server is not None or state is not None:
            raise InputError(
                "Give server and state together.",
                "The state folder keeps a device to one report in a window, across restarts.",
            )

    @property
    def task(self) -> Task:
        return self._task or self._fetch_task(monotonic() + _TIMEOUT_SECONDS)

    def submit(
        self, value: str, *, token: str | None = None, timeout: float = _TIMEOUT_SECONDS
    ) -> bool:
        """Reports `value` for the present window, unless the window has had a report.

        True if this value is the window's report, and False if an earlier one is. It retries for
        about `timeout` seconds, then raises AugshuffleError; a refusal raises InputError. A report
        that got no final answer is kept, and the next call sends those same bytes.
        """
        if not timeout > 0:
            raise InputError("The timeout must be more than 0 seconds.")
        deadline = monotonic() + timeout
        server, outbox = self._linked()
        schedule = (self._task or self._fetch_task(deadline)).window
        now = times.now()
        fresh = self.report(value, now)
        is_first = outbox.add(fresh)
        outcome = None
        for report in outbox.unsent():
            if schedule.due_at(report.window_start) <= now:
                outbox.settle(report)
            elif report.window_start <= now:  # a later one is from before the clock was set back
                outcome = server.send(report, token, deadline)
                outbox.settle(report)
                if report.window_start != fresh.window_start:
                    outcome = None
        if outcome is Outcome.TOO_LATE:
            raise InputError(
                f"The server has closed the window of {times.format_time(fresh.window_start)}.",
                "Check this device's clock. The next window takes a new report.",
            )
        return is_first and outcome is not Outcome.ALREADY_REPORTED

    def report(self, value: str, time: datetime | float | None = None) -> Report:
        """Seals `value` for the window that holds `time`, by default now.

        Call it once for a value and resend the same report: only equal bytes count as duplicates.
        """
        task = self.task
        window_start = task.window.window_at(
            times.now() if time is None else times.to_seconds(time)
        )
        if window_start < task.window.start:
            raise InputError(
                f"Task {task.label} takes no reports before {times.format_time(task.window.start)}."
            )
        seal = suite_named(task.public_key.suite).sealer(
            task.public_key.raw, task.info(window_start)
        )
        return Report(
            task.id, window_start, seal(task.metric.encode(value).to_bytes(PLAINTEXT_BYTES))
        )

    def _linked(self) -> tuple[Server, Outbox]:
        if self._link is None:
            raise InputError("This client has no server.", "Make it with server= and state=.")
        return self._link

    def _fetch_task(self, deadline: float) -> Task:
        server, outbox = self._linked()
        kept = outbox.task_file()
        file = kept or server.task_file(self._task_id, deadline)
        with reading("task", "in the state folder" if kept else "that the server gave"):
            task = Task.from_toml(file)
            _check_pin(task, self._task_id)
        if not kept:
            outbox.keep_task_file(file)
        self._task = task
        return task


def _parse_id(task_id: object) -> bytes:
    if not isinstance(task_id, str) or not re.fullmatch(r"[0-9a-fA-F]{64}", task_id):
        raise InputError("A task_id is a str of 64 hexadecimal digits: the id in task.toml.")
    return bytes.fromhex(task_id)


def _check_pin(task: Task, task_id: bytes) -> None:
    if task.id != task_id:
        raise InputError(f"The task has id {task.id.hex()}, not the pinned {task_id.hex()}.")
