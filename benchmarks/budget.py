"""How long a collection of 20 metrics over 365 windows takes to make, approve and load.

    python benchmarks/budget.py

Every metric has its own weight, so no two share their noise. That is the slowest case.
"""

import argparse
import tempfile
import time
from pathlib import Path

from measuring import augshuffle

from augshuffle import Collection

KINDS = (
    'type = "category"\nitems = ["a", "b", "c", "d"]',
    'type = "number"\nrange = [1, 60000]\nscale = "log"',
    'type = "category"\nitems = ["yes", "no"]',
    'type = "number"\nrange = [0, 100]',
    'type = "string"',
)


def metrics_file(metrics: int, windows: int) -> str:
    tables = (
        f"[metrics.metric_{i}]\n{KINDS[i % len(KINDS)]}\nweight = {1 + i / 10}\n"
        for i in range(metrics)
    )
    return f"[budget]\nepsilon = 4\ndelta = 1e-9\nwindows = {windows}\n" + "".join(tables)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--metrics", type=int, default=20)
    parser.add_argument("--windows", type=int, default=365)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        (root / "metrics.toml").write_text(metrics_file(arguments.metrics, arguments.windows))
        made = root / "made" / "collection.toml"
        for command in (
            ("init", made.parent, "--metrics", root / "metrics.toml"),
            ("approve", "--task", made, "--state", root / "state"),
        ):
            cost = augshuffle(*command)
            print(f"{command[0]:8} {cost.seconds:5.2f} s, {cost.cpu_seconds:5.2f} s of CPU")
        began, cpu = time.perf_counter(), time.process_time()
        Collection.load(made)
        seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
        print(f"load     {seconds:5.2f} s, {cpu:5.2f} s of CPU, {made.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
