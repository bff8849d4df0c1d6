"""What it costs `shuffle` to serve many metrics, against one metric with as many ciphertexts.

    python benchmarks/many_metrics.py [--metrics 20] [--reports 30000] [--repeats 3]

Both get the same number of reports and of cells, and so of dummies. The metrics' reports are mixed
in one file, as a server writes them. They are random bytes, since the shuffler opens none.
"""

import argparse
import os
import shutil
import statistics
import tempfile
from pathlib import Path

from measuring import Cost, augshuffle

from augshuffle import CollectorKey, Schedule, Task, calibrate
from augshuffle.crypto.rows import as_rows
from augshuffle.release.state import TaskState
from augshuffle.reports.blocks import ReportBlock
from augshuffle.schemas.reports import ReportWriter

START = 1_767_225_600
ITEMS_OF_A_METRIC = 100
REPORTS_IN_A_COMMIT = 1000


def prepare(folder: Path, metrics: int, reports: int, items: int) -> None:
    """`reports` and `items` are for all the metrics together."""
    (folder / "reports").mkdir(parents=True)
    public_key = CollectorKey.generate().public_key
    tasks = [
        Task(
            name=f"metric-{number}",
            items=[str(item) for item in range(items // metrics)],
            other=None,
            window=Schedule(START),
            privacy=calibrate(1.0),
            public_key=public_key,
        )
        for number in range(metrics)
    ]
    for task in tasks:
        task.save(folder / f"{task.name}.toml")
    width, each = public_key.ciphertext_bytes, REPORTS_IN_A_COMMIT // metrics
    with (folder / "reports/all.avro").open("wb") as file:
        writer = ReportWriter(file)
        for _ in range(reports // (each * metrics)):
            for task in tasks:
                writer.write(ReportBlock(task.id, START, as_rows(os.urandom(each * width), width)))


def shuffle(folder: Path) -> Cost:
    state, batches, arguments = folder / "state", folder / "batches", []
    for made in (state, batches):
        shutil.rmtree(made, ignore_errors=True)
    for path in folder.glob("*.toml"):
        TaskState.approve(state, Task.load(path))
        arguments += ["--task", path]
    places = "--reports", folder / "reports", "--state", state, "--out", batches
    cost = augshuffle("shuffle", *arguments, *places)
    if len(list(batches.rglob("manifest.json"))) != len(arguments) // 2:
        raise SystemExit("A metric was not released.")
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--metrics", type=int, default=20)
    parser.add_argument("--reports", type=int, default=30_000, help="for each metric")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folders = {metrics: Path(scratch, str(metrics)) for metrics in (1, given.metrics)}
        for metrics, folder in folders.items():
            prepare(
                folder, metrics, given.metrics * given.reports, given.metrics * ITEMS_OF_A_METRIC
            )
        rounds = [[shuffle(folder) for folder in folders.values()] for _ in range(given.repeats)]
    medians = [
        Cost(*map(statistics.median, zip(*costs, strict=True)))
        for costs in zip(*rounds, strict=True)
    ]
    print("| metrics | seconds | CPU seconds | peak MiB |\n|---|---|---|---|")
    for metrics, cost in zip(folders, medians, strict=True):
        print(f"| {metrics} | {cost.seconds:.2f} | {cost.cpu_seconds:.2f} | {cost.peak_mib:.0f} |")
    one, many = medians[0], medians[-1]
    print(
        f"Ratio: {many.seconds / one.seconds:.2f} in time, "
        f"{many.cpu_seconds / one.cpu_seconds:.2f} in CPU time."
    )


if __name__ == "__main__":
    main()
