import gc

import pytest
from hypothesis import settings

from augshuffle.crypto import prf
from support.site import Site

gc.set_threshold(50_000)  # as the command line does
settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share Airflow, a browser or a cluster go to one worker, so that it starts once."""
    for item in items:
        for marker in ("airflow", "browser", "cluster"):
            if item.get_closest_marker(marker):
                item.add_marker(pytest.mark.xdist_group(marker))


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture
def known_key(monkeypatch):
    """The private door: every run draws the same PRF key."""
    monkeypatch.setattr(prf, "secrets", type("Fixed", (), {"token_bytes": lambda n: b"k" * n}))


@pytest.fixture(autouse=True)
def _no_ambient_settings(monkeypatch):
    monkeypatch.delenv("AUGSHUFFLE_DEBUG", raising=False)
