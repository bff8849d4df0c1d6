"""What each report file holds, so that a run opens only those it needs, and misses none."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import PurePosixPath

import numpy as np

from augshuffle.release.catalog_file import CatalogFile, KnownFile, Sighting, UnreadFile
from augshuffle.release.lateness import count_in_time
from augshuffle.release.ledger import Ledger
from augshuffle.release.prune_notes import pruned_files
from augshuffle.release.state import TaskState
from augshuffle.release.survey import UNREADABLE, Fingerprint, Survey, survey_file, tags
from augshuffle.release.tracing import Places, trace
from augshuffle.schemas.report_folder import ReportFile, is_there, read_file, unseen_by_worker
from augshuffle.storage import Location


class Catalog:
    """One task's view of one listing of the reports folder, beside what the last run saw."""

    def __init__(
        self,
        state: TaskState,
        saved: CatalogFile,
        folder: Location,
        listing: Iterable[ReportFile],
        now: int,
    ) -> None:
        self.state = state
        self.saved = saved
        self.folder = folder
        self.listing = {file.name: file for file in listing}
        self._now = now
        self.files = {name: known for name, known in saved.files.items() if self._is_current(name)}
        """The listed files whose contents are known."""
        self.just_read: set[str] = set()
        self.just_released: set[int] = set()
        """Released by this run. The operator is still to be told what they went without."""
        self.unread = [each for each in saved.unread if not self._is_back(each)]
        self._damaged: list[UnreadFile] = []
        self._traced: dict[Sighting, Places] | None = None

    def _is_current(self, name: str) -> bool:
        known, file = self.saved.files[name], self.listing.get(name)
        early = known.survey.first_early_window
        return file is not None and known.describes(file) and (early is None or early > self._now)

    def _is_back(self, unread: UnreadFile) -> bool:
        """Whether the file is listed again. It was never read, so go by its name, size and time."""
        gone = unread.file
        least_size = 1 if unread.was_damaged else gone.size  # mending may have shortened it
        for file in self.listing.values():
            if file.name == gone.name and file.size >= least_size:
                return True
            same_name = PurePosixPath(file.name).name == PurePosixPath(gone.name).name
            has_grown = gone.is_journal and same_name and file.size > gone.size
            is_alike = file.size == gone.size and (same_name or file.modified == gone.modified)
            if file.name not in self.saved.files and (has_grown or is_alike):
                return True
        return False

    def take_back_mended(self) -> None:
        """Checks the files that were set aside, in case one has been restored from a backup."""
        for name in [name for name, known in self.files.items() if known.survey.damage]:
            [survey] = survey_file(self.folder, self.listing[name], [self.state.task], self._now)
            if not survey.damage:
                del self.files[name]

    def was_set_aside(self, name: str, damage: str) -> bool:
        """Whether the operator has set this file aside, even if it was moved or touched since."""
        here = PurePosixPath(name).name, self.listing[name].size, damage
        return any(
            (PurePosixPath(old).name, known.size, known.survey.damage) == here
            for old, known in self.saved.files.items()
            if known.survey.damage and (old == name or old not in self.listing)
        )

    def to_read(self, is_wanted: Callable[[int], bool]) -> list[ReportFile]:
        """The files that are new, or that hold reports of a wanted window."""
        return [
            file
            for name, file in self.listing.items()
            if name not in self.files or any(map(is_wanted, self.files[name].survey.windows))
        ]

    def record(self, name: str, survey: Survey) -> None:
        self._traced = None
        if survey.vanished:
            self._record_vanished(name)
            return
        file = self.listing[name]
        kept = Survey(damage=survey.damage) if survey.damage else survey
        self.files[name] = KnownFile(
            file.size, file.modified, kept, {}, file.version, file.is_journal
        )
        self.just_read.add(name)

    def record_damaged(self, name: str) -> None:
        """A new file that cannot be read must still be missed, if it is gone by the next run."""
        if name not in self.saved.files and all(each.name != name for each in self.saved.missing):
            self._damaged.append(UnreadFile(self.listing[name], self._now, was_damaged=True))

    def _record_vanished(self, name: str) -> None:
        file = self.listing.pop(name)
        if is_there(self.folder, file):
            raise unseen_by_worker(self.folder, file)
        if self.files.pop(name, None) is None:
            pruned = {(each.name, each.size) for each in pruned_files(self.state.root)}
            if (name, file.size) not in pruned:
                self.unread.append(UnreadFile(file, self._now))

    def inputs(self) -> dict[int, dict[str, int]]:
        """For each window, the files that hold its reports, and how many each holds."""
        inputs: dict[int, dict[str, int]] = {}
        for name, known in sorted(self.files.items()):
            for window_start, count in known.survey.windows.items():
                inputs.setdefault(window_start, {})[name] = count
        return inputs

    def missing(self) -> dict[Sighting, int]:
        """How many reports are gone, of each sighting in a window that may yet be released.

        Call it once the listed files have been read. Any of the others may hold those reports.
        """
        gone = {
            sighting: sighting.fingerprint.reports - sum(places.values())
            for sighting, places in self._trace().items()
            if not self.state.skips(sighting.window_start)
        }
        released = Ledger(self.state).windows() if any(gone.values()) else set()
        released -= self.just_released
        return {each: n for each, n in gone.items() if n and each.window_start not in released}

    def _trace(self) -> dict[Sighting, Places]:
        if self._traced is None:
            sightings: defaultdict[int, list[Sighting]] = defaultdict(list)
            for sighting in self._displaced():
                sightings[sighting.window_start].append(sighting)
            present: dict[int, dict[str, Fingerprint]] = {start: {} for start in sightings}
            for name, known in self.files.items():
                for start in known.survey.fingerprints.keys() & sightings.keys():
                    present[start][name] = known.survey.fingerprints[start]
            released = Ledger(self.state).windows() if sightings else set()
            journals = {name for name, known in self.saved.files.items() if known.is_journal}
            changed, self._traced = self._changed(), {}
            for start, some in sightings.items():
                search = partial(self._search, start, start in released)
                self._traced |= trace(some, present[start], changed, journals, search)
        return self._traced

    def _changed(self) -> set[str]:
        """The files that are new, or whose counts differ from those that were saved."""
        saved = self.saved.files
        return {
            name
            for name in self.just_read & self.files.keys()
            if name not in saved or saved[name].survey.windows != self.files[name].survey.windows
        }

    def _displaced(self) -> Iterator[Sighting]:
        """What earlier runs saw in files that are gone, or that have been read again since."""
        sightings = [
            Sighting(name, window_start, fingerprint)
            for name, known in self.saved.files.items()
            if self.files.get(name) is not known
            for window_start, fingerprint in known.survey.fingerprints.items()
        ]
        for sighting in dict.fromkeys(self.saved.missing + sightings):
            now_there = self.files.get(sighting.name)
            if not (now_there and now_there.survey.damage):  # the operator has set it aside
                yield sighting

    def _search(
        self, window_start: int, is_released: bool, name: str, wanted: set[int]
    ) -> set[int]:
        """Which of the `wanted` tags the file's reports of this window have."""
        found: set[int] = set()
        if is_released and name not in self.just_read:
            return found  # old files are deleted all the time, and that must cost no reading
        task, sought = self.state.task, np.array(list(wanted), np.uint64)
        address = task.id, window_start, task.public_key.ciphertext_bytes
        with suppress(*UNREADABLE):
            for block in read_file(self.folder, self.listing[name]):
                if (block.task_id, block.window_start, block.width) == address:
                    found.update(sought[np.isin(sought, tags(block))].tolist())
        return found

    def settle(self) -> None:
        """Works out how many of each file's reports were released, and so how many are late."""
        count_in_time(self.state, self.files, self.saved.files, self._trace())

    def save(self, held: Mapping[int, str], checked_through: int, *, skip_missing: bool) -> None:
        """With `skip_missing`, what is missing now is forgotten, and holds nothing back again."""
        missing, unread = ([], []) if skip_missing else (list(self.missing()), self.unread)
        through = max(checked_through, self.saved.checked_through)
        current = CatalogFile(self.files, missing, unread + self._damaged, dict(held), through)
        current.save(self.state, self.saved)
