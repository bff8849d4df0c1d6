"""Starting commands, choosing when they die, and judging how the others end."""

import random
import threading
from collections import defaultdict
from pathlib import Path

from child import Order
from forking import Forker, Process
from record import Record, Tally
from stores import Bucket, Folder

_KILL_CHANCE = 0.9
_FIRST_GUESS_STEPS = 10
_RUNS_REMEMBERED = 20
_LONGEST_DELAY_SECONDS = 0.005
_AGEING_CHANCE = 0.1


class Runner:
    """Runs commands on one store, and kills them until it has `kills` kills."""

    def __init__(
        self, forker: Forker, store: Folder | Bucket, kills: int, breakage: str | None = None
    ) -> None:
        self.store = store
        self.tally = Tally()
        self._forker = forker
        self._kills = kills
        self._breakage = breakage
        self._lock = threading.Lock()
        self._lengths: defaultdict[str, list[int]] = defaultdict(lambda: [_FIRST_GUESS_STEPS])
        """By command, how many steps its finished runs took."""

    @property
    def wants_kills(self) -> bool:
        return self.tally.kills.total() < self._kills

    def start(
        self, arguments: list[str], clock: Path, chance: random.Random, *, spare: bool = False
    ) -> Process:
        command, is_s3 = arguments[0], self.store.name == Bucket.name
        is_chosen = chance.random() < _KILL_CHANCE or command == "serve"  # it never ends by itself
        is_doomed = is_chosen and self.wants_kills and not spare
        lengths = self._lengths[command][-_RUNS_REMEMBERED:]
        step = chance.randint(1, chance.choices(lengths, weights=lengths)[0])
        is_delayed = command != "serve" and chance.random() < 0.3
        order = Order(
            arguments,
            self.store.environment,
            clock,
            seed=chance.getrandbits(32),
            kill_at=step if is_doomed else None,
            kill_delay=chance.uniform(0, _LONGEST_DELAY_SECONDS) if is_delayed else 0,
            ages_files=is_s3 and (spare or chance.random() < _AGEING_CHANCE),
            breakage=self._breakage,
        )
        return self._forker.start(order)

    def finish(self, command: str, process: Process, record: Record) -> None:
        process.wait()
        with self._lock:
            record.offered.update(process.offered)
            self.tally.figures["commands"] += 1
            if process.was_killed:
                # A delayed kill may come after the summary, when the work is over.
                self.tally.kills[command] += command == "serve" or not process.stdout
            elif process.status == 0:
                if process.steps and command != "serve":  # a server goes on until it is stopped
                    self._lengths[command].append(process.steps)
            elif self._lost_its_key(command, process):
                self.tally.figures["runs stopped by a rival"] += 1
            else:
                cause = f"{command} ended with {process.status}: {process.stderr.strip()}"
                self.tally.violations.append(("failed", cause))

    def _lost_its_key(self, command: str, process: Process) -> bool:
        """A run whose folder was cleared by one with `ages_files` must fail, with status 1."""
        is_s3_shuffle = (self.store.name, command) == (Bucket.name, "shuffle")
        return is_s3_shuffle and process.status == 1 and "/runs/" in process.stderr
