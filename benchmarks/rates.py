"""What one ciphertext, or one Prio report, costs one core."""

import re
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from augshuffle import CollectorKey
from augshuffle.cores import cores
from augshuffle.crypto.compiled import ENGINES, CompiledEngine
from augshuffle.crypto.engine import Engine, open_many, seal_many

ROOT = Path(__file__).resolve().parents[1]
PEERS, CACHE = ROOT / "benchmarks/peers", ROOT / ".cache"
USABLE_ENGINES = [
    *(name for name, found in ENGINES.items() if isinstance(found, CompiledEngine)),
    "portable",
]
"""The fastest first."""


class Rates(NamedTuple):
    """In microseconds."""

    to_open: float
    to_seal: float

    def seconds(self, opened: float, sealed: float) -> float:
        return (opened * self.to_open + sealed * self.to_seal) / 1e6


class PrioCost(NamedTuple):
    microseconds: float
    uploaded_bytes: float
    exchanged_bytes: float


@cache
def engine_rates(engine: Engine) -> Rates:
    key, items = CollectorKey.generate(), np.arange(1000)
    public_key = key.public_key
    sealed = seal_many(public_key, b"", items, engine)
    return Rates(
        _best_microseconds(lambda: open_many(key, b"", sealed, engine)) / len(items),
        _best_microseconds(lambda: seal_many(public_key, b"", items, engine)) / len(items),
    )


@cache
def x25519_rates(engine: Engine) -> Rates | None:
    """The X25519 calls of a compiled engine, with nothing around them."""
    if engine == "rust":
        return Rates(*_on_every_core(rust_program("x25519_floor")))
    if engine == "ifma":
        shared_secret, public_key = _on_every_core(_ifma_floor())
        return Rates(shared_secret, shared_secret + public_key)
    return None


def prio_cost(buckets: int) -> PrioCost:
    reports = min(5000, 4_000_000 // buckets)  # a few seconds' work
    return PrioCost(*_on_every_core(rust_program("prio3"), buckets, reports))


def rust_program(name: str) -> Path:
    target = CACHE / "cargo-peers"
    build = ["cargo", "build", "--quiet", "--release", "--locked", "--target-dir", target]
    subprocess.run(build, cwd=PEERS / "rust", check=True)
    return target / "release" / name


def _ifma_floor() -> Path:
    """Builds against the same version of Intel's library as the engine does."""
    folder = CACHE / "ifma-floor"
    library = re.findall(r"ipp-crypto-\w+==[\d.]+", (ROOT / "setup.py").read_text())
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    pip += ["--ignore-installed", "--root-user-action=ignore", f"--prefix={folder}"]
    subprocess.run([*pip, *library], check=True)
    headers, archive = next(folder.rglob("crypto_mb")).parent, next(folder.rglob("libcrypto_mb.a"))
    source, program = PEERS / "x25519_floor.c", folder / "floor"
    subprocess.run(["cc", "-O2", f"-I{headers}", source, archive, "-o", program], check=True)
    return program


def _on_every_core(*command: object) -> list[float]:
    """The mean of the numbers that a program prints, with a copy running on each core.

    Virtual cores often share a physical one, so each is slower when all are busy, as in a real run.
    """
    copies = [subprocess.Popen(map(str, command), stdout=subprocess.PIPE) for _ in range(cores())]
    printed = [list(map(float, copy.communicate()[0].split())) for copy in copies]
    if any(copy.returncode for copy in copies):
        sys.exit(f"{command} failed.")
    return np.mean(printed, axis=0).tolist()


def _best_microseconds(work: Callable[[], object]) -> float:
    """The best of many short rounds, as other tenants disturb most of them."""
    rounds = []
    for _ in range(15):
        began = time.perf_counter()
        work()
        rounds.append(time.perf_counter() - began)
    return 1e6 * min(rounds)
