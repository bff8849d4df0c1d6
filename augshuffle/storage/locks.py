"""A writer locks its file. The kernel drops the lock when the writer dies, so that shows a crash.

Windows has no such locks. There, a file counts as abandoned once it has not changed for a day.
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

try:
    import fcntl
except ImportError:
    HAS_LOCKS = False
else:
    HAS_LOCKS = True

_ABANDONED_AFTER_SECONDS = 86_400


def lock(descriptor: int) -> None:
    if HAS_LOCKS:
        fcntl.flock(descriptor, fcntl.LOCK_EX)


@contextmanager
def unheld(path: Path) -> Iterator[bool]:
    """Whether nobody holds the file. If so, nobody can take it until the block ends."""
    try:
        file = path.open("rb")
    except (FileNotFoundError, PermissionError) as error:
        yield isinstance(error, FileNotFoundError)
        return
    with file:
        free = False
        if HAS_LOCKS:
            with suppress(BlockingIOError):
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                free = True
        else:
            free = time.time() - os.fstat(file.fileno()).st_mtime > _ABANDONED_AFTER_SECONDS
            file.close()  # Windows cannot delete an open file
        yield free
