"""One window through the real client, shuffler and collector, in a temporary folder."""

import csv
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from augshuffle.bulk import encrypt
from augshuffle.crypto.engine import Engine
from augshuffle.crypto.keys import CollectorKey
from augshuffle.crypto.rows import Integers
from augshuffle.errors import AugshuffleError
from augshuffle.mechanisms.laws import Floats
from augshuffle.mechanisms.privacy import Privacy
from augshuffle.release.state import TaskState
from augshuffle.task import Schedule, Task

_WINDOW = Schedule(start=0, seconds=3600)
"""Long past, so it is due at once."""


class Trial(NamedTuple):
    frequencies: Floats
    encrypt_seconds: float
    shuffle_seconds: float
    collect_seconds: float


def run_trial(counts: Integers, privacy: Privacy, suite: str, engine: Engine = "auto") -> Trial:
    from augshuffle import pipelines  # Beam is slow to import, and no simulation needs it

    key, labels = CollectorKey.generate(suite), tuple(map(str, range(len(counts))))
    task = Task(
        name="trial",
        items=labels,
        other=None,
        window=_WINDOW,
        privacy=privacy,
        public_key=key.public_key,
    )
    values = {"item": [labels[item] for item in np.repeat(np.arange(len(counts)), counts)]}
    with TemporaryDirectory(prefix="augshuffle-trial-") as folder:
        key_file, reports, state, batches, results = (
            Path(folder, name) for name in ("key", "reports", "state", "batches", "results")
        )
        key.save(key_file)
        TaskState.approve(state, task)

        clock = [time.perf_counter()]
        encrypt(values, task=task, out=reports, time=_WINDOW.start, engine=engine)
        clock.append(time.perf_counter())
        shuffled = pipelines.shuffle(task, reports=reports, state=state, out=batches, engine=engine)
        clock.append(time.perf_counter())
        collected = pipelines.collect(
            task, key=key_file, batches=batches, out=results, engine=engine
        )
        clock.append(time.perf_counter())

        if problems := shuffled.problems + collected.problems:
            raise AugshuffleError(f"The trial failed. {problems[0]}")
        [histogram] = results.rglob("histogram.csv")
        rows = csv.DictReader(histogram.read_text().splitlines())
        frequencies = np.array([float(row["frequency"]) for row in rows])
    return Trial(frequencies, *np.diff(clock).tolist())
