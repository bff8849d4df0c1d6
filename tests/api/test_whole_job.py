"""The manual's lines, as a guest in somebody's program."""

import re
import subprocess
import sys
from pathlib import Path

MANUAL = (Path(__file__).parents[2] / "docs" / "python.md").read_text()
LINES = re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1]
HOST = """
import asyncio, gc, logging, os, random, signal, sys, threading
import numpy, pandas

def settings():
    os.umask(mask := os.umask(0))
    return (
        dict(os.environ), os.getcwd(), mask, gc.isenabled(), gc.get_threshold(),
        gc.get_freeze_count(), [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)],
        logging.root.level, logging.root.handlers[:], sys.stdout, sys.stderr, sys.excepthook,
        threading.excepthook, sys.getrecursionlimit(), numpy.geterr(), sys.path[:],
        numpy.random.get_state()[1].tolist(),
    )

async def cell(names):  # a notebook's cells run inside an event loop
    exec(sys.argv[1], names)

before = settings()
frame = pandas.DataFrame({"load": [100, 300] * 2000, "os": ["Linux", "Windows"] * 2000})
asyncio.run(cell(names := {"frame": frame}))
assert settings() == before, [pair for pair in zip(before, settings()) if pair[0] != pair[1]]
print(*names["answers"].query("statistic == 'p50'")["value"][:2])
"""
NO_FCNTL = """
import sys
sys.modules["fcntl"] = None
import augshuffle
made = augshuffle.init("t", items=["a"], epsilon=1)
print(augshuffle.encrypt(["a", "b"], task=made.task_file, out="reports", name="one").reports)
"""


def printed(folder, *arguments):
    command = [sys.executable, "-c", *arguments]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")
    return ended.stdout


def test_ten_lines_give_answers_quietly_and_leave_the_host_alone(tmp_path):
    assert len(LINES.splitlines()) <= 10
    linux, windows = map(float, printed(tmp_path, HOST, LINES).split())
    # To move a median out of a bucket of 2,000 takes noise of more than ten standard errors.
    assert 90 <= linux <= 100 and 290 <= windows <= 300


def test_init_and_encrypt_need_no_fcntl(tmp_path):
    assert printed(tmp_path, NO_FCNTL) == "2\n"
