"""The time and memory of `query` over a year of daily results, as whole processes.

python benchmarks/query.py [--windows 365] [--cells 10000] [--keep FOLDER]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from measuring import augshuffle

from augshuffle import CollectorKey, Schedule, Task, calibrate
from augshuffle.decoding.histogram import Histogram
from augshuffle.metrics import OTHER, Category, Dimension, Metric, Number
from augshuffle.schemas.counts import COUNTS, counts_bytes
from augshuffle.schemas.results import SUMMARY, result_folder
from augshuffle.storage import locate

REPORTS = 1_000_000
QUESTIONS = [
    "--metric site --every all",
    "--metric site --every 7d",
    "--metric site",
    "--metric site --format parquet",
    "--metric load",
    "--metric load --every 7d --by country",
    "--metric load --by country",
]


def metrics(cells: int) -> dict[str, Metric]:
    number = Number(tuple(np.linspace(0, 1000, 101)))
    countries = [f"country-{index}" for index in range(cells // number.cells)]
    return {
        "site": Metric(Category(tuple(f"site-{index}.example" for index in range(cells)), None)),
        "load": Metric(number, (Dimension("country", (*countries, OTHER)),)),
    }


def write_results(results: Path, windows: int, cells: int) -> None:
    """Only what `query` reads. Of summary.json, it needs to see no more than the name."""
    rng, privacy = np.random.default_rng(0), calibrate(1)
    chances = privacy.dummies.pmf(np.arange(200))
    for name, metric in metrics(cells).items():
        key = CollectorKey.generate().public_key
        task = Task(name=name, metric=metric, window=Schedule(0), privacy=privacy, public_key=key)
        shares = 1 / np.arange(1, metric.cells + 1)
        for start in range(0, windows * task.window.seconds, task.window.seconds):
            counts = rng.multinomial(REPORTS, shares / shares.sum())
            counts += rng.choice(len(chances), metric.cells, p=chances / chances.sum())
            folder = result_folder(locate(results), task, start)
            histogram = Histogram(task, start, REPORTS, 0, counts=counts)
            (folder / COUNTS).write(counts_bytes(histogram, {}))
            (folder / SUMMARY).write(b"")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=365)
    parser.add_argument("--cells", type=int, default=10_000)
    parser.add_argument(
        "--keep", type=Path, help="A folder in which to keep and reuse the results."
    )
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        results = given.keep or Path(scratch, "results")
        if not results.exists():
            write_results(results, given.windows, given.cells)
        print("| question | seconds | CPU seconds | MiB |\n|---|---|---|---|")
        for question in QUESTIONS:
            cost = augshuffle("query", results, *question.split())
            figures = f"{cost.seconds:.1f} | {cost.cpu_seconds:.1f} | {cost.peak_mib:.0f}"
            print(f"| `{question}` | {figures} |")


if __name__ == "__main__":
    main()
