"""What a run tells the shuffler's operator. No figure here depends on the noise."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Self

from augshuffle.release.catalog import Catalog
from augshuffle.release.missing import MissingFile


class Hold(StrEnum):
    """Why a window that has reports was not released."""

    OPEN = "open"
    """Its end plus the grace has not passed."""
    TOO_FEW = "too_few_reports"
    DAMAGED_INPUT = "damaged_input"
    """A file that cannot be read may hold some of its reports."""
    MISSING_INPUT = "missing_input"
    """Some of its reports may be gone: a file is missing or shorter, or a broker deleted them."""
    BELOW_USUAL = "below_usual"
    """Its n is under `hold_below` percent of that of comparable windows."""
    NOT_IN_LEDGER = "published_but_not_in_ledger"
    """The output has it already, so the ledger is not the one that released it."""
    RUNNER_FAULT = "runner_fault"
    """A streaming runner lost some of its records, or closed it before it began."""
    UNDELIVERABLE = "undeliverable"
    """A stream has committed it, and cannot publish it."""


@dataclass(frozen=True)
class CountedWindow:
    task: str
    window_start: int
    reports: int


@dataclass(frozen=True)
class HeldWindow(CountedWindow):
    reason: Hold


@dataclass(frozen=True)
class DamagedFile:
    name: str
    cause: str
    set_aside: bool


@dataclass(frozen=True)
class Account:
    """Where every record in the readable report files went. The rest add up to `total`."""

    total: int = 0
    accepted: int = 0
    """Distinct reports in the windows that this run released: the sum of their n."""
    duplicate: int = 0
    pending: int = 0
    released_before: int = 0
    late: int = 0
    early: int = 0
    wrong_task: int = 0
    wrong_window: int = 0
    malformed: int = 0

    @classmethod
    def of(cls, tasks: Sequence[tuple[Catalog, Mapping[int, int]]]) -> Self:
        """From each task's settled catalog, with the n of each window that this run released."""
        counts: Counter[str] = Counter()
        for catalog, accepted in tasks:
            counts["accepted"] += sum(accepted.values())
            counts["duplicate"] -= sum(accepted.values())
            for known in catalog.files.values():
                counts.update(known.survey.rejected)
                for window_start, count in known.survey.windows.items():
                    if window_start in accepted:
                        counts["duplicate"] += count
                    elif window_start in known.in_time:
                        counts["released_before"] += known.in_time[window_start]
                        counts["late"] += count - known.in_time[window_start]
                    else:
                        counts["pending"] += count
        surveys = {name: known.survey for each, _ in tasks for name, known in each.files.items()}
        counts["malformed"] += sum(survey.unaddressed for survey in surveys.values())
        total = sum(survey.records for survey in surveys.values())
        counts["wrong_task"] = total - counts.total()
        return cls(total, **counts)


@dataclass
class ShuffleSummary:
    dry_run: bool = False
    released: list[CountedWindow] = field(default_factory=list)
    """In a dry run, the windows that would be released."""
    republished: list[CountedWindow] = field(default_factory=list)
    """Committed by another run, and delivered by this one, with the same bytes."""
    held_back: list[HeldWindow] = field(default_factory=list)
    damaged: list[DamagedFile] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Faults that the operator must mend. The run released all that they did not affect."""
    account: Account = Account()
    engines: list[str] = field(default_factory=list)
    """The encryption engines that the workers used."""
    missing: list[MissingFile] = field(default_factory=list)
    in_progress: int = 0
    """Files that were passed over because their names mark a write in progress."""
    warnings: list[str] = field(default_factory=list)
