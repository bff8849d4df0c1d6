"""TOML text, in time and memory that follow its size: task files come from the other party."""

import re
import secrets
from collections.abc import Mapping
from typing import Any

import rtoml
import tomli_w

from augshuffle.documents import Document, decode_text
from augshuffle.errors import DamagedFileError

_LONG_LIST = 1000
_NEEDS_ESCAPES = re.compile(r'[\x00-\x1f\x7f"\\]')


def read_toml(data: bytes, newest_format: int, *, secret: bool = False) -> Document:
    return Document(read_toml_table(data, secret=secret), newest_format)


def read_toml_table(data: bytes, *, secret: bool = False) -> dict[str, Any]:
    """For a file that people write, which has no format number."""
    try:
        text = decode_text(data)
    except UnicodeError:
        raise DamagedFileError("It is not UTF-8 text.", "Save it as UTF-8.") from None
    return parse_toml(text, secret=secret)


def parse_toml(text: str, *, secret: bool = False) -> dict[str, Any]:
    """tomllib would take gigabytes of memory for one long dotted key. rtoml refuses it."""
    try:
        return rtoml.loads(text)
    except ValueError as error:
        detail = "" if secret else f": {str(error)[:300]}"
        raise DamagedFileError(f"It is not valid TOML{detail}.") from None


def to_toml(document: Mapping[str, Any]) -> str:
    """With times as people write them: 2026-01-01T00:00:00Z."""
    long_lists: dict[str, str] = {}
    text = tomli_w.dumps(_without_long_lists(document, long_lists))
    text = re.sub(r"(?m)^(\w+ = [\d-]+) ([\d:]+)\+00:00$", r"\1T\2Z", text)
    for marker, lines in long_lists.items():
        text = text.replace(marker, lines)
    return text


def _without_long_lists(value: Any, long_lists: dict[str, str]) -> Any:
    """Puts a marker in place of each long list of plain labels, and notes its lines.

    tomli_w looks at one character at a time, which takes seconds for a million items.
    """
    if isinstance(value, Mapping):
        return {key: _without_long_lists(inner, long_lists) for key, inner in value.items()}
    is_long = isinstance(value, list | tuple) and len(value) >= _LONG_LIST
    if not is_long or set(map(type, value)) != {str}:
        return value
    joined = "".join(value)
    if '"' in joined or "\\" in joined or not joined.isprintable():  # faster than the pattern
        value = map(_escaped, value)
    marker = secrets.token_hex(16)
    long_lists[marker] = '",\n    "'.join(value)
    return [marker]


def _escaped(label: str) -> str:
    if not _NEEDS_ESCAPES.search(label):
        return label
    return tomli_w.dumps({"x": label}).removeprefix('x = "').removesuffix('"\n')
