import json
from pathlib import Path

import pytest

from augshuffle.task import load_task_file
from support.commands import invoke

METRICS = """
name = "editor"
window = "1h"
start = 2026-01-01T00:00:00Z
users = 1000

[budget]
epsilon = 4.0
delta = 1e-9
windows = 10

[dimensions]
os = ["Linux", "macOS"]

[metrics.theme]
type = "category"
items = ["light", "dark"]
by = ["os"]

[metrics.startup]
type = "number"
range = [1, 16]
scale = "log"
buckets = 5
unit = "ms"
weight = 4
"""


class Desk:
    """A folder in which to write metrics files, and to make and approve collections."""

    text = METRICS

    def __init__(self, root: Path):
        self.root, self.state, self._made = root, root / "state", 0

    def write(self, *edits, append=""):
        text = METRICS
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        (self.root / "metrics.toml").write_text(text + append, "utf-8")
        return self.root / "metrics.toml"

    def attempt(self, command, *flags):
        self._made += 1
        return invoke(command, self.root / f"made-{self._made}", *flags)

    def make(self, command, *flags):
        """Gives the path of the file that the command wrote, and what it holds."""
        ended = self.attempt(command, *flags, "--json")
        assert ended.returncode == 0, ended.stderr
        path = Path(json.loads(ended.stdout)["task_file"])
        return path, load_task_file(path)

    def refusal(self, command, *flags):
        ended = self.attempt(command, *flags)
        assert (ended.returncode, ended.stdout) == (2, "")
        assert not (self.root / f"made-{self._made}").exists()
        return ended.stderr


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
