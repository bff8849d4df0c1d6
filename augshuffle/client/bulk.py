"""Sealing a file of values, as if each came from a client of its own."""

import re
import secrets
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from augshuffle import times
from augshuffle.cores import cores
from augshuffle.crypto.engine import Engine, choose_engine, seal_many
from augshuffle.crypto.rows import Integers
from augshuffle.errors import InputError
from augshuffle.metrics.metric import DRAW_BITS
from augshuffle.reports.blocks import ReportBlock
from augshuffle.schemas.reports import ReportWriter
from augshuffle.storage import Location
from augshuffle.task import Task
from augshuffle.values import Values

_REPORTS_IN_A_BLOCK = 1 << 13
_STRAYS_TRACKED = 10_000


@dataclass
class EncryptSummary:
    file: str
    engine: Engine
    written: bool = True
    """False if a file of the given name was there already."""
    reports: int = 0
    windows: Counter[int] = field(default_factory=Counter)
    off_list: int = 0
    strays: Counter[str] = field(default_factory=Counter)
    """The commonest values that went to the other item."""


def encrypt_values(
    task: Task,
    values: Iterable[Values],
    reports: Location,
    *,
    time: int | None = None,
    name: str | None = None,
    engine: Engine = "auto",
    on_progress: Callable[[int], object] = lambda reports: None,
) -> EncryptSummary:
    """Adds one report file to a folder, whole or not at all, and under a `name` at most once."""
    now = times.now()
    if name is None:
        name = f"{task.label}-{times.window_label(now)}-{secrets.token_hex(8)}"
    elif not re.fullmatch(r"\w[\w.=-]{0,199}", name):
        raise InputError(f"{name!r} cannot name a report file.", "Use letters, digits and hyphens.")
    file = reports / f"{name.removesuffix('.avro')}.avro"
    summary = EncryptSummary(str(file), choose_engine(task.public_key.suite, engine))
    already_there = EncryptSummary(summary.file, summary.engine, written=False)
    if file.exists():
        return already_there

    units = _units(task, values, now if time is None else time, summary)
    first = list(islice(units, 1))  # most faults in the input show before a folder is made
    if not first:
        raise InputError("There are no values to encrypt: the input is empty.")
    reports.sweep()
    try:
        with file.writing(exclusive=True) as stream:
            writer = ReportWriter(stream)
            for block in _sealed(task, chain(first, units), summary.engine):
                writer.write(block)
                summary.reports += len(block)
                summary.windows[block.window_start] += len(block)
                on_progress(summary.reports)
    except FileExistsError:
        return already_there
    return summary


def _units(
    task: Task, values: Iterable[Values], time: int, summary: EncryptSummary
) -> Iterator[tuple[int, Integers]]:
    """Item indexes, with their window."""
    for labels, stamps in values:
        if not labels:
            continue
        items = _cells(task, labels, summary)
        moments = np.array(stamps or [time] * len(labels), np.int64)
        if (earliest := int(moments.min())) < task.window.start:
            raise InputError(
                f"The time {times.format_time(earliest)} is before the task's first window, "
                f"{times.format_time(task.window.start)}.",
                "Check the times, or make a task with an earlier --start.",
            )
        windows = moments - (moments - task.window.start) % task.window.seconds
        order = np.argsort(windows, kind="stable")
        for rows in np.split(order, 1 + np.flatnonzero(np.diff(windows[order]))):
            for start in range(0, len(rows), _REPORTS_IN_A_BLOCK):
                yield int(windows[rows[0]]), items[rows[start : start + _REPORTS_IN_A_BLOCK]]


def _cells(task: Task, labels: list[str], summary: EncryptSummary) -> Integers:
    kind, counts = task.metric.kind, Counter(labels)
    for label in filter(kind.misfit, counts):
        if task.other is None:
            raise InputError(
                f"The value {label[:80]!r} is not an item of task {task.label}, which has no "
                "other item. Nothing was written.",
                "Dropping it would leak through n: mend it, or make a task without --no-other.",
            )
        summary.off_list += counts[label]
        summary.strays[label] += counts[label]
    if len(summary.strays) > 2 * _STRAYS_TRACKED:
        summary.strays = Counter(dict(summary.strays.most_common(_STRAYS_TRACKED)))
    if kind.tosses_coins:
        cells = map(kind.cell, labels, _draws(len(labels)))
    else:
        cell_of = {label: task.metric.encode(label) for label in counts}
        return np.fromiter(map(cell_of.__getitem__, labels), np.int64, len(labels))
    return np.fromiter(cells, np.int64, len(labels))


def _draws(count: int) -> list[float]:
    """What `Metric.encode` draws, for many reports at once."""
    words = np.frombuffer(secrets.token_bytes(8 * count), np.uint64)
    draws: list[float] = ((words >> (64 - DRAW_BITS)) / 2**DRAW_BITS).tolist()
    return draws


def _sealed(
    task: Task, units: Iterable[tuple[int, Integers]], engine: Engine
) -> Iterator[ReportBlock]:
    def seal(window_start: int, items: Integers) -> ReportBlock:
        ciphertexts = seal_many(task.public_key, task.info(window_start), items, engine)
        return ReportBlock(task.id, window_start, ciphertexts)

    pool, waiting = ThreadPoolExecutor(cores()), deque[Future[ReportBlock]]()
    try:
        for unit in units:
            waiting.append(pool.submit(seal, *unit))
            if len(waiting) > 8 * cores():
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
    finally:
        pool.shutdown(cancel_futures=True)
