"""Three ways from the strings that were sent to the strings that are found."""

import csv
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from augshuffle import calibrate
from augshuffle.decoding import Question, Tally, decoder_for
from augshuffle.decoding.string import reports_needed
from augshuffle.mechanisms.noise import Noise
from augshuffle.metrics.string import MAX_CELLS, MIN_CELLS, SALT_BYTES, String

MAX_LENGTH = 64
CURATORS_DELTA = 1e-12


class Setting(NamedTuple):
    reports: int
    """In all the windows together."""
    epsilon: float
    delta: float
    windows: int

    def kind(self, salt: bytes = bytes(SALT_BYTES)) -> String:
        cells = 1 << (self.reports // self.windows - 1).bit_length()
        return String(MAX_LENGTH, min(MAX_CELLS, max(MIN_CELLS, cells)), salt)


class Outcome(NamedTuple):
    intervals: dict[str, tuple[float, float] | None]
    """For each string that was found."""
    cpu_seconds: float | None = None
    needed: tuple[int, int, int] | None = None
    """The reports that a typical string needs: by `plan`, by the result, and in truth."""


def simulation(sent: Counter[str], setting: Setting, rng: np.random.Generator) -> Outcome:
    """The collector's counts are drawn directly, with no encryption. Only decoding is timed."""
    reports, epsilon, delta, windows = setting
    noise = Noise.of(calibrate(epsilon, delta, "sageo" if delta else "s1geo"))
    kind, possible = setting.kind(rng.bytes(SALT_BYTES)), np.arange(100_000)
    chances = noise.dummies.pmf(possible)
    counts = sum(rng.choice(possible, kind.cells, p=chances) for _ in range(windows))
    for text, kept in zip(sent, rng.binomial(list(sent.values()), noise.beta), strict=True):
        if kept == 1:
            counts[kind.cell(text, rng.random())] += 1
        elif kept:
            np.add.at(counts, rng.choice(kind.path(kind.spelling(text)), kept), 1)

    began = time.process_time()
    tally = Tally(kind, noise, counts[None], np.array([windows]), reports)
    answer = decoder_for(kind).decode([tally], Question())
    seconds = time.process_time() - began
    bounds = zip(answer.figures["ci_low"][0], answer.figures["ci_high"][0], strict=True)
    found, length = (
        dict(zip(answer.labels["item"], bounds, strict=True)),
        answer.facts["typical_length"],
    )
    planned = reports_needed(noise, reports // windows, kind.cells, length, windows)
    # As many strings are missed above this count as are found below it.
    alike = sorted((text for text in sent if abs(len(text.encode()) - length) <= 2), key=sent.get)
    missed = sum(text not in found for text in alike)
    seen = sent[alike[missed]] if missed < len(alike) else 0
    return Outcome(found, seconds, (planned, answer.facts["reports_needed"], seen))


def commands(sent: Counter[str], setting: Setting, rng: np.random.Generator) -> Outcome:
    """Through init, encrypt, run and query, with real encryption and fresh secret noise."""
    with tempfile.TemporaryDirectory() as folder:

        def augshuffle(line: str) -> str:
            arguments = [sys.executable, "-m", "augshuffle", *line.split()]
            return subprocess.check_output(arguments, cwd=folder, encoding="utf-8")

        with Path(folder, "values.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([("text", "people"), *sent.items()])
        task, start = "--task text/task.toml", "2026-01-01T00:00:00Z"
        privacy = f"--users {setting.reports} --epsilon {setting.epsilon}"
        augshuffle(f"init text --strings {privacy} --start {start}")
        augshuffle(f"approve {task} --state state")
        columns = "--column text --count-column people"
        augshuffle(f"encrypt values.csv {task} {columns} --time {start} --out reports")
        folders = "--reports reports --state state --out results"
        augshuffle(f"run {task} --key text/collector.key {folders}")
        rows = json.loads(augshuffle("query results --format json"))
        return Outcome({row["item"]: (row["ci_low"], row["ci_high"]) for row in rows})


def curator(sent: Counter[str], setting: Setting, rng: np.random.Generator) -> Outcome:
    """PipelineDP's partition selection, on the plain strings. It spends nothing on counts."""
    from pipeline_dp import PartitionSelectionStrategy, partition_selection

    # Its neighbours add or remove a value, so half the ε protects replacing one.
    strategy = partition_selection.create_partition_selection_strategy(
        PartitionSelectionStrategy.TRUNCATED_GEOMETRIC, setting.epsilon / 2, CURATORS_DELTA / 2, 1
    )
    return Outcome({text: None for text, times in sent.items() if strategy.should_keep(times)})
