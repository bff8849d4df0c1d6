"""Which reports the server takes at a given moment."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from augshuffle.errors import InputError
from augshuffle.ingest.problems import Problem, RefusalError
from augshuffle.reports.blocks import ReportBlock
from augshuffle.task import Collection, Rejection, Schedule, Task, load_tasks
from augshuffle.times import format_duration

_USUAL_MARGIN_SECONDS = 10
_MOST_LISTED = 100
_PROBLEMS = {
    Rejection.MALFORMED: Problem.MALFORMED,
    Rejection.WRONG_TASK: Problem.UNKNOWN_TASK,
    Rejection.WRONG_WINDOW: Problem.WRONG_WINDOW,
}
_PRECEDENCE = (*_PROBLEMS.values(), Problem.TASK_ENDED, Problem.TOO_LATE, Problem.TOO_EARLY)
"""A request with several faults is named for the first here: waiting mends only the last."""


class Admission:
    """A window is open from `clock_skew` before its start until a margin before it falls due.

    The first half of the margin is for the write to finish. The second half is for a shuffler
    whose clock is ahead of this one.
    """

    def __init__(
        self, task_files: Sequence[Task | Collection], clock_skew: int, late_margin: int | None
    ) -> None:
        self.tasks = {task.id: task for task in load_tasks(task_files)}
        self.margins = {task.id: _margin(task, late_margin) for task in self.tasks.values()}
        self._handovers = _handovers(task_files)
        self._clock_skew = clock_skew

    def check(self, blocks: Sequence[ReportBlock], now: float) -> None:
        """Refuses all of a request's reports unless it can take each."""
        faults = [(fault, block) for block in blocks if (fault := self._problem(block, now))]
        if not faults:
            return
        found = {fault for fault, _ in faults}
        foremost = next(fault for fault in _PRECEDENCE if fault in found)
        wait = None
        if foremost is Problem.TOO_EARLY:
            opens = max(block.window_start for _, block in faults) - self._clock_skew
            wait = math.ceil(opens - now)
        raise RefusalError(
            foremost,
            f"{sum(len(block) for _, block in faults)} of {sum(map(len, blocks))} reports cannot "
            "be taken, so none was stored.",
            retry_after=wait,
            rejected=_listed(faults),
        )

    def check_stored(self, blocks: Sequence[ReportBlock], now: float) -> None:
        """A write can stall for any time, and a release may have listed the files meanwhile."""
        faults = [
            (Problem.TOO_LATE, block)
            for block in blocks
            if now >= self.due_at(block) - self.margins[block.task_id] / 2
        ]
        if faults:
            raise RefusalError(
                Problem.TOO_LATE,
                "A window closed during the write, so its reports may or may not be counted.",
                rejected=_listed(faults),
            )

    def due_at(self, block: ReportBlock) -> int:
        return self.tasks[block.task_id].window.due_at(block.window_start)

    def _problem(self, block: ReportBlock, now: float) -> Problem | None:
        # For an unknown id any task will do: each tells a malformed id from a well-formed one.
        task = self.tasks.get(block.task_id) or next(iter(self.tasks.values()))
        rejection = task.rejection(block.task_id, block.window_start, block.width)
        if rejection is Rejection.WRONG_WINDOW and _is_past_end(task.window, block.window_start):
            return Problem.TASK_ENDED
        if rejection:
            return _PROBLEMS[rejection]
        if block.window_start >= self._handovers.get(task.id, math.inf):
            return Problem.TASK_ENDED
        if now >= self.due_at(block) - self.margins[task.id]:
            return Problem.TOO_LATE
        return Problem.TOO_EARLY if now < block.window_start - self._clock_skew else None


def _handovers(task_files: Sequence[Task | Collection]) -> dict[bytes, int]:
    """By task id, when its successor starts. The shuffler releases none of its later windows."""
    starts: dict[bytes | None, int] = {}
    for file in task_files:  # of rivals only one can be approved, so the latest start is safe
        starts[file.succeeds] = max(file.window.start, starts.get(file.succeeds, 0))
    return {
        task.id: starts[file.id]
        for file in task_files
        if file.id in starts
        for task in load_tasks(file)
    }


def _is_past_end(schedule: Schedule, window_start: int) -> bool:
    """A time off the grid, or in milliseconds, is the sender's mistake, and not the task's end."""
    would_be_a_window = replace(schedule, count=None).is_window(window_start)
    return would_be_a_window and schedule.has_ended(window_start)


def _margin(task: Task, asked: int | None) -> float:
    life = task.window.seconds + task.window.grace_seconds
    if asked is None:
        return min(_USUAL_MARGIN_SECONDS, life / 10)
    if asked >= life:
        raise InputError(
            f"A late margin of {format_duration(asked)} leaves task {task.label} no time for "
            f"reports: its window and grace last {format_duration(life)} together.",
            "Give a shorter --late-margin.",
        )
    return asked


def _listed(faults: Sequence[tuple[Problem, ReportBlock]]) -> list[dict[str, object]]:
    """Enough for a sender to take the faulty reports out, and send the rest again."""
    counts = Counter[tuple[Problem, bytes, int]]()
    for fault, block in faults:
        counts[fault, block.task_id[:32], block.window_start] += len(block)
    return [
        {"type": fault.uri, "task_id": task.hex(), "window_start": start, "reports": n}
        for (fault, task, start), n in counts.most_common(_MOST_LISTED)
    ]
