"""The shuffler's acceptance of a task or a collection. It takes nobody's word for the guarantee."""

from collections.abc import Iterator
from dataclasses import dataclass

from augshuffle import times
from augshuffle.errors import InputError
from augshuffle.mechanisms.composition import Guarantee
from augshuffle.mechanisms.cost import MAX_DUMMIES
from augshuffle.release.ledger import Ledger
from augshuffle.release.state import APPROVAL, TASK_COPY, TaskState
from augshuffle.release.succession import Handover, offer_handover, read_handover
from augshuffle.storage import Location, Where, locate
from augshuffle.task import Collection, Schedule, Task, load_task_file, load_tasks
from augshuffle.task.accounting import (
    Total,
    add_up,
    check_budget,
    check_dummies,
    check_succession,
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

    predecessor = None if given.succeeds is None else _take_over(root, given, given.succeeds)
    if isinstance(given, Collection):
        root.make_private_folder()
        (root / given.label).make_private_folder()
        (root / given.label / COLLECTION_FILE).create(given.to_toml().encode())
    states = [TaskState.approve(root, each, not_before=earliest) for each in load_tasks(given)]
    first = min(each.first_window for each in states)
    warnings = [*weaknesses(given), *past_window_warnings(given.window, first)]
    return Approval(given, first, total, predecessor, _with_namesakes(root, given), warnings)


def past_window_warnings(window: Schedule, first: int) -> Iterator[str]:
    """`first` is the start of the first window that may be released."""
    if first > window.start:
        yield (
            f"Windows before {times.format_time(first)} are skipped, and their reports count as "
            "late. Another --from can take back only those that have not begun."
        )
    due = (window.last_due(times.now()) - first) // window.seconds + 1
    if window.end is not None:
        due = min(due, (window.end - first) // window.seconds)
    if due > 0:
        yield (
            f"{count(due, 'window')} from {times.format_time(first)} on can be released at once, "
            "being past due. Load all of their reports before the first shuffle. If they may have "
            "been released under another STATE, approve again with --from now."
        )


def _take_over(root: Location, new: Task | Collection, old_id: bytes) -> Task | Collection:
    """Ends the predecessor where `new` starts. Each step can be repeated after a crash."""
    candidates = _approved(root, suffix=old_id.hex()[:8])
    old = next((each for each in candidates if each.id == old_id), None)
    if old is None:
        raise InputError(
            f"{new.label} carries on the budget of {old_id.hex()[:8]}, which is not approved in "
            f"{root}.",
            "Check the path. If STATE was lost, first approve that one again, with --from now.",
        )
    check_succession(old, new)
    handover = Handover(new.label, new.id, new.window.start)
    states = [TaskState.open(root, each) for each in load_tasks(old)]
    is_recorded = all((root / each.label / APPROVAL).exists() for each in load_tasks(new))
    if not is_recorded:
        _refuse_rival(old, read_handover(root / old.label) or handover, handover)
        _refuse_overlap(old, states, handover)
    for folder in (root / old.label, *(each.folder for each in states)):
        _refuse_rival(old, offer_handover(folder, handover), handover)
    if not is_recorded:
        # A run writes to its ledger and then looks for a handover before it publishes. We do the
        # reverse, so of a run and an approval that race, at least one sees the other.
        _refuse_overlap(old, states, handover)
    return old


def _refuse_rival(old: Task | Collection, standing: Handover | None, ours: Handover) -> None:
    if standing != ours:
        rival = "another" if standing is None else standing.successor
        raise InputError(
            f"{old.label} has already handed its budget to {rival}.",
            "A budget has one successor. Make the next one from that.",
        )


def _refuse_overlap(old: Task | Collection, states: list[TaskState], handover: Handover) -> None:
    released = [start for each in states for start in Ledger(each).windows()]
    if released and max(released) >= handover.start:
        raise InputError(
            f"{old.label} has already released the window of {times.format_time(max(released))}, "
            f"so its successor cannot start at {times.format_time(handover.start)}.",
            "Make the successor again, with a later --start.",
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
