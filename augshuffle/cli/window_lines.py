"""Naming windows in a summary. A collection has dozens of tasks, so alike lines are merged."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

from augshuffle.release.summary import CountedWindow
from augshuffle.text import count
from augshuffle.times import window_label

W = TypeVar("W", bound=CountedWindow)
_MOST_TASKS_APART = 3


def named_groups(
    windows: Iterable[W], kind: Callable[[W], Hashable] = lambda _: None
) -> Iterator[tuple[str, list[W]]]:
    """Gives each line's name and windows. Windows of one start and `kind` may share a line."""
    groups: defaultdict[tuple[int, Hashable], list[W]] = defaultdict(list)
    for window in windows:
        groups[window.window_start, kind(window)].append(window)
    for (start, _), group in sorted(groups.items(), key=lambda item: item[0][0]):
        if len(group) > _MOST_TASKS_APART:
            reports = count(sum(window.reports for window in group), "report")
            yield f"{window_label(start)} of {len(group)} tasks ({reports})", group
        else:
            for window in group:
                reports = count(window.reports, "report")
                yield f"{window.task}/{window_label(start)} ({reports})", [window]
