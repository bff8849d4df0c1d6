"""The tasks and reports that speed.py times. Each is made once, and kept under .cache."""

import hashlib
import shutil
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from augshuffle import CollectorKey, Schedule, Task, calibrate
from augshuffle.cores import cores
from augshuffle.crypto.engine import seal_many
from augshuffle.metrics import Category, Dimension, Metric, Number, String
from augshuffle.reports.blocks import ReportBlock, joined_blocks
from augshuffle.schemas.reports import ReportWriter, decode_reports

START = 1_767_225_600  # 2026-01-01T00:00:00Z
CENSUS_REPORTS, CENSUS_ITEMS = 602_156, 915
STRING_REPORTS = 1_000_000
_SEALED_AT_ONCE = 50_000


@dataclass(frozen=True)
class Workload:
    """A task, its key, and one window of reports."""

    folder: Path

    @cached_property
    def task(self) -> Task:
        return Task.load(self.folder / "task.toml")

    @cached_property
    def truth(self) -> np.ndarray:
        """The number of reports in each cell."""
        return np.load(self.folder / "truth.npy")

    @property
    def reports(self) -> int:
        return int(self.truth.sum())

    @property
    def dummies(self) -> float:
        return self.task.privacy.dummies.mean * self.task.cells

    @property
    def ciphertexts(self) -> float:
        """How many the collector is expected to open."""
        return self.task.privacy.beta * self.reports + self.dummies


@dataclass(frozen=True)
class Workloads:
    cache: Path
    values: Path | None
    """A label on each line. None stands for as many made-up values as Census has."""
    strings: Path | None
    """A string, a tab and a weight on each line. None stands for made-up host names."""

    def empty(self) -> Workload:
        return self._cached("empty", None, _write_empty)

    def category(self, times: int = 1, items: int = 0) -> Workload:
        write = partial(_write_category, self.values, times, items)
        return self._cached(f"category-{times}-{items}", self.values, write)

    def many_files(self) -> Workload:
        return self._cached("files", self.values, partial(_split, self.category(10).folder, 1000))

    def number(self) -> Workload:
        return self._cached("number", None, _write_number)

    def many_strings(self) -> Workload:
        return self._cached("strings", self.strings, partial(_write_strings, self.strings))

    def _cached(self, name: str, source: Path | None, write: Callable[[Path], None]) -> Workload:
        digest = hashlib.sha256(source.read_bytes()).hexdigest()[:12] if source else "made-up"
        folder = self.cache / f"{name}-{digest}"
        if not folder.exists():
            unfinished = folder.with_suffix(".unfinished")
            shutil.rmtree(unfinished, ignore_errors=True)
            (unfinished / "reports").mkdir(parents=True)
            # In another process, because a timed child's peak memory starts from its parent's.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write, unfinished).result()
            unfinished.rename(folder)
        return Workload(folder)


def _write_empty(folder: Path) -> None:
    _write(folder, Metric(Category(("yes", "no"), None)), np.arange(10) % 2)


def _write_category(values: Path | None, times: int, least_items: int, folder: Path) -> None:
    made_up = np.random.default_rng(1).zipf(1.2, CENSUS_REPORTS) % CENSUS_ITEMS
    labels = values.read_text().split() if values else made_up.astype(str)
    used, cells = np.unique(labels, return_inverse=True)
    items = (*used.tolist(), *(f"unused {number}" for number in range(least_items - len(used))))
    _write(folder, Metric(Category(items, None)), np.tile(cells, times))


def _write_number(folder: Path) -> None:
    """A latency in 40 buckets, by 16 countries and 4 systems."""
    rng = np.random.default_rng(2)
    by = tuple(
        Dimension(name, (*(f"{name} {number}" for number in range(size - 1)), "(other)"))
        for name, size in (("country", 16), ("system", 4))
    )
    metric = Metric(Number((0, *np.geomspace(10, 10_000, 40).round().tolist())), by)
    latencies = rng.lognormal(5.5, 1, CENSUS_REPORTS).tolist()
    within_group = list(map(metric.kind.cell, latencies, rng.random(CENSUS_REPORTS).tolist()))
    groups = rng.zipf(1.3, CENSUS_REPORTS) % metric.groups
    _write(folder, metric, groups * metric.kind.cells + within_group)


def _write_strings(source: Path | None, folder: Path) -> None:
    rng = np.random.default_rng(3)
    if source:
        rows = [line.split("\t") for line in source.read_text("utf-8").splitlines()]
    else:
        names = rng.choice(list("abcdefghijklmnopqrstuvwxyz"), (10_000, 8))
        rows = [(f"{''.join(name)}.example", 1 / rank) for rank, name in enumerate(names, 1)]
    weights = np.array([float(weight) for _, weight in rows])
    kind = String(max_length=64, cell_count=2**20, salt=rng.bytes(16))
    users = rng.multinomial(STRING_REPORTS, weights / weights.sum())
    cells = [
        rng.choice(kind.path(kind.spelling(text)), count)
        for (text, _), count in zip(rows, users, strict=True)
    ]
    _write(folder, Metric(kind), rng.permutation(np.concatenate(cells)), mechanism="s1geo")


def _write(folder: Path, metric: Metric, cells: np.ndarray, mechanism: str = "sageo") -> None:
    key = CollectorKey.generate()
    task = Task(
        name="speed",
        metric=metric,
        window=Schedule(START),
        privacy=calibrate(1.0, mechanism=mechanism),
        public_key=key.public_key,
    )
    task.save(folder / "task.toml")
    key.save(folder / "collector.key")
    np.save(folder / "truth.npy", np.bincount(cells, minlength=task.cells))
    seal = partial(seal_many, task.public_key, task.info(START))
    with (folder / "reports/all.avro").open("wb") as file, ThreadPoolExecutor(cores()) as pool:
        writer = ReportWriter(file)
        for rows in pool.map(seal, np.array_split(cells, 1 + len(cells) // _SEALED_AT_ONCE)):
            writer.write(ReportBlock(task.id, START, rows))


def _split(whole: Path, files: int, folder: Path) -> None:
    shutil.copytree(whole, folder, ignore=shutil.ignore_patterns("*.avro"), dirs_exist_ok=True)
    [block] = joined_blocks(decode_reports((whole / "reports/all.avro").read_bytes()))
    for number, rows in enumerate(np.array_split(block.ciphertexts, files)):
        with (folder / f"reports/{number}.avro").open("wb") as file:
            ReportWriter(file).write(ReportBlock(block.task_id, block.window_start, rows))
