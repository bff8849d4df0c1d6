"""One task's life. In each round the clock moves on, and then all of the commands run at once."""

import base64
import http.client
import io
import json
import os
import random
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

import fastavro
import numpy as np
from forking import Process
from record import Acknowledged, Record
from running import Runner

from augshuffle import CollectorKey, Schedule, Task, calibrate
from augshuffle.crypto.engine import seal_many
from augshuffle.times import format_time

ITEMS = ("red", "green", "blue")
START = 4_102_444_800
"""The year 2100. The files have real times, so to `prune` all are past their retention."""
HOUR = 3600
_GRACE = 600
_ATTEMPTS_A_ROUND = 4
_MOST_ATTEMPTS = 50


class Life:
    def __init__(self, runner: Runner, scratch: Path, seed: int) -> None:
        self.record = Record()
        self.site = site = runner.store.site(scratch)
        self.key = CollectorKey.generate()
        self.task = Task(
            name="soak",
            items=ITEMS,
            other=None,
            window=Schedule(START, HOUR, _GRACE),
            privacy=calibrate(2.0),  # it keeps every report, so each can be looked for
            public_key=self.key.public_key,
        )
        self._runner, self._scratch = runner, scratch
        self._chance = random.Random(seed)
        self._server: Process | None = None
        self._now = START
        self.task.save(scratch / "task.toml")
        self.key.save(scratch / "collector.key")
        task, state = f"--task={scratch}/task.toml", f"--state={site}/state"
        reports, batches = f"{site}/reports", f"{site}/batches"
        key = f"--key={scratch}/collector.key"
        self._flags = {
            "approve": [task, state],
            "serve": [task, "--reports", reports, "--port=0", "--file-age=1s"],
            "encrypt": [task, "--out", reports, "--column=colour", "--time-column=time"],
            "shuffle": [task, state, "--reports", reports, "--out", batches],
            "collect": [task, key, "--batches", batches, "--out", f"{site}/results"],
            "prune": [state, "--reports", reports],
            "status": [state, "--reports", reports],
        }

    def live(self, windows: int) -> dict[int, int]:
        """Gives the late reports of each window, as `status` shows them in the end."""
        self._set_clock(START)
        self._run("approve", self._chance, spare=True)
        self._load(self._chance)
        if self._runner.store.name == "folder":
            Path(self.site, "batches").mkdir()
        for number in range(windows):
            # Before the grace ends, `serve` takes reports for two windows. After it, one is due.
            self._round(START + number * HOUR + _GRACE // 2, shufflers=1)
            self._round(START + number * HOUR + HOUR // 2, shufflers=self._chance.choice([2, 2, 3]))
            if number and not self._runner.wants_kills:
                break
        if self._server:
            self._stop(self._server)
        # That one may have been killed as it stopped. Only another server finishes its journal.
        self._stop(self._start("serve", self._chance, spare=True))
        self._set_clock(self._now + HOUR)
        self._run("shuffle", self._chance, spare=True)
        self._load(self._chance)  # so that some reports are late for certain
        for command in ("collect", "prune", "shuffle"):
            self._run(command, self._chance, spare=True)
        status = json.loads(self._run("status", self._chance, spare=True).stdout)
        return {row["window_start"]: row["late"] for row in status["tasks"][0]["windows"]}

    def _round(self, now: int, shufflers: int) -> None:
        self._set_clock(now)
        actors = [self._send, self._load_and_prune, self._collect, *[self._shuffle] * shufflers]
        chances = [random.Random(self._chance.random()) for _ in actors]
        with ThreadPoolExecutor(len(actors)) as pool:
            list(pool.map(lambda act, chance: act(chance), actors, chances))

    def _set_clock(self, now: int) -> None:
        self._now = now
        (self._scratch / "clock.new").write_text(str(now))
        (self._scratch / "clock.new").replace(self._scratch / "clock")

    def _start(self, command: str, chance: random.Random, *more: str, spare: bool) -> Process:
        arguments = [command, *self._flags[command], *more, "--json"]
        return self._runner.start(arguments, self._scratch / "clock", chance, spare=spare)

    def _run(self, command: str, chance: random.Random, *more: str, spare: bool = False) -> Process:
        process = self._start(command, chance, *more, spare=spare)
        self._runner.finish(command, process, self.record)
        return process

    def _try(self, command: str, chance: random.Random) -> None:
        """If every attempt is killed, the next round finds what they left."""
        for _ in range(_ATTEMPTS_A_ROUND):
            if not self._run(command, chance).was_killed:
                return

    def _shuffle(self, chance: random.Random) -> None:
        self._try("shuffle", chance)

    def _collect(self, chance: random.Random) -> None:
        self._try("collect", chance)

    def _load_and_prune(self, chance: random.Random) -> None:
        """In turn, so that a new file can be read for the record before `prune` deletes it."""
        self._try("prune", chance)
        self._load(chance)
        self._try("prune", chance)

    def _load(self, chance: random.Random) -> None:
        """Encrypts rows of this window or the last, until it succeeds, and then once more."""
        schedule = self.task.window
        current = min(schedule.window_at(self._now), max(self.record.acknowledged, default=START))
        windows = chance.choice([[current], [current - HOUR], [current - HOUR, current]])
        rows = {max(start, START): _some_items(chance) for start in windows}
        name = f"log-{chance.getrandbits(48):x}"
        log = self._scratch / f"{name}.csv"
        lines = [f"{format_time(start)},{ITEMS[item]}\n" for start in rows for item in rows[start]]
        log.write_text("".join(["time,colour\n", *lines]))
        attempts = (
            self._run("encrypt", chance, str(log), f"--name={name}") for _ in range(_MOST_ATTEMPTS)
        )
        done = next(attempt for attempt in attempts if attempt.status == 0)
        next(attempts)
        file = self._runner.store.read(json.loads(done.stdout)["file"])
        stored = list(fastavro.reader(io.BytesIO(file)))
        for start, items in rows.items():
            sealed = [each["ciphertext"] for each in stored if each["window_start"] == start]
            in_time = self._now < schedule.due_at(start)
            self.record.acknowledged[start].append(Acknowledged(sealed, items, in_time))

    def _send(self, chance: random.Random) -> None:
        """As clients do, it sends the same bytes until it gets an answer."""
        current = self.task.window.window_at(self._now)
        for start in (current, max(START, current - HOUR), current):
            items = _some_items(chance)
            rows = seal_many(self.task.public_key, self.task.info(start), np.array(items))
            sealed = [row.tobytes() for row in rows]
            address = {"task_id": self.task.id.hex(), "window_start": start}
            reports = [address | {"ciphertext": base64.b64encode(one).decode()} for one in sealed]
            answers = (self._post(json.dumps(reports), chance) for _ in range(_MOST_ATTEMPTS))
            if next(answer for answer in answers if answer not in (None, 503)) == 200:
                self.record.acknowledged[start].append(Acknowledged(sealed, items, True))

    def _post(self, body: str, chance: random.Random) -> int | None:
        server = self._server = self._server or self._start("serve", chance, spare=False)
        try:
            if not server.await_line():
                raise ConnectionError
            address = urlsplit(json.loads(server.stdout)["url"]).netloc
            with closing(http.client.HTTPConnection(address)) as connection:
                connection.request(
                    "POST", "/v1/reports", body, {"Content-Type": "application/json"}
                )
                return connection.getresponse().status
        except (OSError, http.client.HTTPException):
            self._server = None
            self._runner.finish("serve", server, self.record)
            return None

    def _stop(self, server: Process) -> None:
        server.await_line()
        while not server.connection.closed and server.connection.poll():
            server.listen()
        if not server.connection.closed:
            with suppress(ProcessLookupError):  # it has just been killed
                os.kill(server.pid, signal.SIGTERM)
        self._runner.finish("serve", server, self.record)


def _some_items(chance: random.Random) -> list[int]:
    return chance.choices(range(len(ITEMS)), k=chance.randint(1, 12))
