"""Running commands as real processes, without paying for Beam's import each time."""

import gc
import importlib
import os
import pkgutil
import signal
import socket
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, Pipe

import child
import typer

_PACKAGES = ("bulk", "cli", "decoding", "ingest", "pipelines", "release", "storage", "values")
_IMPORTED_LATER = ("cryptography.hazmat.backends.openssl", "uvicorn.lifespan.on")
_PATIENCE_SECONDS = 600


@dataclass
class Process:
    """A running command, and what it has told us so far."""

    connection: Connection
    pid: int = 0
    stdout: str = ""
    stderr: str = ""
    status: int | None = None
    was_killed: bool = False
    steps: int = 0
    offered: list[tuple[str, str]] = field(default_factory=list)
    """The path and hash of each file that it set about storing in BATCHES."""

    def listen(self) -> bool:
        """Takes one message. False once the process is gone."""
        if not self.connection.poll(_PATIENCE_SECONDS):
            raise TimeoutError(f"A command hangs. It has printed: {self.stderr}")
        try:
            name, value = self.connection.recv()
        except EOFError:
            self.connection.close()
            return False
        if name in ("stdout", "stderr", "offered"):
            value = getattr(self, name) + value
        setattr(self, name, value)
        return True

    def await_line(self) -> bool:
        """Waits for a whole line on stdout. False if the process is gone before that."""
        while not self.stdout.endswith("\n"):
            if not self.listen():
                return False
        return True

    def wait(self) -> None:
        while not self.connection.closed and self.listen():
            pass


class Forker:
    """Make it before any thread or object store client exists, as those do not survive a fork."""

    def __init__(self) -> None:
        self._orders, theirs = socket.socketpair()
        self._pid = os.fork()
        if not self._pid:
            self._orders.close()
            _fork_on_demand(theirs)
        theirs.close()

    def start(self, order: child.Order) -> Process:
        ours, theirs = Pipe()
        with theirs:
            socket.send_fds(self._orders, [b"."], [theirs.fileno()])
        ours.send(order)
        return Process(ours)

    def close(self) -> None:
        self._orders.close()
        os.waitpid(self._pid, 0)


def _fork_on_demand(orders: socket.socket) -> None:
    """When the soak ends, however it does, this process and all of its children die."""
    os.setpgid(0, 0)
    try:
        _import_everything()
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        while descriptors := socket.recv_fds(orders, 1, 1)[1]:
            with Connection(descriptors[0]) as connection:
                if not os.fork():
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    child.run(connection)
    finally:
        os.killpg(0, signal.SIGKILL)


def _import_everything() -> None:
    from augshuffle.cli.app import app
    from augshuffle.cli.startup import cut_fixed_costs
    from augshuffle.errors import InputError

    cut_fixed_costs([])
    importlib.import_module("augshuffle.transforms")
    for name in _PACKAGES:
        package = importlib.import_module(f"augshuffle.{name}")
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    for name in _IMPORTED_LATER:
        importlib.import_module(name)
    parser = typer.main.get_command(app)  # building it costs more than most commands' work
    typer.main.get_command = lambda _: parser
    with suppress(InputError):  # the first parse imports more
        parser.main(["status", "--state", os.devnull], standalone_mode=False)
    gc.freeze()  # or each child's first collection would copy all of this memory
