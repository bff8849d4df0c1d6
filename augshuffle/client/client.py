"""Sealing a device's values, and submitting them."""

import logging
import re
from os import PathLike
from pathlib import Path
from time import monotonic
from typing import Any

from augshuffle import times
from augshuffle.client.outbox import Outbox
from augshuffle.client.pinned import Pinned, read_pinned
from augshuffle.client.sealing import Labels, seal_reports
from augshuffle.client.transport import Outcome, Server
from augshuffle.errors import InputError, reading
from augshuffle.reports import Report
from augshuffle.storage import Location, Where, locate
from augshuffle.task.terms import TaskTerms

_TIMEOUT_SECONDS = 30.0
_log = logging.getLogger("augshuffle")


class Client:
    """Seals values for a task or a collection, and submits them. It adds no noise.

        client = Client(server="https://telemetry.example.org", task_id=TASK_ID, state=FOLDER)
        client.submit("Firefox")

    Take `task_id` from a source that you trust, such as your own code. The task file is checked
    against it, and is fetched from the `server` when first needed unless you give it as `task`.
    `state` is a folder where the client remembers which windows it has reported in.
    """

    def __init__(
        self,
        task: Pinned | Where | None = None,
        *,
        task_id: str | None = None,
        server: str | None = None,
        state: str | PathLike[str] | None = None,
    ) -> None:
        self._task = _load(task) if isinstance(task, str | PathLike | Location) else task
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
    def task(self) -> Any:
        """The task or the collection, whichever the id names."""
        return self._task or self._fetch_task(monotonic() + _TIMEOUT_SECONDS)

    def submit(
        self,
        value: object,
        *,
        by: Labels | None = None,
        token: str | None = None,
        timeout: float = _TIMEOUT_SECONDS,
    ) -> bool:
        """Reports `value` for the present window, unless the window has had a report.

        `by` has a label for each dimension. For a collection, `value` is a dict with the metrics'
        values and the dimensions' labels, and a report for every metric goes in one request.

        True if this is the window's report. False if an earlier one is, or if the task has ended,
        which is logged as a warning. It retries for about `timeout` seconds, then raises
        AugshuffleError; a refusal raises InputError. A report that got no final answer is kept,
        and the next call sends those same bytes.
        """
        if not timeout > 0:
            raise InputError("The timeout must be more than 0 seconds.")
        deadline = monotonic() + timeout
        _, outbox = self._linked()
        task, now = self._task or self._fetch_task(deadline), times.now()
        outcome: Outcome | None = Outcome.TASK_ENDED
        is_first = False
        if not task.window.has_ended(now):
            fresh = seal_reports(task, value, by, now)
            is_first = outbox.add(fresh)
            outcome = self._send_unsent(task, fresh, now, token, deadline)
        if outcome is Outcome.TASK_ENDED:
            _log.warning("Task %s has ended, so augshuffle sends nothing more for it.", task.name)
            return False
        if outcome is Outcome.TOO_LATE:
            raise InputError(
                "The server has closed the window of "
                f"{times.format_time(task.window.window_at(now))}.",
                "Check this device's clock. The next window takes a new report.",
            )
        return is_first and outcome is not Outcome.ALREADY_REPORTED

    def report(
        self, value: object, time: times.Moment | None = None, *, by: Labels | None = None
    ) -> Report:
        """Seals `value` for the window that holds `time`, by default now.

        Call it once for a value and resend the same report: only equal bytes count as duplicates.
        """
        if not isinstance(self.task, TaskTerms):
            raise InputError("A collection has a report for each metric.", "Call reports().")
        return self.reports(value, time, by=by)[0]

    def reports(
        self, value: object, time: times.Moment | None = None, *, by: Labels | None = None
    ) -> list[Report]:
        """Like `report`, for a collection too: one report for each of its metrics."""
        moment = times.now() if time is None else times.read_moment(time)
        return seal_reports(self.task, value, by, moment)

    def _send_unsent(
        self, task: Pinned, fresh: list[Report], now: int, token: str | None, deadline: float
    ) -> Outcome | None:
        """Gives the server's answer for the present window, if that was still to be sent."""
        (server, outbox), outcomes = self._linked(), {}
        for start, reports in outbox.unsent([report.task_id for report in fresh]).items():
            if start > now:  # it is from before the clock was set back
                continue
            if now < task.window.due_at(start):
                outcomes[start] = server.send(reports, token, deadline)
            outbox.settle(reports)
        return outcomes.get(task.window.window_at(now))

    def _linked(self) -> tuple[Server, Outbox]:
        if self._link is None:
            raise InputError("This client has no server.", "Make it with server= and state=.")
        return self._link

    def _fetch_task(self, deadline: float) -> Pinned:
        server, outbox = self._linked()
        kept = outbox.task_file()
        file = kept or server.task_file(self._task_id, deadline)
        with reading("task", "in the state folder" if kept else "that the server gave"):
            task = read_pinned(file)
            _check_pin(task, self._task_id)
        if not kept:
            outbox.keep_task_file(file)
        self._task = task
        return task


def _load(where: Where) -> Pinned:
    location = locate(where)
    with reading("task file", location):
        return read_pinned(location.read())


def _parse_id(task_id: object) -> bytes:
    if not isinstance(task_id, str) or not re.fullmatch(r"[0-9a-fA-F]{64}", task_id):
        raise InputError("A task_id is a str of 64 hexadecimal digits: the id in task.toml.")
    return bytes.fromhex(task_id)


def _check_pin(task: Pinned, task_id: bytes) -> None:
    if task.id != task_id:
        raise InputError(f"The task has id {task.id.hex()}, not the pinned {task_id.hex()}.")
