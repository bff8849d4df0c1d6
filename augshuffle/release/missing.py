"""Report files that are gone or have shrunk, as the operator is told of them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from augshuffle import times
from augshuffle.release.catalog import Catalog
from augshuffle.text import count

_FILES_NAMED = 10


@dataclass(frozen=True)
class MissingFile:
    name: str
    reports: int | None
    """How many of its unreleased reports are gone. None if it vanished before it was read."""
    windows: list[int]
    set_aside: bool


def missing_files(catalogs: Iterable[Catalog], *, set_aside: bool = False) -> list[MissingFile]:
    reports: Counter[str] = Counter()
    windows: defaultdict[str, set[int]] = defaultdict(set)
    unread = set()
    for catalog in catalogs:
        unread |= {each.file.name for each in catalog.unread}
        for (name, window_start, _), gone in catalog.missing().items():
            if name in catalog.files or name not in catalog.listing:  # or else it is damaged
                reports[name] += gone
                windows[name].add(window_start)
    return [
        MissingFile(name, reports.get(name), sorted(windows[name]), set_aside)
        for name in sorted(reports.keys() | unread)
    ]


def describe_missing(files: Sequence[MissingFile]) -> list[str]:
    """A sentence for each of the first few. An empty mount point can mean thousands."""
    sentences = list(map(_describe, files[:_FILES_NAMED]))
    if rest := files[_FILES_NAMED:]:
        sentences.append(f"The same goes for {count(len(rest), 'more file')}, which --json lists.")
    return sentences


def _describe(file: MissingFile) -> str:
    if file.reports is None:
        return f"The report file {file.name} vanished before it could be read."
    first, *later = file.windows
    return (
        f"The report file {file.name} is gone or has shrunk, or was overwritten: "
        f"{count(file.reports, 'report')} of window {times.window_label(first)}"
        f"{f' and {len(later):,} more' if later else ''} cannot be found."
    )
