"""catalog.json: what the last run knew of the report files, and what it held back.

If it is lost, every file is read again, and a file that went missing meanwhile is not noticed.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from augshuffle.documents import Fields, read_json, to_json
from augshuffle.release.state import TaskState
from augshuffle.release.survey import Fingerprint, Survey, counts_by_window, from_text, to_text
from augshuffle.schemas.report_folder import ReportFile
from augshuffle.task import Rejection

_CATALOG_FORMAT = 1
_NAME = "catalog.json"


@dataclass
class KnownFile:
    size: int
    modified: float
    survey: Survey
    """A damaged file is here only once it is set aside, and then counts as holding nothing."""
    in_time: dict[int, int] = field(default_factory=dict)
    """For each closed window, how many of these reports its release took. The rest are late."""
    version: str = ""
    is_journal: bool = False

    def describes(self, file: ReportFile) -> bool:
        same_version = self.version in ("", file.version)  # older catalogs have none
        return same_version and (file.size, file.modified) == (self.size, self.modified)

    def late(self) -> dict[int, int]:
        """For each closed window, its reports that were not released."""
        left = {start: self.survey.windows[start] - taken for start, taken in self.in_time.items()}
        return {start: count for start, count in left.items() if count > 0}


class Sighting(NamedTuple):
    """A run saw these reports of this window in this file."""

    name: str
    window_start: int
    fingerprint: Fingerprint


class UnreadFile(NamedTuple):
    """It was listed and never read whole, so it may belong to any window begun by `listed_at`."""

    file: ReportFile
    listed_at: int
    was_damaged: bool = False


@dataclass
class CatalogFile:
    files: dict[str, KnownFile] = field(default_factory=dict)
    missing: list[Sighting] = field(default_factory=list)
    """Reports of unreleased windows that are no longer found."""
    unread: list[UnreadFile] = field(default_factory=list)
    held: dict[int, str] = field(default_factory=dict)
    """The reason for each due window that the last run held back."""
    checked_through: int = -1
    """A run has dealt with every window up to this one. Those with no reports were empty."""
    stored: bytes = b""

    @classmethod
    def load(cls, state: TaskState) -> Self:
        with suppress(FileNotFoundError, ValueError, TypeError):
            stored = (state.folder / _NAME).read()
            fields = read_json(stored, _CATALOG_FORMAT)
            missing = fields.take_optional("missing", list) or []
            unread = fields.take_optional("unread", list) or []
            held = fields.take_optional("held", dict) or {}
            return cls(
                {name: _known_file(entry) for name, entry in fields.take("files", dict).items()},
                [Sighting(name, start, from_text(str(text))) for name, start, text in missing],
                [UnreadFile(ReportFile(*file), *rest) for file, *rest in unread],
                {int(start): reason for start, reason in held.items()},
                fields.take("checked_through", int) if "checked_through" in fields else -1,
                stored,
            )
        return cls()

    def save(self, state: TaskState, previous: Self) -> None:
        document = {
            "files": {
                name: vars(known) | {"survey": known.survey.document()}
                for name, known in sorted(self.files.items())
            },
            "missing": [[name, start, to_text(found)] for name, start, found in self.missing],
            "unread": self.unread,
            "held": self.held,
            "checked_through": self.checked_through,
        }
        if (stored := to_json(document, _CATALOG_FORMAT)) != previous.stored:
            (state.folder / _NAME).write(stored)


def _known_file(entry: dict[str, Any]) -> KnownFile:
    fields = Fields(entry)
    known = KnownFile(
        fields.take("size", int),
        fields.take("modified", float),
        Survey.from_fields(fields.table("survey")),
        counts_by_window(fields.take("in_time", dict)),
        fields.take_optional("version", str) or "",
        fields.take_optional("is_journal", bool) or False,
    )
    # The first release read timestamps as seconds, and so as wrong windows. Read the file again.
    if "version" not in entry and known.survey.rejected[Rejection.WRONG_WINDOW]:
        known.version = "outdated"
    return known
