"""When a task's windows begin and fall due. Times are Unix seconds."""

from dataclasses import dataclass

from augshuffle.errors import InputError

MAX_WINDOWS = 1_000_000
_YEAR = 366 * 86_400
_YEAR_9000 = 221_845_392_000


@dataclass(frozen=True)
class Schedule:
    """Windows of `seconds` each, without gaps, from `start`. A window is named by its start."""

    start: int
    seconds: int = 86_400
    grace_seconds: int = 600
    min_reports: int = 1
    count: int | None = None
    """The task ends after this many windows. None means that it never does."""

    def __post_init__(self) -> None:
        numbers = [self.start, self.seconds, self.grace_seconds, self.min_reports]
        if not all(type(value) is int for value in numbers):
            raise InputError("A schedule's times and counts must be whole numbers.")
        if not 0 <= self.start < _YEAR_9000:
            raise InputError("The first window must start between the years 1970 and 9000.")
        if not 1 <= self.seconds <= 10 * _YEAR:
            raise InputError(f"A window must last from 1 second to 10 years, not {self.seconds}s.")
        if not 0 <= self.grace_seconds <= _YEAR:
            raise InputError(f"Grace must be from 0 to 1 year, not {self.grace_seconds}s.")
        if not 1 <= self.min_reports <= 10**15:
            raise InputError(f"min_reports must be from 1 to 10^15, not {self.min_reports}.")
        if self.count is not None and not (
            type(self.count) is int and 1 <= self.count <= MAX_WINDOWS
        ):
            raise InputError(
                f"A task may have from 1 to {MAX_WINDOWS:,} windows, not {self.count}."
            )
        if self.end is not None and self.end > _YEAR_9000:
            raise InputError("The last window must end before the year 9000.")

    @property
    def end(self) -> int | None:
        """When the last window ends, if there is one."""
        return None if self.count is None else self.start + self.count * self.seconds

    def has_ended(self, time: int) -> bool:
        return self.end is not None and time >= self.end

    def window_at(self, time: int) -> int:
        """The grid point at or before `time`. It may lie outside the task's life."""
        return time - (time - self.start) % self.seconds

    def is_window(self, window_start: int) -> bool:
        """The upper limit keeps a time in milliseconds from passing for an early report."""
        is_on_grid = self.window_at(window_start) == window_start
        return is_on_grid and self.start <= window_start < (self.end or _YEAR_9000)

    def due_at(self, window_start: int) -> int:
        """When the window may be released: its end plus the grace."""
        return window_start + self.seconds + self.grace_seconds

    def last_due(self, time: int) -> int:
        """The latest grid point that is due at `time`."""
        return self.window_at(time - self.seconds - self.grace_seconds)
