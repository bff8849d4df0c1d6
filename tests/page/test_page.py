"""What the page shows."""

import re

import numpy as np
import pytest

from augshuffle import calibrate
from augshuffle.page import wording
from augshuffle.page.axes import Axis
from augshuffle.page.kinds.category import View
from support.tasks import make_collection, make_task


def trends(history):
    return View(history, 1000).trends


def test_items_are_ranked_with_their_intervals(publish, words):
    publish(make_task(), [1000, 3000, 0, 0])
    text = words()
    assert "green 3,000 2,994 to 3,006 75.0% red 1,000 994 to 1,006 25.0% blue 0 −6 to 6" in text
    assert re.search(r"2 of the 4 items .* reaches above 6\. blue \(other\) The test", text)
    assert "top items" not in text
    assert "did not open" not in text
    assert "mostly noise" not in text


def test_a_window_of_too_few_reports_says_so(publish, html):
    publish(make_task(), [2, 1, 0, 0])
    assert "mostly noise" in html()


def test_bars_are_to_scale(publish, html):
    publish(make_task(), [1000, 4000, 2000, 500])
    widths = re.findall(r'<rect x="0.0%" width="([\d.]+)%"', html())
    assert list(map(float, widths)) == pytest.approx([100, 50, 25, 12.5], rel=0.01)


def test_invalid_ciphertexts_are_pointed_out(publish, words):
    publish(make_task(), [100, 0, 0, 0], invalid=3)
    assert "3 ciphertexts did not open" in words()


@pytest.mark.parametrize(
    ("privacy", "phrases"),
    [
        ((1.0,), ["2.72 times", "chance of 10⁻¹²", "74 times in 100", "ε = 2 and δ = 2 × 10⁻¹²"]),
        ((0.5, 0, "s1geo"), ["1.65 times as likely.", "63 times in 100", "at most ε = 1."]),
        ((8.0,), ["That is weak"]),
    ],
)
def test_the_guarantee_is_in_plain_words(publish, words, privacy, phrases):
    task = make_task(privacy=calibrate(*privacy))
    for window in range(2):
        publish(task, [100, 0, 0, 0], window)
    text = words()
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_several_reports_in_a_window_are_not_said_to_compose(publish, words):
    publish(make_task(), [100, 0, 0, 0])
    assert "several in one window, as from two devices, is protected far less" in words()
    assert "add up" not in words()


def test_a_collection_has_one_total(publish, words):
    collection = make_collection(privacy=calibrate(0.5, 0, "s1geo"), windows=6)
    for task in collection.tasks.values():
        for window in range(2):
            publish(task, [500] * task.cells, window)
    text = words()
    assert "Differentially private telemetry editor Metrics 2" in text
    assert "together costs a person at most ε = 2. " in text
    assert "editor runs for at most 6 windows" in text
    assert "its 2 metrics on this page can cost at most ε = 6. " in text


def test_the_headline_total_is_that_of_the_window_shown(publish, words):
    publish(task := make_task(), [7000, 0, 0, 0])
    publish(task, [300, 0, 0, 0], window=1)
    assert "Latest window 1 Jan 2026, 01:00 1 hour Reports in it 300 " in words()
    assert "7,300" not in words()


def test_no_share_is_negative(publish, words):
    task = make_task()
    for window in range(2):
        publish(task, [20_001, -1, 0, 0], window)
    assert "green −1 −7 to 5 ≤ 0.03%" in words()
    assert not re.search(r"−[\d.]+%", words())


def test_a_phone_gets_four_ticks_at_most():
    for high in range(1, 200):
        ticks = Axis.spanning(-high / 7, high, steps=8, least_step=1).labelled(wording.short)
        kept = [tick.label for tick in ticks if not tick.is_minor]
        assert "0" in kept
        assert 2 <= len(kept) <= 4


def test_rotations_join_up_by_label(publish, histories, words):
    publish(make_task(), [600, 400, 0, 0])
    publish(make_task(items=["pink", "green", "red"]), [100, 400, 500], window=1)
    [history] = histories()
    points = {panel.title: panel.line.dots.count("M") for panel in trends(history).panels}
    assert points == {"red": 2, "green": 2, "pink": 1, "Reports": 2}
    assert "joined with 1 other task" in words()


def test_tasks_that_share_the_latest_window_say_so(publish, words):
    publish(make_task(), [600, 0, 0, 0])
    publish(make_task(), [100, 0, 0, 0])
    assert "2 tasks have results for this window" in words()
    assert "red 700 " in words()


def test_groups_are_side_by_side(publish, words):
    publish(make_collection().tasks["theme"], [100, 900, 0, 2000, 500, 0, 0, 0, 0])
    assert "macOS light 2,000 1,994 to 2,006 dark 500 494 to 506" in words()
    assert "Linux light 100 94 to 106 dark 900 894 to 906" in words()


def test_a_bound_is_rounded_up():
    assert wording.at_most(1.00001) == "1.001"
    assert wording.at_most(3 * 0.1) == "0.3"  # but not for the floats' own error


def test_trends_follow_the_top_items_of_all_windows_and_break_at_a_gap(publish, histories):
    task = make_task()
    for window, counts in {0: [0, 900, 0, 100], 1: [0, 900, 0, 100], 3: [600, 0, 400, 0]}.items():
        publish(task, counts, window)
    over = trends(*histories())
    assert [(panel.title, panel.latest) for panel in over.panels[:2]] == [
        ("green", "0%"),
        ("red", "60.0%"),
    ]
    assert over.missing == 1
    assert over.panels[0].line.path == "M0,10 33.33,10M100,100"  # y runs downward


def test_many_windows_share_points_and_a_spike_still_shows(publish, histories):
    task = make_task()
    for window in range(250):
        publish(task, [900, 100, 0, 0] if window == 100 else [100, 900, 0, 0], window)
    over = trends(*histories())
    red = over.panels[1]
    assert over.point_seconds == 3 * 3600
    assert red.line.path.count(",") == 84
    assert red.ticks[-1].label == "40%"  # 1,100 of the point's 3,000 reports


def test_the_page_stays_small_however_many_the_items(publish, html):
    items = [f"item-{number}" for number in range(20_000)]
    publish(make_task(items=items), 10**6 // np.arange(1, 20_001) ** 2)
    source = html()
    assert len(source) < 1_000_000
    assert source.count('<th scope="row">') == 1000
    assert "also has the other 19,000" in source


@pytest.mark.parametrize("counts", [[1], [1, 0, 0, 0], [10**12, 1, 0, 0], [1] + [0] * 29])
@pytest.mark.parametrize("epsilon", [0.1, 20.0])
def test_extreme_results_draw_within_their_charts(publish, html, counts, epsilon):
    task = make_task(items=[*map(str, range(len(counts)))], privacy=calibrate(epsilon))
    for window in (0, 10**6):
        publish(task, counts, window)
    drawn = re.findall(r' (?:d|x|x1|x2|y1|width)="([^"]*[%,][^"]*)"', html())
    numbers = [float(number) for it in drawn for number in re.findall(r"[^MZh%, ]+", it)]
    assert numbers
    assert all(0 <= number <= 100 for number in numbers)
