"""Each kind's map from a value to a cell, as docs/formats.md specifies it."""

import enum
import math
import weakref
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from augshuffle import InputError, Task
from augshuffle.metrics import Category, Dimension, Metric, Number, String
from augshuffle.metrics.coercion import as_number, as_text
from support.tasks import make_task

NUMBER = Number((0, 10, 50))
STRING = String(8, 2**20, bytes(range(16)))
COLOURS = Category(("red", "5", "2.0", "1.1", "true", "1000000", "(other)"), "(other)")
BY = (Dimension("os", ("Linux", "macOS", "(other)")), Dimension("country", ("JP", "(other)")))
ALMOST_ONE = 1 - 2**-53


class Hostile(float):
    def __float__(self):
        raise RuntimeError

    __str__ = __float__


@pytest.mark.parametrize(
    ("value", "lowest_draw", "highest_draw"),
    [
        *[
            (0, 0, 0),
            (10, 1, 1),
            (50.0, 3, 3),
            (2.5, 1, 0),
            (Decimal("10.5"), 3, 2),
            (" 1e1", 1, 1),
        ],
        *[(-1, 4, 4), (-math.inf, 4, 4), (51, 5, 5), (10**400, 5, 5), (np.float32(60), 5, 5)],
        *[(value, 6, 6) for value in (None, math.nan, "ten", "", True, [1])],
    ],
)
def test_a_number_s_cell(value, lowest_draw, highest_draw):
    assert (NUMBER.cell(value, 0.0), NUMBER.cell(value, ALMOST_ONE)) == (lowest_draw, highest_draw)


def test_the_coin_makes_sums_unbiased():
    """Hoeffding's bound puts a false failure below 1e-13."""
    ups = sum(Metric(NUMBER).encode(20) - 2 for _ in range(10_000))
    assert abs(ups - 2500) < 400


@pytest.mark.parametrize(
    ("value", "tag", "path"),
    [
        (None, "a5d534", [42453, 556600, 545389]),
        (" a\n", "036ac5", [874, 666495, 114054, 437310]),
        ("ne\u0301", "20c3cb", [8387, 144011, 442426, 410996, 554815, 98501]),
    ],
)
def test_a_string_s_path(value, tag, path):
    spelling = STRING.spelling(value)
    assert (STRING.tag(spelling).hex(), STRING.path(spelling)) == (tag, path)
    draws = [(step + 0.5) / len(path) for step in range(len(path) - 1)]
    assert [STRING.cell(value, draw) for draw in [*draws, ALMOST_ONE]] == path


@pytest.mark.parametrize(
    ("value", "spelled"),
    [("12345678", "12345678"), ("123456789", "12345…"), ("ééééé", "éé…"), ("a\ud800", "a\ufffd")],
)
def test_a_string_is_cut_at_a_whole_character(value, spelled):
    assert STRING.spelling(value) == spelled.encode()


@pytest.mark.parametrize(
    ("value", "item"),
    [
        *[(b"RED", "red"), (5, "5"), (5.0, "5"), ("5.000", "5"), ("1e+06", "1000000")],
        *[(2, "2.0"), (pa.scalar(2), "2.0"), (1.1, "1.1"), (True, "true")],
        *[(value, "(other)") for value in ("1.10", "05", "2", None, math.nan)],
    ],
)
def test_the_item_that_a_value_means(value, item):
    assert COLOURS.items[COLOURS.cell(value)] == item


@pytest.mark.parametrize(
    ("value", "text", "number"),
    [
        (np.True_, "true", None),
        (np.float32(0.1), "0.1", 0.1),
        (np.uint64(2**64 - 1), "18446744073709551615", 2.0**64),
        (np.array(5), "5", 5),
        (np.str_("red"), "red", None),
        (pa.scalar("5"), "5", 5),
        (Fraction(1, 2), "0.5", 0.5),
        (enum.Enum("Colour", {"RED": "red"}).RED, "red", None),
        (enum.IntEnum("Status", {"OK": 200}).OK, "200", 200),
        (date(2026, 1, 2), "2026-01-02", None),
        (pd.Timestamp("2026-01-02"), "2026-01-02", None),
        (np.datetime64("2026-01-02T03:04", "ns"), "2026-01-02T03:04:00", None),
        *[(missing, "", None) for missing in (pd.NA, pd.NaT, np.ma.masked, pa.scalar(None))],
        *[(no_unit, "", None) for no_unit in (timedelta(1), np.timedelta64(5, "ns"))],
    ],
    ids=repr,
)
def test_values_of_other_types(value, text, number):
    assert as_text(value) == text
    assert math.isnan(as_number(value)) if number is None else as_number(value) == number


def test_only_the_start_of_a_long_value_is_normalised():
    """Normalising all of these accents would take many minutes."""
    accents = "\u0301" * 4096 + "\u0301\u0316" * 2**20
    assert STRING.spelling(accents) == "\u0301\u0301…".encode()  # NFC would put U+0316 first
    assert COLOURS.items[COLOURS.cell(accents)] == "(other)"
    assert STRING.spelling("a" + " " * 5000 + "b") == "a    …".encode()


@pytest.mark.parametrize("kind", [NUMBER, STRING, COLOURS], ids=lambda kind: kind.type)
def test_no_value_raises(kind):
    awkward = [None, math.nan, "x" * 2**20, "1" * 2**20, 10**5000, Decimal("sNaN"), b"\xff", 1j]
    awkward.append(weakref.proxy(Hostile()))  # its object is gone at once
    for value in [*awkward, Hostile(), object(), {}, "\udc00", np.arange(3), Decimal("1e999999")]:
        assert 0 <= Metric(kind).encode(value) < kind.cells


def test_dimensions_come_first_in_a_cell_s_number():
    metric = Metric(NUMBER, BY)
    assert metric.cells == 3 * 2 * 7
    assert metric.encode(10, {"os": "MACOS", "country": "JP"}) == (1 * 2 + 0) * 7 + 1
    assert metric.encode(None, {"os": "BeOS"}) == metric.cells - 1


@pytest.mark.parametrize(
    "metric",
    [Metric(NUMBER, BY, unit="ms"), Metric(STRING, name="site"), Metric(COLOURS, description="x")],
)
def test_a_task_of_format_2_reads_back(metric):
    task = replace(make_task(), metric=metric)
    assert task.to_toml().startswith("format = 2\n")
    assert Task.from_toml(task.to_toml()) == task


def test_a_task_stays_format_1_while_it_can():
    task = make_task()
    assert replace(task, name="other-name", items=("a", "(other)")).format == 1
    assert replace(task, metric=replace(task.metric, name="colours")).id == task.id
    assert replace(task, window=replace(task.window, count=3)).format == 2


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Number((1, 1)), "must rise"),
        (lambda: Number((0, math.nan)), "must be a number"),
        (lambda: Number((0,)), "edges"),
        (lambda: Dimension("count", ("(other)",)), "query has a column"),
        (lambda: Dimension("os", ("Linux",)), "last label"),
        (lambda: Metric(STRING, BY), "cannot be broken down"),
        (lambda: Metric(NUMBER, BY[:1] * 2), "named twice"),
        (lambda: Metric(NUMBER, name="Load"), "cannot name a metric"),
    ],
)
def test_a_metric_that_cannot_be(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
