"""What the rest of augshuffle needs from a place that stores files."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from enum import IntEnum
from typing import IO, NamedTuple, Self


class Access(IntEnum):
    """Which local users may read a new file, before the umask. A bucket has its own policy."""

    OWNER = 0o600
    GROUP = 0o660
    """For reports: the collector's key opens them, and servers may share them through a group."""
    ANYONE = 0o666


class Entry(NamedTuple):
    name: str
    """The path below the listed folder, with forward slashes."""
    size: int
    modified: float
    version: str = ""
    """It changes when the file is written again, even if its size and time are kept."""


class Location(ABC):
    """A file or a folder. It pickles as its address alone, so workers can be sent one."""

    @abstractmethod
    def __truediv__(self, name: str) -> Self: ...

    @abstractmethod
    def exists(self) -> bool:
        """Whether there is a file here."""

    @abstractmethod
    def is_folder(self) -> bool:
        """Whether files could be listed here. In a bucket, every prefix is a folder."""

    @abstractmethod
    def open(self) -> IO[bytes]:
        """A seekable reader. Raises FileNotFoundError."""

    @abstractmethod
    def writing(
        self, *, exclusive: bool = False, access: Access = Access.ANYONE
    ) -> AbstractContextManager[IO[bytes]]:
        """A writer whose bytes appear here, whole and durable, when the block ends without error.

        With `exclusive`, leaving the block raises FileExistsError if the file is already there.
        """

    @abstractmethod
    def files(self) -> list[Entry]:
        """The finished files at any depth, by name, hidden ones left out."""

    @abstractmethod
    def folders(self) -> list[str]:
        """The names of the folders directly below, in order."""

    @abstractmethod
    def delete(self) -> None:
        """Removes this file, if it is there."""

    @abstractmethod
    def clear(self) -> None:
        """Removes this folder and all in it, if it is there."""

    @abstractmethod
    def make_private_folder(self) -> None:
        """Keeps other local users out of a new folder. A bucket relies on its own policy."""

    @abstractmethod
    def sweep(self) -> None:
        """Removes what killed writers left below this folder, and spares the living."""

    @abstractmethod
    def holding(self) -> AbstractContextManager[None]:
        """Keeps a file here that tells other processes that this one is alive."""

    @abstractmethod
    def is_held(self) -> bool:
        """Whether a process is `holding` this. A hint: no safety rule may rest on it."""

    def read(self) -> bytes:
        with self.open() as file:
            return file.read()

    def write(self, data: bytes, *, access: Access = Access.ANYONE) -> None:
        with self.writing(access=access) as file:
            file.write(data)

    def create(self, data: bytes, *, access: Access = Access.ANYONE) -> bool:
        """Writes the file if it is absent. Of rivals with different data, one is told True."""
        try:
            with self.writing(exclusive=True, access=access) as file:
                file.write(data)
        except FileExistsError:
            return False
        return True
