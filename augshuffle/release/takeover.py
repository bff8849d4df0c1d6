"""Passing a budget to a successor, after checking against STATE that none of it is spent twice."""

from augshuffle import times
from augshuffle.errors import InputError
from augshuffle.release.ledger import Ledger
from augshuffle.release.state import APPROVAL, TaskState
from augshuffle.release.succession import Handover, offer_handover, read_handover
from augshuffle.storage import Location
from augshuffle.task import Collection, Task, load_tasks
from augshuffle.task.accounting import check_succession


def take_over(
    root: Location, old: Task | Collection, new: Task | Collection, not_before: int | None
) -> list[str]:
    """Ends `old` where `new` starts, and gives warnings. It can be repeated after a crash."""
    check_succession(old, new)
    handover, warnings = Handover(new.label, new.id, new.window.start), []
    states = [TaskState.open(root, each) for each in load_tasks(old)]
    is_recorded = all((root / each.label / APPROVAL).exists() for each in load_tasks(new))
    if not is_recorded:
        _refuse_rival(old, read_handover(root / old.label) or handover, handover)
        _refuse_overlap(old, states, handover)
        warnings = _check_skipped_windows(old, states, handover, not_before)
    for folder in (root / old.label, *(each.folder for each in states)):
        _refuse_rival(old, offer_handover(folder, handover), handover)
    if not is_recorded:
        # A run writes to its ledger and then looks for a handover before it publishes. We do the
        # reverse, so of a run and an approval that race, at least one sees the other.
        _refuse_overlap(old, states, handover)
    return warnings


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


def _check_skipped_windows(
    old: Task | Collection, states: list[TaskState], handover: Handover, not_before: int | None
) -> list[str]:
    """A ledger that was lost may have released the windows that `approve --from` skipped.

    Only the operator can know that it was this successor that released them, and not `old`.
    """
    schedule = old.window
    skipped_until = max(each.first_window for each in states)
    last_in_doubt = min(skipped_until - schedule.seconds, schedule.window_at(times.now()))
    if last_in_doubt < handover.start:
        return []
    doubt = (
        f"{handover.successor} starts at {times.format_time(handover.start)}, in a window that "
        f"{old.label} may have released under a STATE that was lost."
    )
    if not_before is None or not_before <= last_in_doubt:
        raise InputError(
            doubt,
            "Make the successor again, with a later --start. Only if this very one was approved "
            "before the loss, approve it with --from now.",
        )
    return [f"{doubt} The budget holds only if this very successor was approved before the loss."]
