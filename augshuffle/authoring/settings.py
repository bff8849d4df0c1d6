"""Settings as people write them. Every error names the setting, and where it was written."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, TypeVar

from augshuffle.errors import InputError

T = TypeVar("T")

_IN_WORDS: dict[type, str] = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list in square brackets",
    dict: "a table",
}


class Settings:
    """One table of metrics.toml. `path` is its dotted name, which is empty at the top."""

    def __init__(self, table: Mapping[str, Any], path: str = "") -> None:
        self._table = table
        self._path = path

    def __contains__(self, key: str) -> bool:
        return key in self._table

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def name(self, key: str) -> str:
        """What a message calls the setting."""
        return f"'{key[:80]}'"

    def error(self, cause: str, hint: str = "") -> InputError:
        return InputError(f"In [{self._path}]: {cause}" if self._path else cause, hint)

    def allow_only(self, known: Iterable[str]) -> None:
        known = list(known)
        for key in self._table:
            if key not in known:
                raise self.error(f"Unknown key {self.name(key)}.", suggestion(key, known))

    def raw(self, key: str) -> object:
        return self._table.get(key)

    def having(self, key: str, value: object) -> "Settings":
        return Settings({**self._table, key: value}, self._path)

    def get(self, key: str, kind: type[T]) -> T | None:
        return self._checked(key, self._table[key], kind) if key in self else None

    def get_or(self, key: str, default: T) -> T:
        value = self.get(key, type(default))
        return default if value is None else value

    def need(self, key: str, kind: type[T]) -> T:
        if key not in self:
            raise self.error(f"{self.name(key)} is missing.")
        return self._checked(key, self._table[key], kind)

    def need_list(self, key: str, kind: type[T]) -> list[T]:
        values = self.need(key, list)
        if set(map(type, values)) <= {kind}:  # the usual case, and much faster for a long list
            return values
        return [self._checked(key, each, kind, "Each entry of ") for each in values]

    def table(self, key: str) -> "Settings":
        return Settings(self.need(key, dict), f"{self._path}.{key[:80]}".removeprefix("."))

    def parsed(self, key: str, default: str, parse: Callable[[str], T]) -> T:
        text = self.get_or(key, default)
        with self.blaming(key):
            return parse(text)

    @contextmanager
    def blaming(self, key: str | None = None) -> Iterator[None]:
        """Says where an error from other code has its cause."""
        try:
            yield
        except InputError as error:
            about = "" if key is None else f"Cannot use {self.name(key)}. "
            raise self.error(about + error.cause, error.hint) from None

    def _checked(self, key: str, value: Any, kind: type[T], each: str = "") -> T:
        if kind is float and type(value) is int and abs(value) < 1e300:
            value = float(value)
        elif kind is int and type(value) is float and math.isfinite(value) and value.is_integer():
            value = int(value)  # as in users = 1e6
        if type(value) is not kind:
            raise self.error(
                f"{each}{self.name(key)} must be {_IN_WORDS[kind]}, not {repr(value)[:60]}."
            )
        return value


class Flags(Settings):
    """The same settings, given on the command line or as keywords."""

    def __init__(self, **flags: Any) -> None:
        super().__init__({key: value for key, value in flags.items() if value is not None})

    def name(self, key: str) -> str:
        return "--no-other" if key == "other" else f"--{key.replace('_', '-')}"


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    if close := get_close_matches(word[:80].lower(), known, 1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(known)}." if known else ""
