"""Found strings on the page."""

import re

import numpy as np

from augshuffle import calibrate
from augshuffle.metrics import Metric, String
from support.noisy import observe
from support.tasks import make_collection

KIND = String(64, 1 << 17, bytes(16))
HOSTILE = {
    b"<script>alert(1)</script>": "<script>alert(1)</script>",
    b"\xff\xfe": r"\xff\xfe",
    b"\x1b[31mred": r"\x1b[31mred",
    "\u202etxt.exe".encode(): r"\u202etxt.exe",
    b'" onload="alert(1)': '" onload="alert(1)',
}


def string_task():
    privacy = calibrate(4.0, 0, "s1geo")
    return make_collection(metrics={"site": Metric(KIND)}, privacy=privacy).tasks["site"]


def send(publish, task, spellings, window):
    counts = np.zeros(KIND.cells, int)
    for spelling in spellings:
        np.add.at(counts, KIND.path(spelling), 30)
    seen = observe(task.privacy, counts, np.random.default_rng(window))
    publish(task, counts if counts.any() else [10], window, observed=seen)


def test_strings_stay_text_and_new_ones_are_marked(publish, html, words):
    task = string_task()
    for window, spellings in enumerate([[b"old", b"gone"], [b"gone"], [b"old", b"", *HOSTILE]]):
        send(publish, task, spellings, window)
    text = words()
    assert [shown for shown in HOSTILE.values() if f"{shown} new " not in text] == []
    assert "no value new " in text
    assert re.search(r" old \d+ \d+ to \d+ ", text)
    assert re.search(r"Found 7 6 new They explain [\d.]+% .* needed about \d+ reports", text)
    assert "The top strings over 3 windows" in text
    assert not re.search("<script|[\x1b\u202e]", html())


def test_finding_nothing_is_explained(publish, words):
    send(publish, string_task(), [], 0)
    assert "No string had enough reports to be found" in words()
