"""Local folders and object stores behind one interface, whose files appear whole or not at all."""

import re
from os import PathLike, fspath
from pathlib import Path

from augshuffle.errors import InputError, missing_extra
from augshuffle.storage.local import LocalLocation
from augshuffle.storage.location import Access, Entry, Location

__all__ = ["Access", "Entry", "LocalLocation", "Location", "Where", "locate"]

Where = str | PathLike[str] | Location


def locate(where: Where) -> Location:
    """The location that a path, or a file://, s3:// or gs:// URL, names."""
    if isinstance(where, Location):
        return where
    text = fspath(where)
    if not text:
        raise InputError("An empty path names nothing.")
    url = re.fullmatch(r"([a-z][a-z0-9+]*)://(.*)", text)
    if not url or url[1] == "file":
        return LocalLocation(Path(url[2] if url else text).expanduser().absolute())
    if url[1] not in ("s3", "gs"):
        raise InputError(f"Cannot use {text}.", "Give a path, an s3:// URL or a gs:// URL.")
    try:
        from augshuffle.storage.objects import ObjectLocation
    except ModuleNotFoundError:
        raise missing_extra("cloud", f"A {url[1]}:// URL") from None
    bucket, _, key = url[2].partition("/")
    return ObjectLocation(f"{url[1]}://{bucket}", key.strip("/"))
