"""One task's folder under STATE, and the approval that opens it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from augshuffle import times
from augshuffle.documents import read_json, to_json
from augshuffle.errors import InputError, reading
from augshuffle.release.succession import Handover, read_handover
from augshuffle.storage import Location, Where, locate
from augshuffle.task import Task, load_tasks

_APPROVAL_FORMAT = 1
APPROVAL = "approval.json"
TASK_COPY = "task.toml"


@dataclass(frozen=True)
class TaskState:
    task: Task
    folder: Location
    first_window: int
    """Earlier windows are never released, as a ledger that was lost may have had them."""
    root: Location
    """STATE itself."""
    handover: Handover | None = None
    """Its successor, if one had been approved when this was opened."""

    @classmethod
    def open(cls, state: Where, task: Task) -> Self:
        """Creates nothing, or a mistyped path would be an empty ledger and release all again."""
        root = _existing(state)
        approval = root / task.label / APPROVAL
        if not approval.exists():
            raise InputError(
                f"Task {task.label} is not approved in {root}.",
                "Check the path, or read the task and accept it with augshuffle approve.",
            )
        with reading("approval", approval):
            fields = read_json(approval.read(), _APPROVAL_FORMAT)
            if fields.take("task_id", str) != task.id.hex():
                raise InputError("It approves another task, whose id begins the same way.")
            first, folder = fields.take("first_window", int), root / task.label
        return cls(task, folder, first, root, read_handover(folder))

    @classmethod
    def open_all(cls, state: Where, task_files: Iterable[Where]) -> list[Self]:
        """The states of the given tasks and collections, or else of every approved task."""
        root = _existing(state)
        files = list(task_files) or [
            root / name / TASK_COPY for name in root.folders() if (root / name / APPROVAL).exists()
        ]
        if not files:
            raise InputError(f"No task is approved in {root}.", "Check the path.")
        return [cls.open(root, task) for task in load_tasks(files)]

    @classmethod
    def approve(cls, state: Where, task: Task, *, not_before: int | None = None) -> Self:
        """Pins the task's id. Approving again never reopens a skipped window that has begun."""
        root = locate(state)
        folder = root / task.label
        root.make_private_folder()
        folder.make_private_folder()
        first = task.window.start
        if not_before is not None:
            first = max(first, task.window.window_at(not_before - 1) + task.window.seconds)
        (folder / TASK_COPY).create(task.to_toml().encode())
        if not (folder / APPROVAL).create(_approval(task, first)) and not_before is not None:
            not_begun = task.window.window_at(times.now()) + task.window.seconds
            first = max(first, min(cls.open(root, task).first_window, not_begun))
            (folder / APPROVAL).write(_approval(task, first))
        return cls.open(root, task)

    def refreshed(self) -> Self:
        """For a stream, which may have been running since before a successor was approved."""
        return replace(self, handover=read_handover(self.folder))

    @property
    def end(self) -> int | None:
        """No window that starts at or after this time is released."""
        return self.task.window.end if self.handover is None else self.handover.start

    def skips(self, window_start: int) -> bool:
        """Whether the window lies outside the span that may be released."""
        is_past_end = self.end is not None and window_start >= self.end
        return window_start < self.first_window or is_past_end

    def staged_window(self, window_start: int) -> Location:
        """It has a folder for each run that has staged shards of the window."""
        return self.folder / "staging" / times.window_label(window_start)

    def staging(self, window_start: int, run_id: str) -> Location:
        return self.staged_window(window_start) / run_id


def _approval(task: Task, first_window: int) -> bytes:
    return to_json(
        {"task_id": task.id.hex(), "first_window": first_window, "approved_at": times.now()},
        _APPROVAL_FORMAT,
    )


def _existing(state: Where) -> Location:
    root = locate(state)
    if not root.is_folder():
        raise InputError(
            f"The state folder {root} does not exist.", "Check the path. Only approve creates one."
        )
    return root
