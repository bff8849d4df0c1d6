"""What one report file holds, as one task sees it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from augshuffle.documents import Fields
from augshuffle.errors import AugshuffleError, DamagedFileError
from augshuffle.reports.blocks import ReportBlock
from augshuffle.schemas.report_folder import (
    Part,
    ReportFile,
    VanishedFileError,
    read_file,
    read_part,
)
from augshuffle.storage import Location
from augshuffle.task import Rejection, Task

UNREADABLE = (DamagedFileError, VanishedFileError)

_WINDOWS_AHEAD = 100
_TAG_BYTES = 8


class Fingerprint(NamedTuple):
    """Recognises one file's reports of one window, wherever they are moved to.

    Beside their number it has two of them: those with the lowest and the highest `tags`.
    Catalogs from before fingerprints have the number only.
    """

    reports: int
    lowest: int | None = None
    highest: int | None = None

    def joined(self, other: "Fingerprint") -> "Fingerprint":
        known = [tag for tag in (*self[1:], *other[1:]) if tag is not None]
        return Fingerprint(self.reports + other.reports, min(known), max(known))


def tags(block: ReportBlock) -> np.typing.NDArray[np.uint64]:
    """The last bytes of each ciphertext, which look random in every suite."""
    return np.ascontiguousarray(block.ciphertexts[:, -_TAG_BYTES:]).view("<u8")[:, 0]


@dataclass
class Survey:
    """Windows far in the future are only counted, so that a hostile file cannot make it large."""

    records: int = 0
    unaddressed: int = 0
    """Records with no usable task id, which are malformed for every task."""
    windows: Counter[int] = field(default_factory=Counter)
    """Valid reports, duplicates included, for each window that has begun."""
    rejected: Counter[str] = field(default_factory=Counter)
    """The task's other reports, by reason."""
    first_early_window: int | None = None
    """When this window begins, the survey is out of date."""
    damage: str = ""
    fingerprints: dict[int, Fingerprint] = field(default_factory=dict)
    """For each window that has begun or is about to."""
    past_end: int = 0
    """How many of the rejected reports are for a time after the task's last window."""
    vanished: bool = False
    """The file was listed, and then was not there to be read. `damage` says so too."""

    def read(self, folder: Location, part: Part, task: Task, now: int) -> Iterator[ReportBlock]:
        """Counts a part's blocks as it yields them. If the rest cannot be read, it notes why."""
        try:
            for block in read_part(folder, part):
                self.count(block, task, now)
                yield block
        except UNREADABLE as error:
            self.note(error)

    def note(self, error: AugshuffleError) -> None:
        self.vanished |= isinstance(error, VanishedFileError)
        self.damage = self.damage or error.cause

    def count(self, block: ReportBlock, task: Task, now: int) -> None:
        start, schedule = block.window_start, task.window
        self.records += len(block)
        if block.task_id != task.id:
            self.unaddressed += len(block) * (len(block.task_id) != len(task.id))
            return
        if reason := task.rejection(block.task_id, start, block.width):
            self.rejected[reason] += len(block)
            if schedule.has_ended(start) and start <= now:
                self.past_end += len(block)
            return
        if start > now:
            self.rejected[Rejection.EARLY] += len(block)
            self._note_early(start)
        else:
            self.windows[start] += len(block)
        if len(block) and start <= now + _WINDOWS_AHEAD * schedule.seconds:
            found = tags(block)
            self._add(start, Fingerprint(len(block), int(found.min()), int(found.max())))

    def absorb(self, other: Self) -> None:
        """Adds the survey of another part of the same file."""
        self.records += other.records
        self.unaddressed += other.unaddressed
        self.past_end += other.past_end
        self.windows.update(other.windows)
        self.rejected.update(other.rejected)
        self.damage = self.damage or other.damage
        self.vanished |= other.vanished
        if other.first_early_window is not None:
            self._note_early(other.first_early_window)
        for window_start, fingerprint in other.fingerprints.items():
            self._add(window_start, fingerprint)

    def _add(self, window_start: int, fingerprint: Fingerprint) -> None:
        so_far = self.fingerprints.get(window_start)
        self.fingerprints[window_start] = so_far.joined(fingerprint) if so_far else fingerprint

    def _note_early(self, window_start: int) -> None:
        self.first_early_window = min(window_start, self.first_early_window or window_start)

    def document(self) -> dict[str, Any]:
        # As text, a fingerprint takes one line of the catalog, and JSON cannot round its tags.
        fingerprints = {start: to_text(each) for start, each in self.fingerprints.items()}
        fields = {key: value for key, value in vars(self).items() if value is not None}
        return fields | {"fingerprints": fingerprints}

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        windows = counts_by_window(fields.take("windows", dict))
        texts = fields.take_optional("fingerprints", dict) or windows
        return cls(
            fields.take("records", int),
            fields.take("unaddressed", int),
            Counter(windows),
            Counter(fields.take("rejected", dict)),
            fields.take_optional("first_early_window", int),
            fields.take("damage", str),
            {int(start): from_text(str(text)) for start, text in texts.items()},
            fields.take_optional("past_end", int) or 0,
            fields.take_optional("vanished", bool) or False,
        )


def survey_file(
    folder: Location, file: ReportFile, tasks: Sequence[Task], now: int
) -> list[Survey]:
    """Reads a file in this process, once for all the tasks."""
    surveys = [Survey() for _ in tasks]
    try:
        for block in read_file(folder, file):
            for survey, task in zip(surveys, tasks, strict=True):
                survey.count(block, task, now)
    except UNREADABLE as error:
        for survey in surveys:
            survey.note(error)
    return surveys


def to_text(fingerprint: Fingerprint) -> str:
    return " ".join(str(number) for number in fingerprint if number is not None)


def from_text(text: str) -> Fingerprint:
    return Fingerprint(*map(int, text.split(" ")))


def counts_by_window(table: dict[str, int]) -> dict[int, int]:
    """Reads a table that JSON has stored with its keys as text."""
    return {int(window_start): int(count) for window_start, count in table.items()}
