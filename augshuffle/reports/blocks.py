"""Many reports in one array, which is how servers and pipelines move them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from augshuffle.crypto.rows import Rows
from augshuffle.reports.report import Report

_REPORTS_AT_A_TIME = 1 << 14


@dataclass(frozen=True, eq=False)
class ReportBlock:
    """Reports with one task id, one window and one length. Nothing here says that they are valid.

    A null task id reads as an empty one, and a null window or ciphertext as an empty ciphertext.
    """

    task_id: bytes
    window_start: int
    ciphertexts: Rows

    def __len__(self) -> int:
        return len(self.ciphertexts)

    @property
    def width(self) -> int:
        return int(self.ciphertexts.shape[1])


def into_blocks(reports: Iterable[Report]) -> Iterator[ReportBlock]:
    remaining = iter(reports)
    while some := list(islice(remaining, _REPORTS_AT_A_TIME)):
        groups: defaultdict[tuple[bytes, int, int], list[bytes]] = defaultdict(list)
        for report in some:
            address = (report.task_id, report.window_start, len(report.ciphertext))
            groups[address].append(report.ciphertext)
        for (task_id, window_start, width), rows in groups.items():
            ciphertexts = np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), width)
            yield ReportBlock(task_id, window_start, ciphertexts)


def joined_blocks(blocks: Iterable[ReportBlock]) -> list[ReportBlock]:
    """One block for each task id, window and length."""
    groups: defaultdict[tuple[bytes, int, int], list[Rows]] = defaultdict(list)
    for block in blocks:
        groups[block.task_id, block.window_start, block.width].append(block.ciphertexts)
    return [
        ReportBlock(task_id, window_start, np.concatenate(rows))
        for (task_id, window_start, _), rows in groups.items()
    ]
