"""Times as exports and spreadsheets spell them."""

import pytest

from augshuffle import InputError
from augshuffle.times import parse_time
from augshuffle.values import read_values


@pytest.fixture
def times_of(save):
    def times_of(*texts):
        file = save("v.tsv", "when\tcolour\n" + "".join(f"{text}\tred\n" for text in texts))
        return [time for values in read_values(file, "colour", "when") for time in values.times]

    return times_of


@pytest.mark.parametrize(
    "text",
    [
        "2026-01-31T14:30:00Z",
        "2026-01-31t14:30:00.999z",
        "2026-01-31 14:30",
        "2026-01-31 14.30",
        "2026-01-31T20:00:00+05:30",
        "2026-01-31 09:30:00 -0500",
        "2026-01-31 14:30:00 UTC",
        "20260131T143000Z",
        "20260131143000",
        "1769869800",
        "1769869800.25",
        "1.7698698E9",
        "2026-01-31-14-30",
        "2026_01_31_14_30_00",
        "2026-01-31T14-30-00Z",
        "1769869800000",
        "1769869800000000000",
        "46053.6041666667",
        "31/01/2026 14:30",
        "1/31/26 2:30 PM",
        "31.01.2026 14:30:00",
        "2026/1/31 14:30",
        "2026年1月31日 14:30",
        "31-Jan-2026 14:30",
        "31. Januar 2026 14:30",
        "2026-Jan-31 14:30",
        "January 31st, 2026 at 2:30pm",
        "Sat, 31 Jan 2026 14:30:00 GMT",
        "31/Jan/2026:15:30:00 +0100",
        "Sat Jan 31 2026 15:30:00 GMT+0100 (Central European Standard Time)",
    ],
)
def test_spellings_of_one_moment(times_of, text):
    assert times_of(text) == [parse_time("2026-01-31T14:30:00Z")]


def test_a_time_that_a_spreadsheet_rounded_is_refused(times_of):
    with pytest.raises(InputError, match="is not a time"):
        times_of("1.76987E+09")


def test_twelve_oclock(times_of):
    expected = [parse_time("2026-01-31T00:00"), parse_time("2026-01-31T12:00")]
    assert times_of("1/31/2026 12:00 AM", "1/31/2026 12:00 PM") == expected


@pytest.mark.parametrize(
    ("last", "first"), [("13/04/2026", "2026-04-03"), ("04/13/2026", "2026-03-04")]
)
def test_a_date_far_below_settles_the_order(times_of, last, first):
    times = times_of(*["2026-01-01"] * 40_000, *["03/04/2026"] * 40_000, last)
    assert len(times) == 80_001
    assert times[40_000] == parse_time(first)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "soon",
        "2026-02-30",
        "2026-01-31 25:00",
        "2026-01-31 14:30 EST",
        "14:30",
        "-5",
        "Jan 2026",
        "Jan 31",
        "31 Jan 14:30",
        "31 Jan 2026 EST",
        "31 Jan 2026 14:30 EST",
        "20261301",
    ],
)
def test_what_is_no_time_is_refused_with_its_row(times_of, text):
    with pytest.raises(InputError, match=r"[Rr]ow 3\b"):
        times_of("2026-01-01", text)


def test_dates_in_both_orders_are_refused(times_of):
    with pytest.raises(InputError, match="one order"):
        times_of("13/04/2026", "04/13/2026")
