"""The soak's own record of what happened, which it never takes from augshuffle's accounts."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple


class Acknowledged(NamedTuple):
    """`serve` answered 200 for these reports, or `encrypt` exited with status 0."""

    ciphertexts: list[bytes]
    items: list[int]
    """What they must open to, in any order."""
    in_time: bool
    """Their window was not yet due. If it was, they may be either counted or late."""


@dataclass
class Record:
    """Of one task."""

    acknowledged: defaultdict[int, list[Acknowledged]] = field(
        default_factory=lambda: defaultdict(list)
    )
    """By window."""
    offered: set[tuple[str, str]] = field(default_factory=set)
    """The path and hash of every file that any command set about storing in BATCHES."""


@dataclass
class Tally:
    """Of all the tasks on one store."""

    figures: Counter[str] = field(default_factory=Counter)
    kills: Counter[str] = field(default_factory=Counter)
    """By command."""
    violations: list[tuple[str, str]] = field(default_factory=list)
    """The check that failed, and how."""
