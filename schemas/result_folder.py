"""Finding the results in a folder."""

from typing import NamedTuple

from augshuffle.errors import InputError
from augshuffle.schemas.counts import COUNTS
from augshuffle.schemas.results import HISTOGRAM, SUMMARY
from augshuffle.storage import Location, locate

REMAKE = "Delete the window's summary.json and run collect again, which remakes it from its batch."


class ResultFolder(NamedTuple):
    """One finished window."""

    location: Location
    has_counts: bool
    """The first release stored no raw counts."""


class Found(NamedTuple):
    finished: list[ResultFolder]
    """The newest of each task first."""
    unfinished: list[Location]
    """Windows' folders that have a histogram and no summary yet."""


def find_results(results: Location) -> Found:
    """`results` is a summary.json, or a folder with some at any depth."""
    if str(results).endswith(f"/{SUMMARY}"):
        folder = locate(str(results).removesuffix(SUMMARY))
        return Found([ResultFolder(folder, (folder / COUNTS).exists())], [])
    hint = "Give the folder that collect or run wrote to, or a task's or window's folder in it."
    if not results.is_folder():
        fault = "is a file, not a folder" if results.exists() else "does not exist"
        raise InputError(f"The results folder {results} {fault}.", hint)
    paths = [entry.name.rpartition("/") for entry in results.files()]
    finished, begun, counted = (
        {folder for folder, _, name in paths if name == wanted}
        for wanted in (SUMMARY, HISTOGRAM, COUNTS)
    )
    if not finished:
        raise InputError(f"There are no results in {results}: it holds no {SUMMARY}.", hint)

    def below(folder: str) -> Location:
        return results / folder if folder else results

    return Found(
        [ResultFolder(below(each), each in counted) for each in sorted(finished, reverse=True)],
        [below(each) for each in sorted(begun - finished)],
    )
