"""How long a task with a million items takes to make, to approve, and for a client to start with.

    python benchmarks/large_task.py

Each row is a whole process, imports included. The client's row ends with its first report.
"""

import argparse
import tempfile
from pathlib import Path

from measuring import augshuffle, python

START_A_CLIENT = "import sys, augshuffle; augshuffle.Client(sys.argv[1]).report('Off the list')"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=1_000_000)
    labels = (f"host-{number}.example.org\n" for number in range(parser.parse_args().items))
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        items, task = root / "items.txt", root / "made" / "task.toml"
        items.write_text("".join(labels))
        costs = {
            "init": augshuffle("init", task.parent, "--items", items, "--epsilon", 1),
            "approve": augshuffle("approve", "--task", task, "--state", root / "state"),
            "client": python("-c", START_A_CLIENT, task),
        }
    for name, (seconds, cpu_seconds, peak_mib) in costs.items():
        print(f"{name:8} {seconds:5.2f} s, {cpu_seconds:5.2f} s of CPU, {peak_mib:.0f} MiB")


if __name__ == "__main__":
    main()
