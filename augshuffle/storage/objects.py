"""Locations in S3 and Google Cloud Storage. Endpoint and credentials come from the environment."""

import io
import mmap
import os
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import IO, Any, Self

from obstore import exceptions, store

from augshuffle.errors import AugshuffleError, InputError
from augshuffle.storage.conditional import create_once
from augshuffle.storage.location import Access, Entry, Location

_HEARTBEAT_SECONDS = 60
_PRESUMED_DEAD_SECONDS = 15 * 60
_BUFFER_BYTES = 1 << 20
_SPOOLED_BYTES = 64 << 20
_MAX_CREATE_BYTES = 5 << 30
"""obstore makes a conditional create in one request, and S3 takes at most this much in one."""
_USUAL_TIMEOUT_SECONDS = 30
_SLOWEST_BYTES_A_SECOND = 1 << 14
_CLIENT_OPTIONS = (
    "allow_http",
    "allow_invalid_certificates",
    "connect_timeout",
    "http1_only",
    "proxy_ca_certificate",
    "proxy_excludes",
    "proxy_url",
    "user_agent",
)


@cache
def _bucket(url: str, timeout_seconds: int | None) -> store.ObjectStore:
    if timeout_seconds is None:
        return store.from_url(url)
    # Giving one client option drops all that obstore would take from the environment.
    prefix = "AWS_" if url.startswith("s3:") else "GOOGLE_"
    variables = {name: prefix + name.upper() for name in _CLIENT_OPTIONS}
    options: Any = {name: os.environ[key] for name, key in variables.items() if key in os.environ}
    return store.from_url(url, client_options=options | {"timeout": f"{timeout_seconds}s"})


def _upload_timeout(size: int) -> int | None:
    """obstore's limit is on a whole request, so a large upload needs a longer one.

    It is a power of two, as each different limit needs a client of its own.
    """
    seconds = size // _SLOWEST_BYTES_A_SECOND
    return None if 2 * seconds < _USUAL_TIMEOUT_SECONDS else 4 << seconds.bit_length()


@dataclass(frozen=True)
class ObjectLocation(Location):
    bucket: str
    key: str

    def __str__(self) -> str:
        return f"{self.bucket}/{self.key}"

    def __truediv__(self, name: str) -> Self:
        return type(self)(self.bucket, f"{self.key}/{name}".lstrip("/"))

    @contextmanager
    def _store(self, upload_bytes: int = 0) -> Iterator[store.ObjectStore]:
        """The bucket's client, with its errors made into the ones that a file system raises."""
        try:
            yield _bucket(self.bucket, _upload_timeout(upload_bytes))
        except (FileNotFoundError, exceptions.NotFoundError):
            raise FileNotFoundError(f"{self} does not exist") from None
        except exceptions.AlreadyExistsError:
            raise FileExistsError(f"{self} already exists") from None
        except exceptions.BaseError as error:
            raise AugshuffleError(
                f"The object store refused or failed a request for {self}: "
                f"{str(error).splitlines()[0]}",
                "Check the bucket, the endpoint and the credentials, then run the command again.",
            ) from None

    def _entry(self) -> Entry:
        with self._store() as bucket:
            meta = bucket.head(self.key)
        return Entry(self.key, meta["size"], meta["last_modified"].timestamp())

    def _everything(self) -> Iterator[Entry]:
        with self._store() as bucket:
            for page in bucket.list(self.key or None, chunk_size=1000):
                for meta in page:
                    name = meta["path"].removeprefix(self.key).lstrip("/")
                    modified = meta["last_modified"].timestamp()
                    yield Entry(name, meta["size"], modified, meta["e_tag"] or "")

    def exists(self) -> bool:
        try:
            self._entry()
        except FileNotFoundError:
            return False
        return True

    def is_folder(self) -> bool:
        return True

    def read(self) -> bytes:
        with self._store() as bucket:
            return bucket.get(self.key).bytes().to_bytes()

    def read_range(self, start: int, end: int) -> bytes:
        with self._store() as bucket:
            return bucket.get_range(self.key, start=start, end=end).to_bytes()

    def open(self) -> IO[bytes]:
        return io.BufferedReader(_RangeReader(self, self._entry().size), _BUFFER_BYTES)

    @contextmanager
    def writing(
        self, *, exclusive: bool = False, access: Access = Access.ANYONE
    ) -> Iterator[IO[bytes]]:
        with tempfile.SpooledTemporaryFile(_SPOOLED_BYTES) as file:
            yield file
            size = file.seek(0, io.SEEK_END)
            file.seek(0)
            if not exclusive:
                with self._store(size) as bucket:
                    bucket.put(self.key, file)
            elif size <= _SPOOLED_BYTES:
                self._create(memoryview(file.read()))
            else:
                self._create(memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)))

    def _create(self, data: memoryview) -> None:
        if len(data) > _MAX_CREATE_BYTES:
            raise InputError(
                f"{self} would be {len(data) / 2**30:.1f} GiB, and the limit in a bucket is 5 GiB.",
                "Nothing was stored. Split the input into several runs.",
            )

        def put_if_absent() -> None:
            with self._store(len(data)) as bucket:
                bucket.put(self.key, data, mode="create")

        create_once(self, data, put_if_absent)

    def files(self) -> list[Entry]:
        return sorted(
            entry for entry in self._everything() if entry.name and "/." not in f"/{entry.name}"
        )

    def folders(self) -> list[str]:
        with self._store() as bucket:
            prefixes = bucket.list_with_delimiter(self.key or None)["common_prefixes"]
        return sorted(prefix.rpartition("/")[2] for prefix in prefixes)

    def delete(self) -> None:
        with suppress(FileNotFoundError), self._store() as bucket:
            bucket.delete(self.key)

    def clear(self) -> None:
        for entry in list(self._everything()):
            (self / entry.name).delete()

    def make_private_folder(self) -> None:
        """Access to a bucket is set by its policy."""

    def sweep(self) -> None:
        """An unfinished upload is never visible."""

    @contextmanager
    def holding(self) -> Iterator[None]:
        done = threading.Event()

        def beat() -> None:
            while not done.wait(_HEARTBEAT_SECONDS):
                with suppress(AugshuffleError):  # the next beat may get through
                    self.write(b"")

        self.write(b"")
        heart = threading.Thread(target=beat, daemon=True)
        heart.start()
        try:
            yield
        finally:
            done.set()
            heart.join()
            self.delete()

    def is_held(self) -> bool:
        try:
            return time.time() - self._entry().modified < _PRESUMED_DEAD_SECONDS
        except FileNotFoundError:
            return False


class _RangeReader(io.RawIOBase):
    def __init__(self, location: ObjectLocation, size: int) -> None:
        self._location = location
        self._size = size
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        end = min(self._position + len(buffer), self._size)
        if end <= self._position:
            return 0
        data = self._location.read_range(self._position, end)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
