"""A number on the page."""

import re

import numpy as np
import pytest

from augshuffle import query
from augshuffle.metrics import Dimension, Metric, Number
from augshuffle.page.kinds.number import View
from support.noisy import number_cells
from support.tasks import make_collection

EVEN = tuple(range(0, 101, 10))


def number_task(edges=EVEN, by=(), unit="ms"):
    metric = Metric(Number(tuple(edges)), by, unit=unit)
    return make_collection(metrics={"load": metric}).tasks["load"]


def cells(task, values):
    kind, rng = task.metric.kind, np.random.default_rng(0)
    return np.bincount(number_cells(kind, np.array(values, float), rng), minlength=kind.cells)


def heights(view):
    tops = re.findall(r"V([\d.]+)H", view.distribution.paths["columns"])
    return 100 - np.array(tops, float)


def test_its_figures_are_those_of_query(publish, results, words):
    task = number_task()
    publish(task, cells(task, [*np.linspace(0, 100, 10_000), *[-1] * 30, *[np.nan] * 500]))
    text, rows = words(), {row["statistic"]: row for row in query(results).to_pylist()}
    for name in ("p50", "p90"):
        assert (
            "{statistic} {value:.0f} ms {ci_low:.0f} to {ci_high:.0f}".format(**rows[name]) in text
        )
    assert "Below 0 30 24 to 36 Above 100 0 −6 to 6 Missing 500 494 to 506" in text


def test_open_ends_and_swamped_windows_are_not_hidden(publish, histories, words):
    task = number_task()
    for window, values in enumerate([[45] * 900, [45], [45] * 900 + [500] * 50]):
        publish(task, cells(task, values), window)
    text, panels = words(), View(*histories(), 50).trends.panels
    assert "p99 > 100 ms 100 or more" in text
    assert "Many values were outside the range" in text
    assert "gap where the noise swamps" in text
    assert [panel.line.dots.count("M") for panel in panels] == [2, 2, 2, 2, 3]
    assert panels[2].line.open_ends == "M100,0h0"


def test_a_small_group_has_no_quantiles(publish, words):
    task = number_task(by=(Dimension("os", ("Linux", "BeOS", "(other)")),))
    publish(
        task,
        np.concatenate([cells(task, [value] * n) for value, n in [(45, 5000), (5, 2), (0, 0)]]),
    )
    assert "Linux 45 40 to 50 " in words()
    assert "BeOS too few values to stand out from the noise 2 " in words()


@pytest.mark.parametrize(
    ("edges", "values", "scale"),
    [
        ((0, 30, 40, 60, 70), np.linspace(0, 70, 70_000), "linear"),
        ((1, 2, 5, 10, 20, 50, 100), np.geomspace(1, 100, 70_000), "logarithmic"),
    ],
)
def test_evenly_spread_values_look_even_in_uneven_buckets(publish, histories, edges, values, scale):
    publish(task := number_task(edges), cells(task, values))
    view = View(*histories(), 50)
    assert view.distribution.scale == scale
    assert heights(view) == pytest.approx([heights(view)[0]] * (len(edges) - 1), rel=0.01)


def test_other_edges_are_drawn_apart(publish, histories):
    for window, edges in enumerate([EVEN, EVEN, (0, 50, 100)]):
        publish(task := number_task(edges), cells(task, [45] * 900), window)
    assert [len(history.tasks) for history in histories()] == [2, 1]


@pytest.mark.parametrize(
    "edges",
    [
        (0, 1),
        (-1e100, 0, 1e100),
        (0, 1e-9, 2e-9, 4e-9, 8e-9),
        (-1000, -10, -1, 0, 1, 10, 1000),
        (0, *np.geomspace(1, 1e12, 40)),
        (1e15, 1e15 + 1, 1e15 + 2),
        range(2001),
    ],
)
@pytest.mark.parametrize("reports", [1, 100_000])
def test_any_edges_draw_within_their_charts(publish, html, edges, reports):
    task = number_task(edges, by=(Dimension("os", ("Linux", "(other)")),))
    values = np.resize(task.metric.kind.edges, reports)
    for window in range(2):
        publish(task, np.r_[cells(task, values), cells(task, [])], window)
    source = html()
    drawn = re.findall(r' (?:d|x|cx|x1|x2|y1|width)="([^"]*[%,][^"]*)"', source)
    numbers = [float(number) for it in drawn for number in re.findall(r"[^MZhHV%, ]+", it)]
    assert numbers
    assert all(0 <= number <= 100 for number in numbers)
    assert not re.search(r"\b(nan|inf)\b", source)
    assert len(source) < 60_000
