"""How many reports a window usually has, for `--hold-below`."""

from collections.abc import Callable, Collection
from heapq import nlargest
from statistics import median_low

from augshuffle.task import Schedule

_DAY = 86_400
_CYCLES = ((7 * _DAY, 4), (_DAY, 7))
"""Traffic follows the week and the day: each cycle's length, and how many to look back over."""
_NEIGHBOURS = 3


def usual_reports(
    schedule: Schedule, window_start: int, released: Collection[int], n_of: Callable[[int], int]
) -> int | None:
    """The median n of comparable released windows, or None if no earlier one is released.

    One median is of this time of the week in the last four weeks, so that a quiet Sunday is normal.
    The other is of this time of day in the last seven days, so that a lasting drop soon becomes
    normal. The lower one counts. With neither, the last three releases stand in.
    """
    groups = [
        {schedule.window_at(window_start - back * cycle) for back in range(1, count + 1)}
        for cycle, count in _CYCLES
        if schedule.seconds <= cycle
    ]
    comparable = [found for group in groups if (found := [w for w in group if w in released])]
    if not comparable:
        comparable = [nlargest(_NEIGHBOURS, (w for w in released if w < window_start))]
    return min((median_low(map(n_of, group)) for group in comparable if group), default=None)
