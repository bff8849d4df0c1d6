"""Sealing cells into blocks of reports, on every core."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from augshuffle.cores import cores
from augshuffle.crypto.engine import Engine, seal_many
from augshuffle.crypto.rows import Integers
from augshuffle.reports.blocks import ReportBlock
from augshuffle.task import Task

_REPORTS_IN_A_BLOCK = 1 << 13
_ROWS_SORTED_TOGETHER = 1 << 15


def sealed(
    tasks: Sequence[Task], tables: Iterable[Integers], engine: Engine
) -> Iterator[ReportBlock]:
    """Each row of a table holds a window's start, and then a cell for each task."""

    def seal(task: Task, window_start: int, cells: Integers) -> ReportBlock:
        ciphertexts = seal_many(task.public_key, task.info(window_start), cells, engine)
        return ReportBlock(task.id, window_start, ciphertexts)

    pool, waiting = ThreadPoolExecutor(cores()), deque[Future[ReportBlock]]()
    try:
        for block in _blocks(tables):
            for column, task in enumerate(tasks, 1):
                waiting.append(pool.submit(seal, task, int(block[0, 0]), block[:, column]))
                if len(waiting) > 8 * cores():
                    yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
    finally:
        pool.shutdown(cancel_futures=True)


def _blocks(tables: Iterable[Integers]) -> Iterator[Integers]:
    """Each has one window."""
    for table in _of_one_size(tables):
        table = table[np.argsort(table[:, 0], kind="stable")]
        for window in np.split(table, 1 + np.flatnonzero(np.diff(table[:, 0]))):
            for start in range(0, len(window), _REPORTS_IN_A_BLOCK):
                yield window[start : start + _REPORTS_IN_A_BLOCK]


def _of_one_size(tables: Iterable[Integers]) -> Iterator[Integers]:
    """The shuffler sees where blocks end, so that must not follow from the values.

    Readers cut the rows where a file ends, which may be a folder for one value, and after so many
    bytes, which tells how long the values are.
    """
    rest = None
    for table in tables:
        rest = table if rest is None else np.concatenate([rest, table])
        while len(rest) >= _ROWS_SORTED_TOGETHER:
            yield rest[:_ROWS_SORTED_TOGETHER]
            rest = rest[_ROWS_SORTED_TOGETHER:]
    if rest is not None and len(rest):
        yield rest
