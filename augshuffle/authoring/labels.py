"""Reading a list of items or of a dimension's labels from a file."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from augshuffle.authoring.kinds import dimension_of
from augshuffle.errors import InputError
from augshuffle.metrics import Dimension
from augshuffle.storage import Where
from augshuffle.text import count
from augshuffle.values import Hints, read_items

OnNote = Callable[[str], object]


def read_labels(where: Where, name: str, on_note: OnNote, hints: Hints | None = None) -> list[str]:
    """From the column called `name` if the file has one, and otherwise from its only column."""
    hints, labels = hints or Hints(), None
    notes: list[str] = []
    if where != "-":  # standard input can be read only once
        with suppress(InputError):
            labels = read_items(where, name, hints=hints, on_note=notes.append)
    if labels is None:
        notes.clear()
        labels = read_items(where, hints=hints, on_note=notes.append)
    for note in notes:
        on_note(note)
    if labels:
        on_note(extent(labels, "label", f" of {name}"))
    return labels


def read_dimensions(
    flags: Iterable[str], on_note: OnNote, hints: Hints | None = None
) -> tuple[Dimension, ...]:
    """From flags of the form NAME=FILE."""
    return tuple(
        dimension_of(name, read_labels(where, name, on_note, hints))
        for name, where in files_by_dimension(flags).items()
    )


def files_by_dimension(flags: Iterable[str]) -> dict[str, str]:
    files = {}
    for flag in flags:
        name, _, where = flag.partition("=")
        if not (name and where):
            raise InputError(
                f"--by takes NAME=FILE, not {flag[:80]!r}.", "For example: --by os=systems.txt"
            )
        if name in files:
            raise InputError("A dimension is named twice.", "Name each one once.")
        files[name] = where
    return files


def extent(labels: list[str], noun: str, of: str = "") -> str:
    """Shows the first and the last, so that a header taken for a label is seen."""
    return f"Read {count(len(labels), noun)}{of}, {labels[0][:60]!r} to {labels[-1][:60]!r}."
