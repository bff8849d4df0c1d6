"""Whether a single column begins with a header, when no column name tells."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from pathlib import PurePath

from augshuffle.errors import InputError
from augshuffle.metrics.labels import fold
from augshuffle.values.cells.labels import WORDS_FOR_NULL, is_number_or_time
from augshuffle.values.files.source import is_table_file
from augshuffle.values.rows import MAX_TITLE_ROWS
from augshuffle.values.wanted import Expected, Wanted

_WORDS_FOR_AN_ITEM = re.compile(r"(categor(y|ie)|item|label|value)s?")
_WORDS_IN_HEADERS = re.compile(
    r"(answer|app|browser|categor(y|ie)|choice|cit(y|ie)|class|code|colou?r|column|countr(y|ie)"
    r"|data|device|domain|event|family|id|item|key|kind|label|language|model|name|option|os"
    r"|platform|product|region|response|state|status|type|value|version|word)s?"
)


def header_of_list(
    labels: Sequence[str], name: PurePath, wanted: Wanted
) -> tuple[int | None, list[str]]:
    """The header's place among the labels, and a note on any doubt."""
    places = [place for place, label in enumerate(labels) if label]
    counts = Counter(fold(labels[place]) for place in places)
    expected = wanted.expected
    if expected.value_type != "label" and not wanted.hints.header:
        if expected.value_type == "number":
            return _header_of_numbers(labels, places, expected)
        first = labels[places[0]]
        return None, _no_header_of_strings(first, counts[fold(first)] > 1, name)

    def may_be_header(place: int) -> bool:
        label = labels[place]
        if expected.items and label in WORDS_FOR_NULL:
            return False
        return not (expected.is_item(label) or counts[fold(label)] > 1 or is_number_or_time(label))

    top = list(takewhile(may_be_header, places[:MAX_TITLE_ROWS]))
    set_apart = [place for place in top if place == top[0] or not labels[place - 1]]  # by a title
    names = [place for place in set_apart if reads_as_name(labels[place], name)]
    if not expected.items and len(counts) == len(places):
        # An item list. An item lost would go to `other` for the task's whole life.
        names = [
            place
            for place in names
            if (wanted.hints.header or is_table_file(name)) and _is_no_item(labels, place, name)
        ]
    if wanted.hints.header:
        return (names or places)[0], []
    if not top:
        return None, []

    place = (names or top)[0]
    label = labels[place][:60]
    only_stray = len(places) > 1 and all(expected.is_item(labels[at]) for at in places[1:])
    if names or (only_stray and is_table_file(name)):
        return place, [_took_as_header(label)]
    if is_table_file(name):
        raise header_in_doubt(repr(label))
    doubt = f"Counted {label!r}, at the top. If it is a header, give --header."
    return None, [doubt] if expected.items or reads_as_name(label, name) else []


def _header_of_numbers(
    labels: Sequence[str], places: Sequence[int], expected: Expected
) -> tuple[int | None, list[str]]:
    """A word above numbers is a header. NA is a missing number, and 12 ms is a mistake."""

    def is_word(place: int) -> bool:
        label = labels[place]
        is_value = expected.fits(label) or expected.is_missing_number(label)
        return not is_value and not label.lstrip("-+<>~$€£ ")[:1].isdigit()

    top = list(takewhile(is_word, places[:MAX_TITLE_ROWS]))
    if not top:
        return None, []
    place = [at for at in top if at == top[0] or not labels[at - 1]][-1]  # a title is set apart
    return place, [_took_as_header(labels[place])]


def _no_header_of_strings(first: str, recurs: bool, name: PurePath) -> list[str]:
    """Any line may be a string, so none is dropped on a guess. Two signs of a header stop it."""
    if is_table_file(name) + reads_as_name(first, name) + (not recurs) >= 2:
        raise header_in_doubt(repr(first[:60]))
    return [] if recurs else ["Counted the first line. If it is a header, give --header."]


def _took_as_header(label: str) -> str:
    return f"Took {label[:60]!r} as a header. If it is not one, give --no-header."


def header_in_doubt(shown: str) -> InputError:
    return InputError(
        f"Its first row, {shown}, may be a header or may be a value.",
        "Give --header or --no-header.",
    )


def reads_as_name(label: str, file: PurePath) -> bool:
    words = re.findall(r"[^\W_]+", fold(label))
    all_known = bool(words) and all(map(_WORDS_IN_HEADERS.fullmatch, words))
    return all_known or _names_the_file(label, file)


def _is_no_item(labels: Sequence[str], place: int, file: PurePath) -> bool:
    """Reading as a name is not enough: Word may head a list of programs, and Country of genres."""
    label = labels[place]
    alone_in_lower_case = label.islower() and not any(map(str.islower, labels[place + 1 :]))
    is_word_for_item = bool(_WORDS_FOR_AN_ITEM.fullmatch(fold(label)))
    return alone_in_lower_case or is_word_for_item or _names_the_file(label, file)


def _names_the_file(label: str, file: PurePath) -> bool:
    """Like fruit, at the top of fruits.csv."""
    return file.stem == f"{fold(label)}s"
