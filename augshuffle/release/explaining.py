"""What a run tells the operator beside the windows that it released."""

from collections.abc import Iterator, Sequence

from augshuffle import times
from augshuffle.release.catalog import Catalog
from augshuffle.release.missing import describe_missing, missing_files
from augshuffle.release.state import TaskState
from augshuffle.release.summary import ShuffleSummary
from augshuffle.text import count


def explain_input(summary: ShuffleSummary, catalogs: Sequence[Catalog], skip_missing: bool) -> None:
    """Names each damaged or missing file once, however many tasks it concerns."""
    summary.damaged = list(dict.fromkeys(summary.damaged))
    summary.problems += [
        f"The report file {catalogs[0].folder / file.name} is damaged, so the windows that may "
        f"need it are held. {file.cause} Restore or mend it, or go on without it with "
        "--skip-damaged."
        for file in summary.damaged
        if not file.set_aside
    ]
    summary.missing = missing_files(catalogs, set_aside=skip_missing)
    if sentences := describe_missing(summary.missing):
        if skip_missing:
            summary.warnings += [f"{each} Going on without it." for each in sentences]
            return
        sentences[-1] += (
            f" Each window that may lack reports is held. Check that {catalogs[0].folder} is the "
            "right folder and is mounted, and restore what is missing, or go on without it with "
            "--skip-missing."
        )
        summary.problems += sentences


def below_usual(state: TaskState, window_start: int, reports: int, usual: int) -> str:
    return (
        f"{_name(state, window_start)} is held by --hold-below: it has {count(reports, 'report')}, "
        f"and comparable windows had {usual:,}. Load the rest of its reports. If there are no "
        "more, run once without --hold-below."
    )


def lost_ledger(state: TaskState, unrecorded: set[int]) -> str:
    return (
        f"The output already has window {times.window_label(max(unrecorded))} of "
        f"{state.task.label}, and the ledger does not, so the state folder is lost, restored or "
        "the wrong one. Check --state; after a loss, run approve --from now."
    )


def closed_early(state: TaskState, released: Sequence[int], now: int) -> Iterator[str]:
    for start in released:
        if now < (due := state.task.window.due_at(start)):
            yield (
                f"--until lies in the future, and closes {_name(state, start)}, which takes "
                f"reports until {times.format_time(due)}. Those still to come will be late."
            )


def past_the_end(catalog: Catalog, now: int) -> Iterator[str]:
    state = catalog.state
    if state.end is None or now < state.end:
        return
    reports = sum(
        known.survey.past_end + sum(n for at, n in known.survey.windows.items() if at >= state.end)
        for known in catalog.files.values()
    )
    if reports or not state.handover:
        dropped = f" That leaves out {count(reports, 'report')}." if reports else ""
        yield (
            f"Task {state.task.label} ended at {times.format_time(state.end)}. Its budget covers "
            f"no later window, so none is released.{dropped}"
        )


def _name(state: TaskState, window_start: int) -> str:
    return f"{state.task.label}/{times.window_label(window_start)}"
