"""The demo's folder, and each party's command, which is shown and then run."""

import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from augshuffle import InputError
from augshuffle.cli import output

MARKER = ".made-by-augshuffle-demo"
FOLDERS_OF_A_RUN = ("task", "state", "reports", "batches", "results")


def claim(folder: Path) -> None:
    """Clears the last run away, and nothing that is somebody else's."""
    in_use = any(folder.iterdir()) if folder.is_dir() else folder.exists()
    if in_use and not (folder / MARKER).exists():
        raise InputError(
            f"{folder} exists, and the demo did not make it.", "Give another folder as --out."
        )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / MARKER).touch()
    (folder / "report.html").unlink(missing_ok=True)
    for name in FOLDERS_OF_A_RUN:
        if (folder / name).exists():
            shutil.rmtree(folder / name)


def from_values_to_results(
    folder: Path, task_file: Path, values: Path, reading_flags: Sequence[str]
) -> None:
    """Every step between `init` and `report`."""
    task, state, reports = ["--task", task_file], folder / "state", folder / "reports"
    batches = folder / "batches"
    step("The shuffler checks the guarantee", ["approve", *task, "--state", state])
    step(
        "Each client seals its values, and adds no noise",
        ["encrypt", values, *task, "--out", reports, *reading_flags],
    )
    step(
        "The shuffler, which has no key, adds dummies and permutes",
        ["shuffle", *task, "--reports", reports, "--state", state, "--out", batches, "--flush"],
    )
    step(
        "The collector decrypts, counts and removes the bias",
        ["collect", *task, "--key", task_file.parent / "collector.key", "--batches", batches],
        ["--out", folder / "results"],
    )


def step(title: str, *arguments: Sequence[object]) -> None:
    words = [str(word) for some in arguments for word in some]
    heading(title)
    output.say(f"$ augshuffle {shlex.join(words)}")
    if status := subprocess.run([sys.executable, "-m", "augshuffle", *words]).returncode:
        sys.exit(status)


def heading(title: str) -> None:
    output.say()
    output.say(f"== {title}")
