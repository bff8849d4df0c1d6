"""Runs augshuffle or a peer on a workload. A program that is fast and wrong does not count."""

import csv
import json
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from measuring import Cost, augshuffle, python
from rates import PEERS
from workloads import Workload

_MOST_NOISE = 80


@cache
def product(workload: Workload, engine: str) -> tuple[Cost, Cost]:
    """The costs of `shuffle` and of `collect`."""
    key, reports = workload.folder / "collector.key", workload.folder / "reports"
    with _scratch(workload) as folder:
        state, batches, results = (folder / name for name in ("state", "batches", "results"))
        task = "--task", workload.folder / "task.toml"
        augshuffle("approve", *task, "--state", state)
        task += ("--engine", engine)
        costs = (
            augshuffle("shuffle", *task, "--reports", reports, "--state", state, "--out", batches),
            augshuffle("collect", *task, "--key", key, "--batches", batches, "--out", results),
        )
        summary = json.loads(next(results.rglob("summary.json")).read_bytes())
        if (summary["reports"], summary["invalid"]) != (workload.reports, 0):
            sys.exit("Reports were lost, or did not open.")
        if workload.task.items:
            with next(results.rglob("histogram.csv")).open() as file:
                _check(workload, {row["item"]: row["count"] for row in csv.DictReader(file)})
    return costs


@cache
def plain_beam(workload: Workload) -> Cost:
    inputs = (workload.folder / name for name in ("task.toml", "collector.key", "reports"))
    with _scratch(workload) as folder:
        cost = python(PEERS / "plain_beam.py", *inputs, folder / "counts")
        rows = csv.reader((folder / "counts").read_text().splitlines())
        _check(workload, {workload.task.items[int(item)]: count for item, count in rows})
    return cost


def pipeline_dp(workload: Workload) -> Cost:
    with _scratch(workload) as folder:
        values, out = folder / "values", folder / "counts"
        with values.open("w") as file:
            counts = zip(workload.task.items, workload.truth.tolist(), strict=True)
            file.writelines(f"{item}\n" * count for item, count in counts)
        cost = python(PEERS / "trusted_curator.py", workload.folder / "task.toml", values, out)
        _check(workload, dict(line.rsplit(",", 1) for line in out.read_text().splitlines()))
    return cost


@contextmanager
def _scratch(workload: Workload) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="run-", dir=workload.folder.parent) as name:
        yield Path(name)


def _check(workload: Workload, counts: dict[str, str]) -> None:
    truth = zip(workload.task.items, workload.truth, strict=True)
    if max(abs(float(counts[item]) - count) for item, count in truth) > _MOST_NOISE:
        sys.exit("A histogram is wrong.")
