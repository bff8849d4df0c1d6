"""What one run of the shuffler is asked to do."""

from dataclasses import dataclass, field

from augshuffle import times
from augshuffle.errors import InputError
from augshuffle.pipelines.execution import Execution
from augshuffle.pipelines.outlets import Outlet
from augshuffle.storage import Location
from augshuffle.task import Schedule


@dataclass(frozen=True)
class ShuffleRequest:
    reports: Location
    outlet: Outlet
    execution: Execution
    until: int | None = None
    flush: bool = False
    dry_run: bool = False
    skip_damaged: bool = False
    skip_missing: bool = False
    hold_below: float | None = None
    now: int = field(default_factory=lambda: times.now())
    """Taken before the files are listed, so the listing has every report that came before it."""

    def __post_init__(self) -> None:
        if self.hold_below is not None and not 0 <= self.hold_below <= 100:
            raise InputError(f"--hold-below is a percentage from 0 to 100, not {self.hold_below}.")

    def last_due(self, schedule: Schedule) -> int:
        """The start of the latest window that this run may release."""
        until = self.now if self.until is None else self.until
        last = schedule.window_at(until) if self.flush else schedule.last_due(until)
        return min(last, schedule.window_at(self.now))
