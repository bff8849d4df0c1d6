"""Which of a file's reports their window's release took. The others came late."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import cache

from augshuffle.release.catalog_file import KnownFile, Sighting
from augshuffle.release.ledger import Ledger
from augshuffle.release.state import TaskState
from augshuffle.release.survey import Fingerprint
from augshuffle.release.tracing import Places


def count_in_time(
    state: TaskState,
    files: Mapping[str, KnownFile],
    saved: Mapping[str, KnownFile],
    traced: Mapping[Sighting, Places],
) -> None:
    """Fills in `in_time` for each of `files`. `saved` has the files as the last run knew them.

    The ledger has the names that files had at the release, so a file that has moved since
    inherits its count from its old name.
    """
    ledger = Ledger(state)
    released, release_of = ledger.windows(), cache(ledger.__getitem__)
    inherited: Counter[tuple[str, int]] = Counter()
    vacated = set()
    for (name, start, _), places in traced.items():
        if start in released and places:
            before = saved[name].in_time if name in saved else {}
            taken = before[start] if start in before else release_of(start).inputs.get(name, 0)
            if taken and name not in places:
                vacated.add((name, start))
            for place, count in places.items():
                inherited[place, start] += min(count, taken)
                taken -= min(count, taken)
    for name, known in files.items():
        for start, count in known.survey.windows.items():
            if start in released:
                if start not in known.in_time and (name, start) not in vacated:
                    known.in_time[start] = release_of(start).inputs.get(name, 0)
                taken = max(known.in_time.get(start, 0), inherited[name, start])
                known.in_time[start] = min(count, taken)
            elif state.skips(start):
                known.in_time[start] = 0
    _settle_copies(files.values())


def _settle_copies(files: Iterable[KnownFile]) -> None:
    """A copy of reports that were released is not late, as they were counted."""
    copies: defaultdict[tuple[int, Fingerprint], list[KnownFile]] = defaultdict(list)
    for known in files:
        for start, fingerprint in known.survey.fingerprints.items():
            if start in known.in_time and fingerprint.lowest is not None:
                copies[start, fingerprint].append(known)
    for (start, _), alike in copies.items():
        taken = max(known.in_time[start] for known in alike)
        for known in alike:
            known.in_time[start] = taken
