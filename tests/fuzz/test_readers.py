"""Whatever the other party sends, a reader gives a result or names the fault. These are seeded."""

import math
from datetime import date, datetime, time

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from augshuffle.toml_text import parse_toml
from support import fuzzing

AWKWARD = [
    *(0, 1, -1, 2**31, 2**63 - 1, -(2**63), 2**70, True),
    *(0.0, 5e-324, 1 - 2**-53, 0.9999999, 1e308, math.inf, math.nan),
    *("", "x" * 2000, "(other)", "00"),
    *([], [[]], [0], [1.5, "a"], [{}], {}, {"a": {}}),
    *(date(2026, 1, 1), time(1), datetime.fromisoformat("9999-12-31T23:59:59-23:59")),
]


def fields(table):
    for key, value in table.items():
        yield table, key
        if isinstance(value, dict):
            yield from fields(value)


@pytest.mark.parametrize("target", fuzzing.TARGETS)
def test_changed_bytes(target):
    read, make_seeds = fuzzing.TARGETS[target]
    edits = st.tuples(st.integers(0, 10**6), st.integers(0, 4), st.binary(max_size=6))

    @settings(max_examples=150)
    @given(st.sampled_from(make_seeds()), st.lists(edits, min_size=1, max_size=3))
    def check(seed, changes):
        data = bytearray(seed)
        for place, length, replacement in changes:
            start = place % len(data)
            data[start : start + length] = replacement
        read(bytes(data))

    check()


def test_an_awkward_value_in_any_field_of_a_task():
    @settings(max_examples=400)
    @given(st.sampled_from(fuzzing.task_seeds()), st.integers(0, 10**6), st.sampled_from(AWKWARD))
    def check(seed, place, value):
        document = parse_toml(seed.decode())
        places = list(fields(document))
        table, key = places[place % len(places)]
        table[key] = value
        fuzzing.read_task(tomli_w.dumps(document).encode())

    check()
