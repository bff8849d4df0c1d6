"""counts.npz: a window's raw cell counts, with the task that says what they mean."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from augshuffle.decoding import Memo
from augshuffle.decoding.histogram import Histogram
from augshuffle.documents import read_json, to_json
from augshuffle.errors import DamagedFileError, InputError, reading
from augshuffle.storage import Location
from augshuffle.task import Task

COUNTS = "counts.npz"
COUNTS_FORMAT = 1
_ARRAY, _WINDOW, _TASK = "counts.npy", "window.json", "task.toml"
_MOST_BYTES = 1 << 29
"""Of one member, unpacked."""
_MOST_COUNT = 2**48
"""Far above any real count, and low enough that sums of many stay within 64 bits."""


class WindowCounts(NamedTuple):
    task_id: str
    window_start: int
    reports: int
    invalid: int
    counts: NDArray[Any]
    """With the metric's shape."""
    memo: Memo


def counts_bytes(histogram: Histogram, memo: Memo) -> bytes:
    """The same histogram gives the same bytes."""
    task, array, archive = histogram.task, io.BytesIO(), io.BytesIO()
    narrowest = np.min_scalar_type(int(histogram.counts.max())).newbyteorder("<")
    np.save(array, histogram.counts.astype(narrowest).reshape(task.metric.shape))
    window = {
        "task_id": task.id.hex(),
        "window_start": histogram.window_start,
        "reports": histogram.reports,
        "invalid": histogram.invalid,
        "memo": dict(memo),
    }
    members = {
        _ARRAY: array.getvalue(),
        _WINDOW: to_json(window, COUNTS_FORMAT),
        _TASK: task.to_toml().encode(),
    }
    with zipfile.ZipFile(archive, "w") as packed:
        for name, data in members.items():
            packed.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=4)
    return archive.getvalue()


def read_task(location: Location) -> Task:
    with _opened(location) as archive:
        return Task.from_toml(_member(archive, _TASK))


def read_counts(location: Location, shape: tuple[int, ...]) -> WindowCounts:
    """It skips the task, which is slow to parse and the same in each of its windows."""
    with _opened(location) as archive:
        fields = read_json(_member(archive, _WINDOW), COUNTS_FORMAT)
        start, reports, invalid = (
            fields.take(key, int) for key in ("window_start", "reports", "invalid")
        )
        if not (0 < reports < _MOST_COUNT and 0 <= invalid < _MOST_COUNT):
            raise DamagedFileError("It has a number of reports that no result can.")
        counts = _array(_member(archive, _ARRAY), shape)
        task_id, memo = fields.take("task_id", str), fields.take("memo", dict)
        return WindowCounts(task_id, start, reports, invalid, counts, memo)


@contextmanager
def _opened(location: Location) -> Iterator[zipfile.ZipFile]:
    with reading("result", location):
        data = location.read()  # whole, since each seek in an object store is a request
        try:
            yield zipfile.ZipFile(io.BytesIO(data))
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, ValueError) as e:
            if isinstance(e, InputError):
                raise
            raise DamagedFileError("It is damaged.") from None


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    info = archive.getinfo(name)
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise DamagedFileError("It is packed in a way that no result is.")
    if info.file_size > _MOST_BYTES:
        raise DamagedFileError(f"Its {name} is larger than {_MOST_BYTES >> 20} MiB.")
    with archive.open(info) as member:
        return member.read(info.file_size + 1)


def _array(data: bytes, shape: tuple[int, ...]) -> NDArray[Any]:
    """Unlike np.load, this trusts no size in the header."""
    file = io.BytesIO(data)
    np.lib.format.read_magic(file)
    stated_shape, is_transposed, dtype = np.lib.format.read_array_header_1_0(file)
    if stated_shape != shape or is_transposed or dtype.kind != "u":
        raise DamagedFileError("Its counts do not fit its task.")
    counts = np.frombuffer(data, dtype, offset=file.tell()).reshape(shape)
    if counts.max() >= _MOST_COUNT:
        raise DamagedFileError("It has a count that no result can.")
    return counts
