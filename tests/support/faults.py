"""Real command processes that die, or find the disk full, at a chosen step.

Importing Beam takes seconds, so one process does it once, and forks for each command. A step is a
moment just before a file appears, or a folder is removed.
"""

import errno
import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

_STEPS = ("os.rename", "os.link", "shutil.rmtree")


class Commands:
    def __init__(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._forker = subprocess.Popen([sys.executable, __file__], text=True, **pipes)

    def close(self):
        self._forker.communicate()

    def run(self, *arguments, **fault):
        """The fault is `kill_at`, `interrupt_at` or `full_from` a step, or a `file_limit`."""
        return self.race(1, *arguments, **fault)[0]

    def race(self, copies, *arguments, **fault):
        order = {"copies": copies, "arguments": list(map(str, arguments)), "fault": fault}
        print(json.dumps(order), file=self._forker.stdin, flush=True)
        ends = json.loads(self._forker.stdout.readline())
        return [subprocess.CompletedProcess(arguments, *end) for end in ends]


def _arrange(kill_at=None, interrupt_at=None, full_from=None, file_limit=None):
    steps = 0

    def hook(event, details):
        nonlocal steps
        steps += event in _STEPS
        if event in _STEPS and steps in (kill_at, interrupt_at):
            os.kill(os.getpid(), signal.SIGKILL if kill_at else signal.SIGINT)
        takes_room = event in ("os.link", "os.rename", "os.mkdir") or (
            event == "open" and details[2] & os.O_CREAT
        )
        if takes_room and full_from and steps >= full_from:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(details[0]))

    if file_limit:
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_limit, file_limit))
    sys.addaudithook(hook)


def _fork(order, outputs):
    if child := os.fork():
        return child
    from augshuffle.cli import main

    status = 1
    try:
        for descriptor, output in enumerate(outputs, 1):
            os.dup2(output.fileno(), descriptor)
        sys.argv = ["augshuffle", *order["arguments"]]
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _arrange(**order["fault"])
        main()
    except SystemExit as stop:
        status = stop.code
    finally:
        os._exit(status)


def _serve():
    import augshuffle.cli
    import augshuffle.pipelines.collecting
    import augshuffle.pipelines.combined
    import augshuffle.pipelines.shuffler
    import augshuffle.pipelines.staging
    import augshuffle.transforms.shuffle

    sys.dont_write_bytecode = True
    augshuffle.transforms.shuffle._SMALL_SHARD_RECORDS = 128  # so that a small window has several
    augshuffle.release.delivery._COPIES_AT_A_TIME = 1  # so that a kill can fall between them
    augshuffle.pipelines.runner.cores = lambda: 1  # so that steps come in one order
    for line in sys.stdin:
        order = json.loads(line)
        files = [[tempfile.TemporaryFile("w+") for _ in "12"] for _ in range(order["copies"])]  # noqa: SIM115
        children = [_fork(order, outputs) for outputs in files]
        ends = [
            [os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), *map(_text, outputs)]
            for child, outputs in zip(children, files, strict=True)
        ]
        print(json.dumps(ends), flush=True)


def _text(file):
    with file:
        file.seek(0)
        return file.read()


if __name__ == "__main__":
    sys.path.remove(str(Path(__file__).parent))  # its avro.py and kafka.py are not the libraries
    _serve()
