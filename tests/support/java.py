"""Java servers on loopback, from jars that Maven fetches."""

import hashlib
import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]
CACHE = TESTS.parent / ".cache"
PATIENCE_SECONDS = 300
"""Only a test that is failing waits this long."""
JVM_OPTIONS = [
    "-XX:TieredStopAtLevel=1",
    "-XX:+UseSerialGC",
    "-Djava.net.preferIPv4Stack=true",
    *(
        f"--add-opens=java.base/java.{package}=ALL-UNNAMED"
        for package in ("lang", "util", "io", "net", "nio", "time", "util.concurrent")
    ),
]


def jars(name):
    """The folder with all that tests/cluster/NAME.pom.xml depends on."""
    if not shutil.which("java"):
        pytest.skip("there is no Java")
    assert shutil.which("mvn"), "the cluster tests need Maven"
    pom = TESTS / "cluster" / f"{name}.pom.xml"
    folder = CACHE / f"{name}-{hashlib.sha256(pom.read_bytes()).hexdigest()[:12]}"
    if not folder.exists():
        goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
        settings = ["-DincludeScope=runtime", f"-DoutputDirectory={folder}.partial"]
        subprocess.run(["mvn", "--batch-mode", "--quiet", "-f", pom, goal, *settings], check=True)
        Path(f"{folder}.partial").rename(folder)
    return folder


def java(folder, main_class, *arguments, heap="512m"):
    return ["java", *JVM_OPTIONS, f"-Xmx{heap}", "-cp", f"{folder}/*", main_class, *arguments]


def free_ports(count):
    """All are held until the last is found, so no two are the same."""
    with ExitStack() as stack:
        sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
        return [stack.enter_context(each).getsockname()[1] for each in sockets]


def free_port():
    return free_ports(1)[0]


class Daemon:
    """A process with a log, in a group of its own so that its children die with it."""

    def __init__(self, command, log: Path, **options):
        self.log = log
        with log.open("ab") as file:
            self.process = subprocess.Popen(
                list(map(str, command)), stdout=file, stderr=file, start_new_session=True, **options
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def wait_for(self, condition):
        """Gives the first true result of `condition`, and fails if this process ends before it."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            with suppress(OSError):
                if result := condition():
                    return result
            assert self.process.poll() is None, f"it ended:\n{self.output[-6000:]}"
            assert time.monotonic() < deadline, f"it never happened:\n{self.output[-6000:]}"
            time.sleep(0.2)

    def kill(self):
        if self.process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
