import re
from html import unescape

import numpy as np
import pytest

from augshuffle import page
from augshuffle.answers import Results
from augshuffle.decoding.histogram import Histogram
from augshuffle.schemas.results import result_folder, write_result
from augshuffle.storage import locate
from support.tasks import HOUR, START


@pytest.fixture
def results(tmp_path):
    return tmp_path / "results"


@pytest.fixture
def publish(results):
    """Writes a window's result as the collector would. By default the noise is at its mean."""

    def publish(task, counts, window=0, invalid=0, observed=None):
        privacy, start, reports = task.privacy, START + window * HOUR, int(sum(counts)) + invalid
        if observed is None:
            observed = np.round(np.array(counts) * privacy.beta + privacy.dummies.mean).astype(int)
        histogram = Histogram(task, start, reports, invalid, counts=observed)
        write_result(histogram, locate(results))
        return result_folder(locate(results), task, start).path

    return publish


@pytest.fixture
def histories(results):
    return lambda: page.read_histories(Results(results))


@pytest.fixture
def html(histories):
    return lambda: page.render_page(histories())


@pytest.fixture
def words(html):
    """The page's text, without its markup."""
    markup = re.compile(r"<style>.*</style>|<[^>]*>", re.DOTALL)
    inline = re.compile(r"</?(b|bdi|code)\b[^>]*>")
    return lambda: " ".join(unescape(markup.sub(" ", inline.sub("", html()))).split())
