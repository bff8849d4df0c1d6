"""One report, as a client sends it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Report:
    """One sealed value, with the task and window that it was sealed for."""

    task_id: bytes
    window_start: int
    ciphertext: bytes
