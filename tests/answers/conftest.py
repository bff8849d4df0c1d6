import csv
import io

import numpy as np
import pytest

from augshuffle import CollectorKey, Schedule, Task, calibrate
from augshuffle.decoding.histogram import Histogram
from augshuffle.schemas.results import result_folder, write_result
from augshuffle.storage import locate
from support.commands import invoke
from support.tasks import HOUR, START


@pytest.fixture
def results(tmp_path):
    return tmp_path / "results"


@pytest.fixture
def metric_task():
    def metric_task(metric, *, name="colours", privacy=None, seconds=HOUR, key=None):
        return Task(
            name=name,
            metric=metric,
            window=Schedule(START, seconds),
            privacy=privacy or calibrate(1),
            public_key=(key or CollectorKey.generate()).public_key,
        )

    return metric_task


@pytest.fixture
def publish(results):
    """Writes a window's result as the collector would, had the noise come out at its mean."""

    def publish(task, counts, window=0, invalid=0, to=results):
        privacy, start = task.privacy, task.window.start + window * task.window.seconds
        seen = np.rint(np.ravel(counts) * privacy.beta + privacy.dummies.mean).astype(np.int64)
        reports = int(np.sum(counts)) + invalid
        write_result(Histogram(task, start, reports, invalid, counts=seen), locate(to))
        return result_folder(locate(to), task, start)

    return publish


@pytest.fixture
def ask(results):
    """The rows that the command prints, and its notes."""

    def ask(*flags):
        done = invoke("query", results, *flags)
        assert done.returncode == 0, done.stderr
        return list(csv.DictReader(io.StringIO(done.stdout))), done.stderr

    return ask


@pytest.fixture
def refusal(results):
    def refusal(*flags):
        done = invoke("query", results, *flags)
        assert done.returncode == 2, done.stderr
        return done.stderr

    return refusal
