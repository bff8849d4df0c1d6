"""Real Chromium, the example's folder on one origin, and the real server on another."""

import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from support.server import PATIENCE_SECONDS, Server
from support.tasks import START
from support.web import serving

EXAMPLE = Path(__file__).parents[2] / "examples" / "browser"
CHROMIUM_NAMES = ("chromium", "chromium-browser", "google-chrome")
FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture(scope="session")
def origin():
    if not (EXAMPLE / "node_modules").is_dir():
        subprocess.run(["npm", "ci", "--no-audit", "--no-fund"], cwd=EXAMPLE, check=True)
    with serving(EXAMPLE) as url:
        yield url


@pytest.fixture(scope="session")
def chromium():
    path = next(filter(None, map(shutil.which, CHROMIUM_NAMES)), None)
    assert path, "The browser tests need Chromium on the PATH."
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def new_device(chromium):
    """Each is a browser profile of its own, with its clock stopped a minute into the window."""
    with ExitStack() as devices:

        def make():
            device = devices.enter_context(chromium.new_context())
            device.set_default_timeout(1000 * PATIENCE_SECONDS)
            device.add_init_script(f"globalThis.now = {START + 60}; Date.now = () => 1000 * now")
            return device

        yield make


@pytest.fixture
def serve(origin):
    with ExitStack() as servers:

        def start(site, *arguments):
            flags = ("--task", site.task_path, "--reports", site.reports, "--cors-origin", origin)
            return servers.enter_context(Server(*flags, *arguments, now=START))

        yield start
