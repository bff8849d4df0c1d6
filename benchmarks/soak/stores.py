"""Where the commands keep their folders. The soak reads them without augshuffle's own code."""

import random
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_FAULT_CHANCE = 0.02
_CREATE_FAULT_CHANCE = 0.2


class Folder:
    name = "folder"

    def __init__(self) -> None:
        self.environment: dict[str, str] = {}
        self.faults: Counter[str] = Counter()

    def site(self, scratch: Path) -> str:
        return str(scratch / "site")

    def names(self, folder: str) -> list[str]:
        """The files at any depth, hidden ones too."""
        paths = Path(folder).rglob("*")
        return [str(path.relative_to(folder)) for path in paths if path.is_file()]

    def read(self, file: str) -> bytes:
        return Path(file).read_bytes()


class Bucket:
    """The commands reach it through a proxy that injects faults. The soak reads it directly."""

    name = "s3"

    def __init__(self, server, proxy, seed: int) -> None:
        self.environment = server.environment | {"AWS_ENDPOINT_URL": proxy.endpoint}
        self.faults: Counter[str] = Counter()
        self._client = server.client
        self._url = server.new_bucket()
        self._bucket = self._url.removeprefix("s3://")
        self._random = random.Random(seed)
        proxy.choose = self._choose_fault

    def site(self, scratch: Path) -> str:
        return f"{self._url}/{scratch.name}/site"

    def names(self, folder: str) -> list[str]:
        prefix = f"{self._key(folder)}/"
        lister = self._client.get_paginator("list_objects_v2")
        pages = lister.paginate(Bucket=self._bucket, Prefix=prefix)
        return [key.removeprefix(prefix) for key in pages.search("Contents[].Key") if key]

    def read(self, file: str) -> bytes:
        return self._client.get_object(Bucket=self._bucket, Key=self._key(file))["Body"].read()

    def _key(self, url: str) -> str:
        return url.removeprefix(f"{self._url}/")

    def _choose_fault(self, method: str, path: str, is_create: bool) -> str | None:
        if self._random.random() >= (_CREATE_FAULT_CHANCE if is_create else _FAULT_CHANCE):
            return None
        fault = self._random.choice(
            ["fail", "fail after", "hang up after"] + ["conflict"] * is_create
        )
        self.faults[fault] += 1
        return fault


@contextmanager
def open_store(name: str, scratch: Path, seed: int) -> Iterator[Folder | Bucket]:
    if name == Folder.name:
        yield Folder()
        return
    sys.path.append(str(Path(__file__).parents[2] / "tests"))
    from support.faulty_store import FaultyStore
    from support.s3 import S3Server

    (scratch / "seaweedfs").mkdir()
    with S3Server(scratch / "seaweedfs") as server, FaultyStore(server.endpoint) as proxy:
        yield Bucket(server, proxy, seed)
