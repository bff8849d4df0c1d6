import numpy as np
import pytest

from augshuffle.decoding.histogram import Histogram
from augshuffle.schemas.results import result_folder, write_result
from augshuffle.storage import locate
from support.tasks import HOUR, START


@pytest.fixture
def results(tmp_path):
    return tmp_path / "results"


@pytest.fixture
def publish(results):
    """Writes a window's result as the collector would, had the noise come out at its mean."""

    def publish(task, counts, window=0, invalid=0):
        privacy, start, reports = task.privacy, START + window * HOUR, int(sum(counts)) + invalid
        observed = np.round(np.array(counts) * privacy.beta + privacy.dummies.mean).astype(np.int64)
        histogram = Histogram(task, start, reports, invalid, counts=observed)
        write_result(histogram, locate(results))
        return result_folder(locate(results), task, start).path

    return publish
