"""What `encrypt` tells its caller. None of it is written to REPORTS."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from augshuffle import times as clock
from augshuffle.crypto.engine import Engine
from augshuffle.crypto.rows import Integers
from augshuffle.task import Schedule
from augshuffle.times import format_time

_EXAMPLES_TRACKED = 10_000
_DAY = 86_400
_LONG_GAP = 100


class Misfits:
    """Values that their cell does not hold whole, by metric or dimension, and then by reason."""

    def __init__(self) -> None:
        self.counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.examples: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)

    def add(self, name: str, reason: str, count: int, example: object) -> None:
        self.counts[name][reason] += count
        if isinstance(example, str):
            examples = self.examples[name, reason]
            examples[example[:60]] += count
            if len(examples) > 2 * _EXAMPLES_TRACKED:
                self.examples[name, reason] = Counter(dict(examples.most_common(_EXAMPLES_TRACKED)))


class TimeSpan:
    """The times that the input covers."""

    def __init__(self) -> None:
        self.earliest = 2**62
        self._latest = self._latest_past = 0
        self._rows = 0
        self._step = _DAY
        """How finely times are given. A date with no clock stands for its whole day."""

    @property
    def latest(self) -> int:
        """Times in the future count only if there are no others.

        Otherwise one row from a wrong clock would make a log that was cut short seem whole.
        """
        return self._latest_past or self._latest

    def add(self, times: Integers) -> None:
        self._rows += len(times)
        self.earliest = min(self.earliest, int(times.min()))
        self._latest = max(self._latest, int(times.max()))
        self._latest_past = int(times.max(where=times <= clock.now(), initial=self._latest_past))
        self._step = math.gcd(self._step, int(np.gcd.reduce(times)))

    def partial_windows(self, schedule: Schedule) -> list[int]:
        """The first and the last window, if the input begins late or ends early in them.

        A gap counts if it is over 1% of a window, or far longer than the usual gap between rows.
        """
        usual_gap = (self.latest - self.earliest) / self._rows
        allowed = min(schedule.seconds / 100, _LONG_GAP * usual_gap)
        first, last = schedule.window_at(self.earliest), schedule.window_at(self.latest)
        gaps = [
            (first, self.earliest - first),
            (last, last + schedule.seconds - self.latest - self._step),
        ]
        return sorted({window for window, gap in gaps if gap > allowed})


@dataclass
class EncryptSummary:
    file: str
    engine: Engine
    written: bool = True
    """False if a file of the given name was there already."""
    rows: int = 0
    dropped: int = 0
    """Rows that were left out because their person has another in the same window."""
    reports: int = 0
    """For all metrics together."""
    windows: Counter[int] = field(default_factory=Counter)
    """Reports by their window's start, in Unix seconds."""
    partial_windows: list[str] = field(default_factory=list)
    """The starts of the windows that the input covers only in part."""
    off_list: int = 0
    notes: list[str] = field(default_factory=list)
    """What was inferred about the input."""
    warnings: list[str] = field(default_factory=list)
    """They may quote values, so keep them out of shared logs."""
    misfits: Misfits = field(default_factory=Misfits, repr=False)
    span: TimeSpan = field(default_factory=TimeSpan, repr=False)

    @property
    def earliest_time(self) -> str:
        return format_time(self.span.earliest)

    @property
    def latest_time(self) -> str:
        """In ISO 8601. Given to `shuffle` as `until`, it releases no window that may be short."""
        return format_time(self.span.latest)

    def document(self) -> dict[str, Any]:
        """For scripts. It leaves out the warnings, which may quote values."""
        facts = {key: fact for key, fact in vars(self).items() if key not in ("warnings", "span")}
        return facts | {
            "misfits": dict(self.misfits.counts),
            "earliest_time": self.earliest_time,
            "latest_time": self.latest_time,
        }
