"""Python's objects as the plain values of TOML, so that keywords are checked as settings are."""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from os import PathLike, fspath
from typing import Any

from augshuffle.authoring.settings import Flags
from augshuffle.errors import InputError
from augshuffle.metrics.coercion import as_text, unwrapped
from augshuffle.storage import Location
from augshuffle.times import duration_text, read_moment

_SWITCHES = ("strings", "no_other")


def as_flags(keywords: Mapping[str, Any]) -> Flags:
    given = dict(keywords)
    if given["start"] is not None:
        given["start"] = read_moment(given["start"])
    given |= {switch: given[switch] or None for switch in _SWITCHES}
    return Flags(**_plain(given))


def labels_of(values: list[object]) -> list[str]:
    """Each as a client reads it, so that the item 404 takes the value 404."""
    return list(map(as_text, values))


def _plain(value: object) -> Any:
    value = unwrapped(value)
    if len(getattr(value, "shape", ())) > 1:
        raise InputError("A table was given where a list is needed.", "Give one column.")
    match value:
        case str():
            return str(value)
        case PathLike():
            return fspath(value)
        case Location():
            return str(value)
        case timedelta():
            return duration_text(value)
        case Mapping():
            return {str(key): _plain(inner) for key, inner in value.items() if inner is not None}
        case set() | frozenset():  # its own order changes from run to run
            return sorted(map(_plain, value), key=as_text)
        case Iterable() if not isinstance(value, bytes):
            return list(map(_plain, value))
    return value
