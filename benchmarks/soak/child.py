"""One command's process: the real entry point, which is watched, delayed and killed as it writes.

A step is a moment just before or after a change to the store. Kills are timed in steps and not in
seconds, so that they land in the command's work on any machine.
"""

import hashlib
import io
import os
import random
import signal
import sys
import tempfile
import threading
import time
import traceback
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NoReturn

from breakages import BREAKAGES

_FILE_CHANGES = ("os.link", "os.rename", "os.remove", "os.rmdir")
_FILE_READS = ("open", "os.scandir")
_PAUSE_CHANCE = 0.02
_LONGEST_PAUSE_SECONDS = 0.1


@dataclass(frozen=True)
class Order:
    arguments: list[str]
    environment: dict[str, str]
    clock: Path
    """A file with the time."""
    seed: int
    kill_at: int | None = None
    """The step at which it dies."""
    kill_delay: float = 0
    """With a delay, it can die in the middle of a request."""
    ages_files: bool = False
    """Stored files seem old to it. On S3 it takes every other run for dead, even a living one."""
    breakage: str | None = None


def run(connection: Connection) -> NoReturn:
    try:
        order = connection.recv()
        watcher = _Watcher(order, connection)
        sys.stdout, sys.stderr = _Forwarded(watcher, "stdout"), _Forwarded(watcher, "stderr")
        watcher.tell("pid", os.getpid())
        _prepare(order)
        watcher.install()
        from augshuffle.cli import main

        main()
    except SystemExit as stop:
        watcher.tell("steps", watcher.steps)
        watcher.tell("status", stop.code or 0)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)


def _prepare(order: Order) -> None:
    from augshuffle import times
    from augshuffle.ingest.sink import ObjectSink
    from augshuffle.pipelines import runner
    from augshuffle.transforms import shuffle

    sys.argv = ["augshuffle", *order.arguments]
    os.environ.update(order.environment)
    tempfile.tempdir = str(order.clock.parent)  # a killed job leaves Beam's empty folder there
    real_time = time.time
    times.now = lambda: int(order.clock.read_text())
    if order.arguments[0] == "serve":
        time.time = times.now
    elif order.ages_files:
        time.time = lambda: real_time() + 86_400
    shuffle._SMALL_SHARD_RECORDS = 128  # so that a small window has several shards
    runner.cores = lambda: 1  # more workers would only add to the cost of so small a job
    ObjectSink.grouping_seconds = 0.01
    if order.breakage:
        BREAKAGES[order.breakage].apply()


class _Watcher:
    """It sits below augshuffle: on Python's own file operations, and on obstore's."""

    def __init__(self, order: Order, connection: Connection) -> None:
        self.steps = 0
        self._order = order
        self._connection = connection
        self._lock = threading.RLock()
        self._random = random.Random(order.seed)
        self._site = str(order.clock.parent / "site")

    def tell(self, name: str, value: object) -> None:
        with self._lock:
            self._connection.send((name, value))

    def install(self) -> None:
        from obstore import store

        def stepping_fsync(descriptor: int) -> None:
            self.step()
            fsync(descriptor)

        fsync, os.fsync = os.fsync, stepping_fsync
        from_url = store.from_url
        store.from_url = lambda *url, **options: _WatchedBucket(from_url(*url, **options), self)
        sys.addaudithook(self._on_event)

    def _on_event(self, event: str, details: tuple[Any, ...]) -> None:
        if event not in _FILE_CHANGES + _FILE_READS or not str(details[0]).startswith(self._site):
            return
        if event in ("os.link", "os.rename") and "/site/batches/" in str(details[1]):
            self.offer(str(details[1]), Path(details[0]).read_bytes())
        if event in _FILE_CHANGES:
            self.step()
        else:
            self.pause()

    def offer(self, path: str, data: bytes) -> None:
        """Told before the write, so that no kill can hide a file that the collector may see."""
        name = path.partition("site/batches/")[2]
        self.tell("offered", [(name, hashlib.sha256(data).hexdigest())])

    def pause(self) -> None:
        """Lets racing commands overtake each other anywhere."""
        if self._random.random() < _PAUSE_CHANCE:
            time.sleep(self._random.uniform(0, _LONGEST_PAUSE_SECONDS))

    def step(self) -> None:
        self.pause()
        with self._lock:
            self.steps += 1
            if self.steps == self._order.kill_at and self._order.kill_delay:
                threading.Timer(self._order.kill_delay, self._die).start()
            elif self.steps == self._order.kill_at:
                self._die()

    def _die(self) -> None:
        with self._lock:
            self.tell("was_killed", True)
            os.kill(os.getpid(), signal.SIGKILL)


class _WatchedBucket:
    def __init__(self, bucket: Any, watcher: _Watcher) -> None:
        self._bucket = bucket
        self._watcher = watcher

    def __getattr__(self, name: str) -> Any:
        self._watcher.pause()
        return getattr(self._bucket, name)

    def put(self, key: str, data: Any, **options: Any) -> None:
        data = data.read() if hasattr(data, "read") else bytes(data)
        if "site/batches/" in key:
            self._watcher.offer(key, data)
        self._watcher.step()
        self._bucket.put(key, data, **options)
        self._watcher.step()

    def delete(self, key: str) -> None:
        self._watcher.step()
        self._bucket.delete(key)


class _Forwarded(io.TextIOBase):
    encoding = "utf-8"

    def __init__(self, watcher: _Watcher, name: str) -> None:
        self._watcher = watcher
        self._name = name

    def write(self, text: str) -> int:
        self._watcher.tell(self._name, "" + text)  # Click expects bytes to raise TypeError
        return len(text)
