"""A short run of benchmarks/soak. Its checks must hold however the racing commands interleave."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.cluster

SOAK = Path(__file__).parents[2] / "benchmarks" / "soak"
KILLS = 12


def soak(*flags):
    ended = subprocess.run([sys.executable, SOAK, *flags], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return json.loads(ended.stdout)


@pytest.mark.parametrize("store", ["folder", "s3"])
def test_no_kill_loses_a_report_or_doubles_a_window(store):
    found = soak(f"--{store}={KILLS}")[store]
    assert found["violations"] == []
    assert sum(found["kills"].values()) >= KILLS
    assert found["figures"]["reports counted once"] and found["figures"]["reports late"]
    assert bool(found["faults"]) == (store == "s3")


def test_the_audit_catches_each_deliberate_bug():
    failed_checks = soak("--broken")
    assert "lost" in failed_checks["acknowledge-before-writing"]
    assert "wrong n" in failed_checks["ignore-the-name"]
    assert "two versions" in failed_checks["publish-before-committing"]
    assert "late" in failed_checks["forget-late-reports"]
