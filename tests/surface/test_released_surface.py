"""A program written against a release keeps working. Lines are only ever added to released.txt."""

from pathlib import Path

import pytest

from support.surface import required, surface

RELEASED = set((Path(__file__).parent / "released.txt").read_text().splitlines())


@pytest.fixture(scope="module")
def present():
    return surface()


def test_nothing_released_is_gone_or_changed(present):
    promises = {line for line in RELEASED if not line.endswith(" is required")}
    assert sorted(promises - present) == []


def test_nothing_released_asks_for_more_than_it_did(present):
    def owner(line):
        return " ".join(line.split()[:2]) if line.startswith("$") else line.partition("(")[0]

    newly_required = required(present) - required(RELEASED)
    assert sorted(line for line in newly_required if owner(line) in RELEASED) == []
