"""Locations on a local file system."""

import errno
import fnmatch
import itertools
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Self

from augshuffle.errors import InputError
from augshuffle.storage.location import Access, Entry, Location
from augshuffle.storage.locks import HAS_LOCKS, lock, unheld

GROUP_FOLDER = 0o770
"""The mode of a new folder of reports. Its listing shows when reports came."""
_ATTEMPTS = 100
_PARTIAL = ".augshuffle-partial"


@dataclass(frozen=True)
class LocalLocation(Location):
    path: Path

    def __str__(self) -> str:
        return str(self.path)

    def __truediv__(self, name: str) -> Self:
        return type(self)(self.path / name)

    def exists(self) -> bool:
        return self.path.is_file()

    def is_folder(self) -> bool:
        return self.path.is_dir()

    def open(self) -> IO[bytes]:
        return self.path.open("rb")

    @contextmanager
    def writing(
        self, *, exclusive: bool = False, access: Access = Access.ANYONE
    ) -> Iterator[IO[bytes]]:
        if access is Access.GROUP:
            make_folders(self.path.parent, GROUP_FOLDER)
        partial = self._new_partial()
        with _locked_new_file(partial, access) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            _let_go_if_unlocked(file)
            try:
                (os.link if exclusive else os.replace)(partial, self.path)
            except OSError as error:  # it would name the hidden file, which the user never gave
                raise OSError(error.errno, error.strerror, str(self.path)) from None
        sync_folder(self.path.parent)

    def files(self, *, refuse_broken_links: bool = False) -> list[Entry]:
        return sorted(_walk(self.path, "", frozenset(), refuse_broken_links))

    def folders(self) -> list[str]:
        return sorted(child.name for child in self.path.glob("*/") if child.is_dir())

    def delete(self) -> None:
        self.path.unlink(missing_ok=True)

    def clear(self) -> None:
        try:
            shutil.rmtree(self.path)
        except FileNotFoundError:
            if self.path.exists():  # another process is clearing it too
                self.clear()
        except OSError as error:
            if error.errno != errno.ENOTEMPTY:  # a live writer, which clears up after itself
                raise

    def make_private_folder(self) -> None:
        if not self.path.is_dir():
            make_folders(self.path)
            self.path.chmod(0o700)

    def sweep(self) -> None:
        # Unlike Path.rglob, os.walk passes over a folder that another process has just deleted.
        for folder, _, names in os.walk(self.path):
            for name in fnmatch.filter(names, f".*{_PARTIAL}"):
                with unheld(partial := Path(folder, name)) as abandoned:
                    if abandoned:
                        partial.unlink(missing_ok=True)

    @contextmanager
    def holding(self) -> Iterator[None]:
        # It gets its name once it is locked, or for a moment it would look like a dead process's.
        partial = self._new_partial()
        with _locked_new_file(partial, Access.OWNER) as file:
            _let_go_if_unlocked(file)
            partial.replace(self.path)
            try:
                yield
            finally:
                self.delete()

    def is_held(self) -> bool:
        with unheld(self.path) as abandoned:
            return not abandoned

    def _new_partial(self) -> Path:
        return self.path.with_name(f".{secrets.token_hex(8)}{_PARTIAL}")


def sync_folder(folder: Path) -> None:
    if os.name == "nt":  # Windows cannot open a folder
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_folders(folder: Path, mode: int = 0o777) -> None:
    """Like `mkdir -p -m`, but the new folders survive a power cut."""
    if folder.is_dir():
        return
    make_folders(folder.parent)
    try:
        folder.mkdir(mode, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{folder} is a file or a broken link, not a folder.") from None
    sync_folder(folder.parent)


@contextmanager
def _locked_new_file(path: Path, mode: int) -> Iterator[IO[bytes]]:
    """It is locked for as long as the block lasts, and then deleted."""
    for attempt in itertools.count():
        try:
            make_folders(path.parent)
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
        except OSError as error:
            if isinstance(error, FileNotFoundError) and attempt < _ATTEMPTS:
                continue  # another process may have cleared the folder just now
            raise OSError(error.errno, error.strerror, str(path.parent)) from None
        lock(descriptor)
        if os.fstat(descriptor).st_nlink:
            break
        os.close(descriptor)  # swept before the lock was taken
    with os.fdopen(descriptor, "wb") as file:
        try:
            yield file
        finally:
            _let_go_if_unlocked(file)
            path.unlink(missing_ok=True)


def _let_go_if_unlocked(file: IO[bytes]) -> None:
    """Windows can neither rename nor delete an open file, and there is no lock to keep."""
    if not HAS_LOCKS:
        with suppress(OSError):  # a failed write was raised already
            file.close()


def _walk(
    folder: Path, prefix: str, ancestors: frozenset[tuple[int, int]], strict: bool
) -> Iterator[Entry]:
    try:
        status = folder.stat()
        children = list(os.scandir(folder))
    except (FileNotFoundError, NotADirectoryError):
        return
    identity = (status.st_dev, status.st_ino)
    if identity in ancestors:  # a loop of symbolic links
        return
    for child in children:
        if child.name.startswith(".") or child.name == "lost+found":
            continue
        if child.is_dir():
            yield from _walk(Path(child), f"{prefix}{child.name}/", ancestors | {identity}, strict)
        elif child.is_file():
            with suppress(FileNotFoundError):
                status = child.stat()
                version = str(status.st_ctime_ns)
                yield Entry(prefix + child.name, status.st_size, status.st_mtime, version)
        elif strict and child.is_symlink() and not Path(child).exists():
            raise InputError(
                f"{child.path} is a link to nothing, so files may be missing.",
                "Mount what it points to, or delete the link.",
            )
