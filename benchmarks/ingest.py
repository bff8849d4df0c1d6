"""How fast `augshuffle serve` acknowledges reports, and whether it keeps them all.

    python benchmarks/ingest.py

Each load gets a new server on loopback, which shares the cores with this process. The server is
then killed with SIGKILL, and its folder is read as the shuffler reads it. Ciphertexts are random
bytes, which a server with no key cannot tell from sealed ones.
"""

import argparse
import asyncio
import base64
import json
import re
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import jwt
import numpy as np
import uvloop

from augshuffle import CollectorKey, Schedule, Task, calibrate
from augshuffle.cores import cores
from augshuffle.crypto.rows import Rows, as_rows
from augshuffle.ingest.sink import as_container
from augshuffle.reports.blocks import ReportBlock
from augshuffle.schemas.report_folder import list_report_files, read_part, split
from augshuffle.storage import locate

HOST = "127.0.0.1"
SECRET = secrets.token_hex(32)


@dataclass(frozen=True)
class Load:
    name: str
    requests: int
    connections: int = 64
    reports_each: int = 1
    """One goes as JSON, and several as Avro."""
    rate: int | None = None
    """Requests a second. With none, each connection sends as soon as it has an answer."""
    reconnect: bool = False
    tokens: bool = False


LOADS = [
    Load("single reports", 60_000),
    Load("single reports, paced at 3,000/s", 30_000, connections=256, rate=3000),
    Load("single reports, a connection each", 20_000, reconnect=True),
    Load("single reports, HS256 tokens", 30_000, tokens=True),
    Load("bulk, 10,000 reports an upload", 300, connections=4, reports_each=10_000),
]


def make_task() -> Task:
    return Task(
        name="benchmark",
        items=("yes", "no"),
        other=None,
        window=Schedule(int(time.time())),
        privacy=calibrate(1.0),
        public_key=CollectorKey.generate().public_key,
    )


def make_request(task: Task, ciphertexts: Rows, load: Load) -> bytes:
    if load.reports_each == 1:
        report = {
            "task_id": task.id.hex(),
            "window_start": task.window.start,
            "ciphertext": base64.b64encode(ciphertexts.tobytes()).decode(),
        }
        media_type, body = "application/json", json.dumps(report).encode()
    else:
        block = ReportBlock(task.id, task.window.start, ciphertexts)
        media_type, body = "application/avro", as_container([block])
    headers = {"Host": HOST, "Content-Type": media_type, "Content-Length": len(body)}
    if load.tokens:
        claims = {"sub": secrets.token_hex(8), "exp": task.window.due_at(task.window.start)}
        headers["Authorization"] = f"Bearer {jwt.encode(claims, SECRET)}"
    head = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    return f"POST /v1/reports HTTP/1.1\r\n{head}\r\n".encode() + body


@contextmanager
def serving(task: Task, folder: Path, load: Load) -> Iterator[int]:
    """Gives the server's port."""
    task.save(folder / "task.toml")
    flags = ["--task", "task.toml", "--reports", "reports", "--port", "0"]
    if load.tokens:
        (folder / "secret").write_text(SECRET)
        flags += ["--jwt-secret", "secret", "--subjects", "subjects"]
    command = [sys.executable, "-m", "augshuffle", "serve", *flags]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=folder, **streams) as server:
        try:
            for line in server.stdout:
                if line.startswith("Listening on"):
                    break
                print(line, end="", file=sys.stderr)
            else:
                sys.exit("The server did not start.")
            yield int(line.rpartition(":")[2])
        finally:
            server.kill()


async def exchange(
    reader: asyncio.StreamReader, writer: asyncio.StreamWriter, request: bytes
) -> None:
    writer.write(request)
    head = await reader.readuntil(b"\r\n\r\n")
    body = await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
    if not head.startswith(b"HTTP/1.1 200"):
        raise RuntimeError(f"The server refused a request: {body.decode()}")


async def send_all(port: int, requests: list[bytes], load: Load) -> tuple[float, list[float]]:
    """Gives the seconds that it took, and each request's latency."""
    latencies, waiting = [], enumerate(requests)

    async def keep_sending(streams: tuple[asyncio.StreamReader, asyncio.StreamWriter]) -> None:
        for number, request in waiting:
            # Timed from when it was due, so that a stall counts against all that it delays.
            due = began + number / load.rate if load.rate else time.perf_counter()
            while (early := due - time.perf_counter()) > 0:
                await asyncio.sleep(max(early, 0.001))
            if load.reconnect:
                streams[1].close()
                streams = await asyncio.open_connection(HOST, port)
            await exchange(*streams, request)
            latencies.append(time.perf_counter() - due)
        streams[1].close()

    connections = [await asyncio.open_connection(HOST, port) for _ in range(load.connections)]
    await exchange(*connections[0], b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n")  # until it is up
    began = time.perf_counter()
    await asyncio.gather(*map(keep_sending, connections))
    return time.perf_counter() - began, latencies


def count_lost(sent: Rows, reports: Path) -> int:
    folder, width = locate(reports), sent.shape[1]
    missing = set(sent.view(f"V{width}").ravel().tolist())
    for file in list_report_files(folder):
        for part in split(folder, file):
            for block in read_part(folder, part):
                missing.difference_update(block.ciphertexts.view(f"V{width}").ravel().tolist())
    return len(missing)


def measure(load: Load, scale: float, folder: Path) -> dict[str, float]:
    task, count = make_task(), max(1, round(load.requests * scale))
    width = task.public_key.ciphertext_bytes
    sent = as_rows(secrets.token_bytes(count * load.reports_each * width), width)
    requests = [make_request(task, rows, load) for rows in np.split(sent, count)]
    with serving(task, folder, load) as port:
        seconds, latencies = uvloop.run(send_all(port, requests, load))
    return {
        "reports": len(sent),
        "reports/s": len(sent) / seconds,
        "p50 ms": 1000 * np.percentile(latencies, 50),
        "p99 ms": 1000 * np.percentile(latencies, 99),
        "lost": count_lost(sent, folder / "reports"),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--scale", type=float, default=1, help="multiplies the number of requests")
    parser.add_argument(
        "--folder", default=".", help="on the disk to measure; a sync costs nothing on tmpfs"
    )
    arguments = parser.parse_args()

    columns = {"reports": ",", "reports/s": ",.0f", "p50 ms": ".1f", "p99 ms": ".1f", "lost": ","}
    print(f"Server and load generator on the same {cores()} cores.\n")
    print(f"{'load':36}" + "".join(f"{name:>11}" for name in columns))
    lost = 0
    for load in LOADS:
        with tempfile.TemporaryDirectory(prefix=".benchmark-", dir=arguments.folder) as folder:
            figures = measure(load, arguments.scale, Path(folder))
        cells = (f"{figures[name]:>11{style}}" for name, style in columns.items())
        print(f"{load.name:36}" + "".join(cells), flush=True)
        lost += figures["lost"]
    return 1 if lost else 0


if __name__ == "__main__":
    sys.exit(main())
