"""The catalogs of several tasks, for one listing of the reports folder."""

from collections.abc import Iterable, Sequence

from augshuffle.release.catalog import Catalog
from augshuffle.release.catalog_file import CatalogFile
from augshuffle.release.state import TaskState
from augshuffle.release.survey import survey_file
from augshuffle.schemas.report_folder import ReportFile, list_folder
from augshuffle.storage import Location


def open_catalogs(
    states: Sequence[TaskState], folder: Location, now: int
) -> tuple[list[Catalog], list[str]]:
    """Also gives the names that were passed over as writes in progress."""
    # These are loaded first. A rival run may save a file that came after our listing, and that
    # file would seem to be missing.
    saved = [CatalogFile.load(state) for state in states]

    def is_known(file: ReportFile) -> bool:
        return any(file.name in each.files for each in saved)

    files, in_progress = list_folder(folder, is_known)
    pairs = zip(states, saved, strict=True)
    return [Catalog(state, each, folder, files, now) for state, each in pairs], in_progress


def spool_catalog(
    state: TaskState, folder: Location, files: Sequence[ReportFile], now: int
) -> Catalog:
    """A stream's spool deletes its own files, and checks the others itself: none is missed here."""
    saved, names = CatalogFile.load(state), {file.name for file in files}
    saved.files = {name: known for name, known in saved.files.items() if name in names}
    saved.missing, saved.unread = [], []
    return Catalog(state, saved, folder, files, now)


def recall(state: TaskState) -> Catalog:
    """The catalog as the last run left it. Nothing is read, so it needs no reports folder."""
    saved = CatalogFile.load(state)
    saved.unread = [each for each in saved.unread if not each.was_damaged]  # they were not gone
    files = [
        ReportFile(name, known.size, known.modified, False, known.version)
        for name, known in saved.files.items()
    ]
    return Catalog(state, saved, state.folder, files, now=0)


def look_at(states: Sequence[TaskState], folder: Location, now: int) -> list[Catalog]:
    """For `status` and `prune`: new files are read in this process, and nothing is saved."""
    catalogs, _ = open_catalogs(states, folder, now)
    new = {file for catalog in catalogs for file in catalog.to_read(lambda _: False)}
    read_anew(catalogs, folder, new, now)
    return catalogs


def read_anew(
    catalogs: Sequence[Catalog], folder: Location, files: Iterable[ReportFile], now: int
) -> None:
    """Reads each file once, for all the tasks."""
    tasks = [catalog.state.task for catalog in catalogs]
    for file in sorted(files):
        surveys = survey_file(folder, file, tasks, now)
        for catalog, survey in zip(catalogs, surveys, strict=True):
            catalog.record(file.name, survey)
    for catalog in catalogs:
        catalog.settle()
