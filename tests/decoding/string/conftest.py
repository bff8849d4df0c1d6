import pytest

from augshuffle.decoding.string import effort


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    """The same search with a narrower beam, so that a test takes a fraction of a second."""
    monkeypatch.setattr(effort, "_MOST_WORK", 50_000)
