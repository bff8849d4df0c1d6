"""How fast, and in how much memory, `encrypt` reads a large file, beside how fast it seals.

    python benchmarks/reading.py [--rows 10000000] [--case category|number|people]

The cases are a category; a number by a dimension, with times; and the same with --user-column.
Each file is read by the real `augshuffle.encrypt` in a process of its own, with the sealing
replaced by zero bytes. So its time covers start-up, reading, encoding and writing. Sealing is timed
apart, on every core, for 200,000 reports, and scaled to the number of rows. The exit status is 1 if
a read needs 500 MiB, or takes longer than the sealing.
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

from measuring import Cost, python

MOST_MIB = 500
START = 1_767_225_600
EVENTS_IN_A_SECOND = 16
ROWS_IN_A_GROUP = 1 << 20
SEALED_FOR_TIMING = 200_000
BROWSERS = [f"browser {number}" for number in range(50)]
COUNTRIES = [f"country {number}" for number in range(20)]
CASES = {
    "category": ("browser", {}),
    "number": ("load", {"time_column": "time"}),
    "people": ("load", {"time_column": "time", "user_column": "user"}),
}


def prepare(folder: Path, rows: int) -> None:
    """Events that are nearly all from different people, which is the worst for memory."""
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv, parquet

    from augshuffle import CollectorKey, Schedule, Task, calibrate
    from augshuffle.metrics import OTHER, Category, Dimension, Metric, Number

    metrics = {
        "browser": Metric(Category((*BROWSERS, OTHER), OTHER)),
        "load": Metric(
            Number(tuple(range(0, 5001, 50))), (Dimension("country", (*COUNTRIES, OTHER)),)
        ),
    }
    key, privacy = CollectorKey.generate().public_key, calibrate(1.0)
    for name, metric in metrics.items():
        task = Task(
            name=name, metric=metric, window=Schedule(START), privacy=privacy, public_key=key
        )
        task.save(folder / f"{name}.toml")

    random = np.random.default_rng(1)

    def events(first: int, count: int) -> pa.Table:
        seconds = START + np.arange(first, first + count) // EVENTS_IN_A_SECOND
        columns = {
            "time": pa.array(seconds, pa.timestamp("s", "UTC")),
            "user": pa.array(random.integers(10**15, 10**16, count)).cast(pa.string()),
            "browser": pa.array(BROWSERS).take(random.integers(0, len(BROWSERS), count)),
            "country": pa.array(COUNTRIES).take(random.integers(0, len(COUNTRIES), count)),
            "load": random.lognormal(6, 1, count).round(2),
        }
        return pa.table(columns)

    schema = events(0, 1).schema
    with (
        csv.CSVWriter(folder / "events.csv", schema) as as_csv,
        parquet.ParquetWriter(folder / "events.parquet", schema) as as_parquet,
    ):
        for first in range(0, rows, ROWS_IN_A_GROUP):
            table = events(first, min(ROWS_IN_A_GROUP, rows - first))
            as_csv.write_table(table)
            as_parquet.write_table(table)


def read(folder: Path, form: str, case: str) -> None:
    import numpy as np

    from augshuffle import encrypt
    from augshuffle.bulk import sealing

    def zeros(key, info, cells, engine):
        return np.zeros((len(cells), key.ciphertext_bytes), np.uint8)

    sealing.seal_many = zeros
    name, options = CASES[case]
    task, out = folder / f"{name}.toml", folder / "reports"
    done = encrypt(folder / f"events.{form}", task=task, out=out, column=name, **options)
    (folder / "rows.json").write_text(json.dumps(done.rows))
    Path(done.file).unlink()


def cost_of_sealing_one(folder: Path) -> tuple[Cost, str]:
    import numpy as np

    from augshuffle import Task
    from augshuffle.bulk.sealing import sealed
    from augshuffle.crypto.engine import choose_engine

    task, table = Task.load(folder / "browser.toml"), np.full((SEALED_FOR_TIMING, 2), (START, 0))
    began, cpu_before = time.perf_counter(), time.process_time()
    reports = sum(map(len, sealed([task], [table], "auto")))
    seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - cpu_before
    return Cost(seconds / reports, cpu_seconds / reports, 0), choose_engine(task.public_key.suite)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--case", choices=CASES, default="category")
    options = parser.parse_args()
    rows, case, costs = options.rows, options.case, []
    with tempfile.TemporaryDirectory() as name:
        # A child's peak memory starts from its parent's, so this process stays small until the end.
        python(__file__, "prepare", name, rows)
        print(f"| {rows:,} rows | file | seconds | CPU seconds | peak MiB |\n|---|---|---|---|---|")
        for form in ("csv", "parquet"):
            costs.append(cost := python(__file__, "read", name, form, case))
            assert json.loads(Path(name, "rows.json").read_text()) == rows
            figures = f"{cost.seconds:.1f} | {cost.cpu_seconds:.1f} | {cost.peak_mib:.0f}"
            print(f"| {case} | {form} | {figures} |", flush=True)
        each, engine = cost_of_sealing_one(Path(name))
    figures = f"{each.seconds * rows:.1f} | {each.cpu_seconds * rows:.1f}"
    print(f"| sealing them on every core, {engine} engine | | {figures} | |\n")
    claims = {
        f"Every read stays under {MOST_MIB} MiB": all(one.peak_mib < MOST_MIB for one in costs),
        "Every read is faster than sealing": all(
            one.seconds < each.seconds * rows for one in costs
        ),
    }
    for claim, holds in claims.items():
        print(f"{claim}: {'yes' if holds else 'NO'}.")
    sys.exit(0 if all(claims.values()) else 1)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["prepare", folder, rows]:
            prepare(Path(folder), int(rows))
        case ["read", folder, form, case]:
            read(Path(folder), form, case)
        case _:
            main()
