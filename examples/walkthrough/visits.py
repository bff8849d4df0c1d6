"""Made-up visits to a web site. Only these values are seeded: the noise never is."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from augshuffle import times

VISITS_A_WINDOW = 5000

# Each label's share in the first window and in the last. Nobody uses Netscape.
BROWSERS = {
    "Chrome": (0.545, 0.485),
    "Safari": (0.19, 0.19),
    "Edge": (0.11, 0.10),
    "Firefox": (0.065, 0.105),
    "Samsung Internet": (0.04, 0.04),
    "Opera": (0.028, 0.024),
    "Brave": (0.008, 0.04),
    "Netscape": (0, 0),
}
_OFF_THE_LIST = {"Yandex": (0.012, 0.012), "curl": (0.002, 0.002)}
DEVICES = {"desktop": (0.4, 0.4), "phone": (0.45, 0.45), "tablet": (0.15, 0.15)}
_MEDIAN_LOAD = {"desktop": 420, "phone": 950, "tablet": 700}
# The empty one stands for a query that only one visitor makes, and that must stay hidden.
_SEARCHES = {
    "weather": (0.26, 0.2),
    "news": (0.17, 0.15),
    "football": (0.14, 0.1),
    "recipes": (0.1, 0.09),
    "météo": (0.08, 0.08),
    "jobs": (0.06, 0.06),
    "eclipse": (-0.14, 0.14),  # nobody searches for it until late
    "": (0.19, 0.18),
}


class Visit(NamedTuple):
    time: int
    browser: str
    device: str
    page_load: int
    search: str


def invent_visits(starts: Sequence[int], window_seconds: int) -> dict[int, list[Visit]]:
    """By the start of their window."""
    random, windows = np.random.default_rng(1), {}

    def draw(trends: Mapping[str, tuple[float, float]], progress: float) -> list[str]:
        labels = list(trends)
        shares = np.maximum(np.array(list(trends.values())) @ [1 - progress, progress], 0)
        chosen = random.choice(len(labels), visits, p=shares / shares.sum())
        return [labels[index] or random.bytes(5).hex() for index in chosen]

    for start, progress in zip(starts, np.linspace(0, 1, len(starts)), strict=True):
        visits = random.poisson(VISITS_A_WINDOW)
        seconds = np.sort(random.integers(start, start + window_seconds, visits)).tolist()
        browsers = draw(BROWSERS | _OFF_THE_LIST, progress)
        devices = draw(DEVICES, progress)
        medians = np.array([_MEDIAN_LOAD[device] for device in devices]) * (1 - 0.2 * progress)
        loads = np.rint(random.lognormal(np.log(medians), 0.55)).astype(int).tolist()
        searches = draw(_SEARCHES, progress)
        windows[start] = list(map(Visit, seconds, browsers, devices, loads, searches))
    return windows


def write_visits(path: Path, windows: Mapping[int, Sequence[Visit]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(Visit._fields)
        for visits in windows.values():
            rows.writerows([times.format_time(time), *values] for time, *values in visits)
