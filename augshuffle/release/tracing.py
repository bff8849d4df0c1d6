"""Finding reports again after their file was moved, renamed, merged with others or replaced."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from augshuffle.release.catalog_file import Sighting
from augshuffle.release.survey import Fingerprint

Places = dict[str, int]
"""How many of a sighting's reports each file now holds."""
TagSearch = Callable[[str, set[int]], set[int]]
"""Reads the named file, and gives those of the tags that its reports of the window have."""


def trace(
    sightings: Sequence[Sighting],
    present: Mapping[str, Fingerprint],
    changed: set[str],
    journals: set[str],
    search: TagSearch,
) -> dict[Sighting, Places]:
    """Where the sightings of one window are among the `present` files that hold its reports.

    `changed` names the files that are new or different since the sightings were made, and
    `journals` those that a server was then appending to. A file is read only if it has to be.
    """
    found = _same_reports(sightings, present, changed)
    taken = {name for places in found.values() for name in places}
    room = Counter({name: each.reports for name, each in present.items() if name not in taken})

    # A journal only grows. Any other file may have been overwritten with other reports, so it is
    # searched, unless the sighting is too old to have tags.
    for sighting in sightings:
        goes_by_name = sighting not in found and (sighting.name in journals or not _tags(sighting))
        if goes_by_name and room[sighting.name] >= sighting.fingerprint.reports:
            found[sighting] = _take(sighting, [sighting.name], room)

    if not (left := [sighting for sighting in sightings if sighting not in found]):
        return found
    wanted = {tag for sighting in left for tag in _tags(sighting)}
    has = {name: search(name, wanted) for name in +room} if wanted else {}
    for sighting in left:
        holders = [name for name, tags in has.items() if tags & _tags(sighting)]
        places = _take(sighting, holders, room)
        is_whole = sum(places.values()) == sighting.fingerprint.reports
        if is_whole and not _tags(sighting).issubset(set().union(*map(has.__getitem__, holders))):
            places = {}  # the count fits, but a tagged report is gone, so these are other reports
        found[sighting] = places
    return found


def _same_reports(
    sightings: Sequence[Sighting], present: Mapping[str, Fingerprint], changed: set[str]
) -> dict[Sighting, Places]:
    """The sightings for which some file has just the same reports."""
    owners = {present[name]: name for name in sorted(present, key=changed.__contains__)}
    # A catalog from before fingerprints can be matched only by the number of reports.
    owners |= {Fingerprint(present[name].reports): name for name in present if name in changed}
    found = {}
    for sighting in sightings:
        count, in_place = sighting.fingerprint.reports, present.get(sighting.name)
        if in_place and sighting.fingerprint in (in_place, Fingerprint(in_place.reports)):
            found[sighting] = {sighting.name: count}
        elif sighting.fingerprint in owners:
            found[sighting] = {owners[sighting.fingerprint]: count}
    return found


def _take(sighting: Sighting, holders: Sequence[str], room: Counter[str]) -> Places:
    """Uses up room, so that no report in a merged file stands in for two that were sighted."""
    places, wanted = {}, sighting.fingerprint.reports
    for name in holders:
        places[name] = min(wanted, room[name])
        room[name] -= places[name]
        wanted -= places[name]
    return places


def _tags(sighting: Sighting) -> set[int]:
    fingerprint = sighting.fingerprint
    return {tag for tag in (fingerprint.lowest, fingerprint.highest) if tag is not None}
