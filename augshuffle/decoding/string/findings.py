"""What a search found. It is stored with a window's result, so that no query searches again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from augshuffle.decoding.contract import Memo
from augshuffle.errors import InputError


@dataclass(frozen=True)
class Findings:
    thresholds: dict[bytes, int]
    """For each string, the reports with which it would have been found half of the time."""
    reports_needed: int
    """The same, for a typical string."""
    typical_length: int

    def memo(self) -> Memo:
        """Strings are in hexadecimal, as they need not be valid UTF-8."""
        return {
            "strings": [[spelling.hex(), needed] for spelling, needed in self.thresholds.items()],
            "reports_needed": self.reports_needed,
            "typical_length": self.typical_length,
        }

    @classmethod
    def from_memo(cls, memo: Memo) -> Self:
        try:
            thresholds = {bytes.fromhex(text): int(needed) for text, needed in memo["strings"]}
            return cls(thresholds, int(memo["reports_needed"]), int(memo["typical_length"]))
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(
                "A result's list of found strings is damaged.",
                "Delete that window's result, and run collect again.",
            ) from None


def shown(spelling: bytes) -> str:
    r"""Only a fake client sends bytes that are not UTF-8. They appear as escapes like \xff."""
    return spelling.decode(errors="backslashreplace")


def strings_in(memo: Memo) -> list[str]:
    """The items that a window's own search found. One is new if no earlier window has it."""
    return [shown(spelling) for spelling in Findings.from_memo(memo).thresholds]


def latest_strings(memos: Sequence[Memo], most: int) -> list[bytes]:
    """Those of the last memo first. A memo is empty if the metric then had another type."""
    latest: dict[bytes, int] = {}
    for memo in filter(None, reversed(memos)):
        if len(latest) >= most:
            break
        latest |= Findings.from_memo(memo).thresholds
    return list(latest)[:most]
