"""The shuffler's acceptance of a task or a collection. It takes nobody's word for the guarantee."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from augshuffle import times
from augshuffle.errors import InputError
from augshuffle.mechanisms.composition import Guarantee
from augshuffle.mechanisms.cost import MAX_DUMMIES
from augshuffle.release.ledger import Ledger
from augshuffle.release.state import TASK_COPY, TaskState
from augshuffle.release.takeover import take_over
from augshuffle.storage import Location, Where, locate
from augshuffle.task import Collection, Task, load_task_file, load_tasks
from augshuffle.task.accounting import (
    Total,
    add_up,
    check_budget,
    check_dummies,
    refuse_member,
)
from augshuffle.task.folder import COLLECTION_FILE
from augshuffle.task.weaknesses import weaknesses
from augshuffle.text import count


@dataclass(frozen=True)
class Approval:
    """What `approve` accepted."""

    task: Task | Collection
    first_window: int
    """The first that may be released, in Unix seconds."""
    total: Guarantee | None
    """What the accountant finds that its own windows add up to. None if they never end."""
    predecessor: Task | Collection | None
    """The one whose budget it carries on, and which now ends where this one starts."""
    with_namesakes: Total | None
    """Its budget together with other budgets of the same name in STATE, if there are any."""
    warnings: list[str]
    """Weak settings, and windows that are skipped or past due. Read them before `shuffle`."""


def approve(
    task: Task | Collection | Where,
    *,
    state: Where,
    not_before: times.Moment | None = None,
    max_dummies: float = MAX_DUMMIES,
) -> Approval:
    """Checks the guarantee of a task or a collection, and lets `shuffle` release its windows.

    `state` is the shuffler's private folder, and is made if need be. Windows that begin before
    `not_before` are never released: give the present time after losing `state`. Raises InputError
    if the noise does not deliver what is stated. Approving a second time does no harm.
    """
    given, root = load_task_file(task), locate(state)
    refuse_member(given, "approved")
    check_dummies(given, max_dummies)
    total = check_budget(given)
    earliest = None if not_before is None else times.read_moment(not_before)
    if earliest is not None and earliest == times.now():
        earliest += 1  # a window that starts in this very second has begun

    warnings = weaknesses(given)
    predecessor = None if given.succeeds is None else _predecessor(root, given, given.succeeds)
    if predecessor is not None:
        warnings += take_over(root, predecessor, given, earliest)
    if isinstance(given, Collection):
        root.make_private_folder()
        (root / given.label).make_private_folder()
        (root / given.label / COLLECTION_FILE).create(given.to_toml().encode())
    states = [TaskState.approve(root, each, not_before=earliest) for each in load_tasks(given)]
    first = min(each.first_window for each in states)
    warnings += _window_warnings(states, first)
    return Approval(given, first, total, predecessor, _with_namesakes(root, given), warnings)


def _window_warnings(states: Sequence[TaskState], first: int) -> Iterator[str]:
    """`first` is the start of the first window that may be released."""
    window, handover, end = states[0].task.window, states[0].handover, states[0].end
    if handover is not None:
        yield (
            f"It has handed its budget to {handover.successor}, so it still releases no window "
            f"from {times.format_time(handover.start)} on."
        )
    if first > window.start:
        yield (
            f"Windows before {times.format_time(first)} are skipped, and their reports count as "
            "late. Another --from can take back only those that have not begun."
        )
    released = (start for each in states for start in Ledger(each).windows())
    waiting = max([first, *(start + window.seconds for start in released)])
    due = (window.last_due(times.now()) - waiting) // window.seconds + 1
    if end is not None:
        due = min(due, (end - waiting) // window.seconds)
    if due > 0:
        yield (
            f"{count(due, 'window')} from {times.format_time(waiting)} on can be released at "
            "once, being past due. Load all of their reports before the next shuffle. If they may "
            "have been released under another STATE, approve again with --from now."
        )


def _predecessor(root: Location, new: Task | Collection, old_id: bytes) -> Task | Collection:
    for candidate in _approved(root, suffix=old_id.hex()[:8]):
        if candidate.id == old_id:
            return candidate
    raise InputError(
        f"{new.label} carries on the budget of {old_id.hex()[:8]}, which is not approved in "
        f"{root}.",
        "Approve that one first, or check the path. If STATE was lost, approve each one again, "
        "oldest first, with --from now.",
    )


def _with_namesakes(root: Location, given: Task | Collection) -> Total | None:
    if given.budget is None:
        return None
    budgeted = [each for each in _approved(root, name=given.name) if each.budget is not None]
    firsts = [each for each in budgeted if each.succeeds is None]
    if len(firsts) < 2:
        return None
    total = add_up(firsts)
    return total if len(firsts) == len(budgeted) else total._replace(composed=None)


def _approved(
    root: Location, *, name: str | None = None, suffix: str | None = None
) -> Iterator[Task | Collection]:
    """Those whose label has this name before its last hyphen, or this suffix after it."""
    for label in root.folders() if root.is_folder() else ():
        before, _, after = label.rpartition("-")
        if before == name or after == suffix:
            for file in (root / label / COLLECTION_FILE, root / label / TASK_COPY):
                if file.exists():
                    yield load_task_file(file)
