"""`shuffle` plus `collect`, beside their peers, as whole processes: sageo at ε = 1.

python benchmarks/speed.py [VALUES] [--times 1 10 50]
"""

import argparse
import csv
import importlib.util
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from measuring import Cost, augshuffle, python

from augshuffle import CollectorKey, Task
from augshuffle.cores import cores
from augshuffle.crypto.engine import Engine, choose_engine, open_many, seal_many
from augshuffle.reports.blocks import ReportBlock, joined_blocks
from augshuffle.schemas.reports import ReportWriter, decode_reports

HERE = Path(__file__).parent
START = "2026-01-01T00:00:00Z"
LARGEST_FOR_PEERS = 7_000_000
"""Past this many reports they take too long, and too much memory."""


class Trial:
    """One window of reports, ready to be shuffled any number of times."""

    def __init__(self, folder: Path, items: list[str], labels: list[str], times: int, files: int):
        self.folder, self.reports = folder, len(labels) * times
        self.truth = {label: count * times for label, count in Counter(labels).items()}
        self.values, self.key = folder / "values.txt", folder / "task/collector.key"
        self.task_path = folder / "task/task.toml"
        folder.mkdir()
        (folder / "items.txt").write_text("\n".join(items))
        settings = "--epsilon", 1, "--no-other", "--start", START
        augshuffle("init", folder / "task", "--items", folder / "items.txt", *settings)
        self.task = Task.load(self.task_path)
        with self.values.open("w") as file:
            file.writelines(["\n".join(labels) + "\n"] * times)
        source = self.values, "--task", self.task_path, "--time", START
        augshuffle("encrypt", *source, "--out", folder / "reports")
        if files > 1:
            # Elsewhere, as a child's peak memory starts from its parent's.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(split_reports, folder / "reports", files).result()

    def product(self, engine: Engine) -> tuple[Cost, Cost]:
        state, batches, results = (self.folder / name for name in ("state", "batches", "results"))
        task = "--task", self.task_path
        augshuffle("approve", *task, "--state", state)
        task += ("--engine", engine)
        places = "--reports", self.folder / "reports", "--state", state, "--out", batches
        costs = (
            augshuffle("shuffle", *task, *places),
            augshuffle("collect", *task, "--key", self.key, "--batches", batches, "--out", results),
        )
        with next(results.rglob("histogram.csv")).open() as file:
            self._check({row["item"]: row["count"] for row in csv.DictReader(file)})
        for made in (state, batches, results):
            shutil.rmtree(made)
        return costs

    def plain_beam(self) -> Cost:
        out, inputs = self.folder / "plain", (self.task_path, self.key, self.folder / "reports")
        cost = python(HERE / "peers/plain_beam.py", *inputs, out)
        rows = csv.reader(out.read_text().splitlines())
        self._check({self.task.items[int(item)]: count for item, count in rows})
        return cost

    def pipeline_dp(self) -> Cost:
        out = self.folder / "curator"
        cost = python(HERE / "peers/trusted_curator.py", self.task_path, self.values, out)
        self._check(dict(line.rsplit(",", 1) for line in out.read_text().splitlines()))
        return cost

    def _check(self, counts: dict[str, str]) -> None:
        """A program that is fast and wrong does not count."""
        if max(abs(float(counts[item]) - self.truth.get(item, 0)) for item in self.task.items) > 80:
            sys.exit("A histogram is wrong.")


def split_reports(folder: Path, files: int) -> None:
    [whole] = folder.iterdir()
    [block] = joined_blocks(decode_reports(whole.read_bytes()))
    whole.unlink()
    for number, rows in enumerate(np.array_split(block.ciphertexts, files)):
        with (folder / f"{number}.avro").open("wb") as file:
            ReportWriter(file).write(ReportBlock(block.task_id, block.window_start, rows))


def microseconds(work: Callable[[], object], count: int) -> float:
    """The best of many short rounds, as other tenants disturb most of them."""
    rounds = []
    for _ in range(15):
        began = time.perf_counter()
        work()
        rounds.append(time.perf_counter() - began)
    return 1e6 * min(rounds) / count


def engine_rates(engine: Engine, count: int) -> tuple[float, float]:
    key, items = CollectorKey.generate(), np.arange(count)
    sealed = seal_many(key.public_key, b"", items, engine)
    return (
        microseconds(lambda: open_many(key, b"", sealed, engine), count),
        microseconds(lambda: seal_many(key.public_key, b"", items, engine), count),
    )


def bare_x25519_rates(folder: Path) -> tuple[float, float]:
    """Builds the floor against the same library as the native engine."""
    library = re.findall(r"ipp-crypto-\w+==[\d.]+", (HERE.parent / "setup.py").read_text())
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    pip += ["--ignore-installed", "--root-user-action=ignore", f"--prefix={folder}"]
    subprocess.run([*pip, *library], check=True)
    headers, archive = next(folder.rglob("crypto_mb")).parent, next(folder.rglob("libcrypto_mb.a"))
    source, program = HERE / "peers/x25519_floor.c", folder / "floor"
    subprocess.run(["cc", "-O2", f"-I{headers}", source, archive, "-o", program], check=True)
    shared_secret, public_key = map(float, subprocess.check_output([program]).split())
    return shared_secret, shared_secret + public_key


def show(name: str, seconds: float, plain: Cost | None, *costs: Cost) -> None:
    ratio = f"{plain.seconds / seconds:.1f}" if plain else ""
    busy = f"{sum(cost.cpu_seconds for cost in costs) / seconds:.1f}" if costs else ""
    parts = ", ".join(f"{cost.seconds:.1f} s in {cost.peak_mib:,.0f} MiB" for cost in costs)
    print(f"  {name:24}{seconds:8.1f}{ratio:>9}{busy:>7}   {parts}", flush=True)


def compare(title: str, trial: Trial, floor: tuple[float, float] | None, peers: bool) -> None:
    print(f"\n{title}: {trial.reports:,} reports, {len(trial.task.items):,} items")
    print(f"  {'':24}{'seconds':>8}{'× plain':>9}{'cores':>7}   each process")
    if plain := trial.plain_beam() if peers else None:
        show("plain Beam", plain.seconds, plain, plain)
        if importlib.util.find_spec("pipeline_dp"):
            cost = trial.pipeline_dp()
            show("PipelineDP, plaintext", cost.seconds, plain, cost)
    best = choose_engine("x25519")
    for engine in dict.fromkeys(["portable", best] if peers else [best]):
        costs = trial.product(engine)
        show(f"augshuffle, {engine}", sum(cost.seconds for cost in costs), plain, *costs)
    if floor:
        dummies = trial.task.privacy.dummies.mean * len(trial.task.items)
        total = (trial.reports + dummies) * floor[0] + dummies * floor[1]
        show("X25519 alone, calculated", total / 1e6 / cores(), plain)
    shutil.rmtree(trial.folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add = parser.add_argument
    add("values", nargs="?", type=Path, help="a label on each line (default: 602,156 made up)")
    add("--times", type=int, nargs="+", default=[1, 10, 50], help="copies of the values")
    add("--no-peers", action="store_true", help="run only the product's best engine")
    add("--folder", default=".", help="where to work; 30 million reports need 10 GB")
    given = parser.parse_args()
    made_up = map(str, np.random.default_rng(1).zipf(1.2, 602_156) % 915)
    labels = given.values.read_text().split() if given.values else list(made_up)
    items = sorted(set(labels))

    with tempfile.TemporaryDirectory(prefix=".benchmark-", dir=given.folder) as name:
        folder, floor = Path(name).absolute(), None
        rates = {"portable": engine_rates("portable", 1000)}
        if choose_engine("x25519") == "native":
            rates["native"] = engine_rates("native", 16_000)
            rates["X25519 alone"] = floor = bare_x25519_rates(folder / "library")
        else:
            print("The native engine cannot run here.")
        print(f"{cores()} cores. Microseconds for one ciphertext on one core:")
        for engine, (to_open, to_seal) in rates.items():
            print(f"  {engine:24}{to_open:8.1f} to open{to_seal:8.1f} to seal")

        for times in given.times:
            trial = Trial(folder / "trial", items, labels, times, files=1)
            peers = not given.no_peers and trial.reports <= LARGEST_FOR_PEERS
            compare("One file", trial, floor, peers)
        trial = Trial(folder / "trial", items, labels, 10, files=1000)
        compare("1,000 files", trial, floor, peers=False)
        many = [*items, *(f"unused {number}" for number in range(100_000 - len(items)))]
        compare("Many items", Trial(folder / "trial", many, labels, 1, files=1), floor, peers=False)


if __name__ == "__main__":
    main()
