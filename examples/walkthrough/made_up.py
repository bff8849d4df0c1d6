"""The demo on made-up telemetry: a collection of a category, a number by device, and strings."""

import argparse
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from augshuffle import InputError, query, times
from augshuffle.cli import output
from augshuffle.task import OTHER
from walkthrough.comparison import Comparison, by_estimate, coverage, show_latest, window_of
from walkthrough.steps import claim, from_values_to_results, step
from walkthrough.visits import BROWSERS, DEVICES, Visit, invent_visits, write_visits

EPSILON = 8
WINDOWS = 2
"""Few, because most of the time goes on the dummies that strings need in each window."""
QUANTILES = {"p50": 0.5, "p90": 0.9}

METRICS = """\
name = "web-site"
window = "{window}"
start = {start}
users = 5_000

[budget]
epsilon = {epsilon}
delta = 1e-9
windows = {windows}
{mechanism}
[dimensions]
device = {devices}

[metrics.browser]
type = "category"
items = {browsers}
description = "The browser of each visitor."

[metrics.page_load]
type = "number"
range = [100, 6400]
scale = "log"
buckets = 30
unit = "ms"
by = ["device"]
weight = 3
description = "From the click to the first paint."

[metrics.search]
type = "string"
weight = 40
description = "The visitor's last search, which no list could foresee."
"""

Windows = Mapping[int, Sequence[Visit]]


def demonstrate(given: argparse.Namespace) -> None:
    folder, seconds = given.out, times.parse_duration(given.window)
    if not 0 < seconds * (WINDOWS + 1) < times.now():
        raise InputError(f"{WINDOWS} windows of {given.window} cannot have passed.", "Try 1d.")
    current = times.now() // seconds * seconds
    starts = range(current - WINDOWS * seconds, current, seconds)
    values, metrics = folder / "visits.csv", folder / "metrics.toml"
    claim(folder)
    write_visits(values, windows := invent_visits(starts, seconds))
    metrics.write_text(metrics_file(given, starts), "utf-8")
    output.say(f"Made up {WINDOWS} windows of telemetry in {values}, as described in {metrics}.")

    step(
        "The collector makes a collection of three metrics, and its key",
        ["init", folder / "task", "--metrics", metrics],
    )
    collection = folder / "task/collection.toml"
    from_values_to_results(folder, collection, values, ["--time-column", "time"])

    browsers = by_estimate(list(compare_counts(folder / "results", "browser", windows)))
    loads = list(compare_loads(folder / "results", windows))
    searches = by_estimate(list(compare_counts(folder / "results", "search", windows)))
    show_latest("Browsers", "item", browsers)
    show_latest("Page load in ms", "device", loads)
    show_latest("Searches that nobody listed", "string", searches)
    output.say()
    output.say(f"{coverage([*browsers, *loads, *searches])}.")


def metrics_file(given: argparse.Namespace, starts: range) -> str:
    try:
        epsilon = float(given.epsilon or EPSILON)
    except ValueError:
        raise InputError(f"--epsilon must be a number, not {given.epsilon!r}.") from None
    return METRICS.format(
        window=times.format_duration(starts.step),
        start=times.format_time(starts[0]),
        epsilon=epsilon,
        windows=len(starts) + 1,  # the one that is still open
        mechanism=f'mechanism = "{given.mechanism}"\n' if given.mechanism else "",
        devices=json.dumps(list(DEVICES)),
        browsers=json.dumps(list(BROWSERS)),
    )


def compare_counts(results: Path, metric: str, windows: Windows) -> Iterator[Comparison]:
    for row in query(results, metric=metric).to_pylist():
        values, item = [getattr(visit, metric) for visit in windows[window_of(row)]], row["item"]
        truth = sum(it not in BROWSERS for it in values) if item == OTHER else values.count(item)
        yield Comparison.of(row, item, truth)


def compare_loads(results: Path, windows: Windows) -> Iterator[Comparison]:
    for row in query(results, metric="page_load", by="device").to_pylist():
        device, statistic = row["device"], row["statistic"]
        loads = [visit.page_load for visit in windows[window_of(row)] if visit.device == device]
        if loads and statistic in QUANTILES:
            truth = np.quantile(loads, QUANTILES[statistic], method="inverted_cdf")
            yield Comparison.of(row, f"{device}, {statistic}", float(truth))
