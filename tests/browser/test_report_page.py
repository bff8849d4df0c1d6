"""The report, laid out by a real browser."""

import numpy as np
import pytest

from augshuffle.decoding.histogram import Histogram
from augshuffle.metrics import Category, Dimension, Metric, Number
from augshuffle.schemas.results import write_result
from augshuffle.storage import locate
from support.commands import invoke
from support.tasks import HOUR, START, make_collection

pytestmark = pytest.mark.browser

LABELS = ("W" * 1000, "word " * 199 + "end", "\u202e<b>reversed", "\x1b" * 999 + "x", "(other)")
OVERLAPPING_TICKS = """() => [...document.querySelectorAll("svg.axis")].flatMap(axis => {
    const boxes = [...axis.children].map(it => it.getBoundingClientRect()).filter(it => it.width);
    return boxes.slice(1).filter((box, index) => box.left < boxes[index].right);
}).length"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder, by = tmp_path_factory.mktemp("report"), (Dimension("place", LABELS),)
    edges = (0, *np.geomspace(1, 60_000, 60))
    metrics = {
        "label": Metric(Category(LABELS, "(other)"), by, description=LABELS[0]),
        "size": Metric(Number(edges), by, unit="W" * 32),
    }
    for task in make_collection(metrics=metrics).tasks.values():
        for start in (START, START + HOUR):
            counts = np.random.default_rng(start).integers(100, 10**7, task.cells)
            histogram = Histogram(task, start, int(counts.sum()), 0, counts=counts)
            write_result(histogram, locate(folder / "results"))
    assert invoke("report", folder / "results", "--out", folder / "page.html").returncode == 0
    return (folder / "page.html").read_text("utf-8")


@pytest.mark.parametrize("width", [320, 768, 860, 1280])
def test_long_labels_fit_and_ticks_do_not_overlap(chromium, report, width):
    with chromium.new_context(viewport={"width": width, "height": 800}) as context:
        page = context.new_page()
        page.set_content(report)
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.evaluate(OVERLAPPING_TICKS) == 0
