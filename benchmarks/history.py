"""What one new window costs, with no history and with 1,000 released windows behind it.

python benchmarks/history.py
"""

import statistics
import tempfile
from pathlib import Path

import numpy as np
from measuring import augshuffle

from augshuffle import CollectorKey, Schedule, Task, calibrate
from augshuffle.crypto.engine import seal_many
from augshuffle.reports.blocks import ReportBlock
from augshuffle.schemas.reports import ReportWriter

START, HOUR = 1_735_689_600, 3600
HISTORY, REPORTS, ROUNDS = 1000, 2000, 5


class Site:
    def __init__(self, folder: Path, windows: int) -> None:
        self._folder, self._windows, key = folder, 0, CollectorKey.generate()
        self._task = Task(
            name="history",
            items=("yes", "no"),
            other=None,
            window=Schedule(START, HOUR),
            privacy=calibrate(1.0),
            public_key=key.public_key,
        )
        self._task.save(folder / "task.toml")
        key.save(folder / "collector.key")
        (folder / "reports").mkdir()
        augshuffle("approve", *self._flags(task="task.toml", state="state"))
        self.add_and_run(windows)

    def add_and_run(self, windows: int) -> tuple[float, float]:
        """Gives the seconds of `shuffle` and of `collect`."""
        task, items = self._task, np.zeros(REPORTS, np.int64)
        for start in START + HOUR * np.arange(self._windows, self._windows + windows):
            sealed = seal_many(task.public_key, task.info(int(start)), items)
            with (self._folder / f"reports/{start}.avro").open("wb") as file:
                ReportWriter(file).write(ReportBlock(task.id, int(start), sealed))
        self._windows += windows
        shuffle = self._flags(task="task.toml", reports="reports", state="state", out="batches")
        collect = self._flags(
            task="task.toml", key="collector.key", batches="batches", out="results"
        )
        seconds = augshuffle("shuffle", *shuffle).seconds, augshuffle("collect", *collect).seconds
        assert len(list(self._folder.glob("results/*/*/summary.json"))) == self._windows
        return seconds

    def _flags(self, **paths: str) -> list[str]:
        return [f"--{flag}={self._folder / name}" for flag, name in paths.items()]


def main() -> None:
    with tempfile.TemporaryDirectory(prefix=".benchmark-", dir=".") as name:
        young, old = Site(Path(name, "young"), 1), Site(Path(name, "old"), HISTORY)
        rounds = [(young.add_and_run(1), old.add_and_run(1)) for _ in range(ROUNDS)]
    print(f"One new window of {REPORTS:,} reports. Medians of {ROUNDS} rounds, in seconds.")
    print(f"{'':10}{'no history':>12}{f'{HISTORY:,} windows':>16}{'ratio':>8}")
    for place, command in enumerate(("shuffle", "collect")):
        new, aged = (statistics.median(each[site][place] for each in rounds) for site in (0, 1))
        print(f"{command:10}{new:12.2f}{aged:16.2f}{aged / new:8.2f}")


if __name__ == "__main__":
    main()
