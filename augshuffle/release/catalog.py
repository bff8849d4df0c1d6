"""What is known of each report file, so that a run opens only those that it needs.

If it is lost, every file is read again, and damaged ones must be set aside again.
"""

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Self

from augshuffle.documents import Fields, read_json, to_json
from augshuffle.release.ledger import Ledger
from augshuffle.release.state import TaskState
from augshuffle.release.survey import Survey, counts_by_window
from augshuffle.schemas.report_folder import ReportFile, list_report_files, split
from augshuffle.storage import Location

_CATALOG_FORMAT = 1


@dataclass
class KnownFile:
    size: int
    modified: float
    survey: Survey
    """A damaged file is here only once it is set aside, and then counts as holding nothing."""
    in_time: dict[int, int] = field(default_factory=dict)
    """For each closed window, how many of these reports its release took. The rest are late."""


class Catalog:
    """The entries for the files of one listing. Those that are gone or have changed are dropped.

    With no listing, it has all that was last saved.
    """

    def __init__(self, state: TaskState, listing: Iterable[ReportFile] | None, now: int) -> None:
        self._state = state
        self._location = state.folder / "catalog.json"
        self._listing = {file.name: file for file in listing or ()}
        self._saved = b""
        self.files: dict[str, KnownFile] = {}
        self.unsaved: set[str] = set()
        with suppress(FileNotFoundError, ValueError, TypeError):
            self._saved = self._location.read()
            entries = read_json(self._saved, _CATALOG_FORMAT).take("files", dict)
            known = {name: _known_file(Fields(entry)) for name, entry in entries.items()}
            self.files = {
                name: entry
                for name, entry in known.items()
                if listing is None or self._holds(name, entry, now)
            }

    @classmethod
    def of_folder(
        cls, state: TaskState, folder: Location, now: int, listing: list[ReportFile] | None = None
    ) -> Self:
        """For looking only: new files are read in this process, and damage is not set aside."""
        catalog = cls(state, list_report_files(folder) if listing is None else listing, now)
        for file in catalog.to_read(lambda _: False):
            catalog.record(file.name, catalog._survey(folder, file, now))
        return catalog

    def take_back_mended(self, folder: Location, now: int) -> None:
        """A file that is restored from a backup may have the size and time of the damaged one."""
        for name in [name for name, known in self.files.items() if known.survey.damage]:
            if not self._survey(folder, self._listing[name], now).damage:
                del self.files[name]

    def _survey(self, folder: Location, file: ReportFile, now: int) -> Survey:
        survey = Survey()
        for part in split(folder, file):
            deque(survey.read(folder, part, self._state.task, now), maxlen=0)
        return survey

    def _holds(self, name: str, known: KnownFile, now: int) -> bool:
        file, early = self._listing.get(name), known.survey.first_early_window
        unchanged = file is not None and (file.size, file.modified) == (known.size, known.modified)
        return unchanged and (early is None or early > now)

    def to_read(self, is_wanted: Callable[[int], bool]) -> list[ReportFile]:
        """The files that are new, or that hold reports of a wanted window."""
        return [
            file
            for name, file in self._listing.items()
            if name not in self.files or any(map(is_wanted, self.files[name].survey.windows))
        ]

    def record(self, name: str, survey: Survey) -> None:
        file = self._listing[name]
        kept = Survey(damage=survey.damage) if survey.damage else survey
        self.files[name] = KnownFile(file.size, file.modified, kept)
        self.unsaved.add(name)

    def inputs(self) -> dict[int, dict[str, int]]:
        """For each window, the files that hold its reports, and how many each holds."""
        inputs: dict[int, dict[str, int]] = {}
        for name, known in sorted(self.files.items()):
            for window_start, count in known.survey.windows.items():
                inputs.setdefault(window_start, {})[name] = count
        return inputs

    def settle(self) -> None:
        """Works out `in_time` for the windows that have closed since a file was last seen."""
        ledger = Ledger(self._state)
        released, release_of = ledger.windows(), cache(ledger.__getitem__)
        for name, known in self.files.items():
            for window_start in known.survey.windows.keys() - known.in_time.keys():
                if window_start in released:
                    taken = release_of(window_start).inputs.get(name, 0)
                    known.in_time[window_start] = min(taken, known.survey.windows[window_start])
                elif window_start < self._state.first_window:
                    known.in_time[window_start] = 0

    def save(self) -> None:
        entries = {
            name: vars(known) | {"survey": known.survey.document()}
            for name, known in sorted(self.files.items())
        }
        if (document := to_json({"files": entries}, _CATALOG_FORMAT)) != self._saved:
            self._location.write(document)


def _known_file(fields: Fields) -> KnownFile:
    return KnownFile(
        fields.take("size", int),
        fields.take("modified", float),
        Survey.from_fields(fields.table("survey")),
        counts_by_window(fields.take("in_time", dict)),
    )
