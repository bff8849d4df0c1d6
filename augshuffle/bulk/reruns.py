"""Noticing that an input was encrypted before, or that a name is reused for other data.

Only public facts are compared: the number of reports for each task and window. A hash of the
input would tell more, but whoever can read REPORTS could test guesses of the values against it.
"""

from collections import Counter
from contextlib import suppress

from augshuffle.avro.container import ContainerReader
from augshuffle.errors import AugshuffleError, InputError, reading
from augshuffle.schemas.reports import read_report_blocks
from augshuffle.storage import LocalLocation, Location
from augshuffle.text import count
from augshuffle.times import format_time

Tally = Counter[tuple[bytes, int]]
"""Reports by task id and window."""

_FILES_COMPARED = 5


def check_same_data(file: Location, tally: Tally, *, compare_windows: bool) -> None:
    """Without stated times, a rerun on a later day has another window, and is still a rerun."""
    with reading("report file", file):
        stored = _tally_of(file)
    if {task for task, _ in stored} != {task for task, _ in tally}:
        difference = "reports for another task"
    elif stored.total() != tally.total():
        difference = f"{count(stored.total(), 'report')}, and this input makes {tally.total():,}"
    elif compare_windows and stored != tally:
        window = min(window for _, window in (stored - tally) + (tally - stored))
        difference = f"another number of reports for the window {format_time(window)}"
    else:
        return
    raise InputError(
        f"{file} is there already, and holds other data: it has {difference}.",
        "Nothing was written. If this input is all new, give it another --name. If it is the old "
        "one with more rows, encrypt only those, or the others would count twice.",
    )


def changed_since(file: Location, inputs: list[Location]) -> Location | None:
    """An input that was saved after the report file was written, where that can be seen."""
    if not isinstance(file, LocalLocation):
        return None
    written = file.path.stat().st_mtime
    local = (one for one in inputs if isinstance(one, LocalLocation) and one.exists())
    return next((one for one in local if one.path.stat().st_mtime > written), None)


def twin_of(reports: Location, name: str, size: int, tally: Tally) -> Location | None:
    """Another recent file with the same number of reports for every task and window."""
    with suppress(AugshuffleError, OSError):  # a writer may have no right to list or read
        same_size = [one for one in reports.files() if one.size == size and one.name != name]
        same_size.sort(key=lambda one: one.modified)
        for one in same_size[-_FILES_COMPARED:]:
            if _tally_of(reports / one.name) == tally:
                return reports / one.name
    return None


def _tally_of(file: Location) -> Tally:
    tally: Tally = Counter()
    with file.open() as stream:
        for block in read_report_blocks(ContainerReader(stream)):
            tally[block.task_id, block.window_start] += len(block)
    return tally
