"""What a stream is asked to do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from augshuffle.pipelines.execution import Execution
from augshuffle.release.state import TaskState
from augshuffle.release.summary import ShuffleSummary
from augshuffle.storage import Location

LOOKAHEAD_SECONDS = 86_400
"""A report from a fast clock waits for its window. One dated further ahead is dropped as early."""


@dataclass(frozen=True)
class StreamRequest:
    states: Sequence[TaskState]
    batches: Location
    execution: Execution
    window_bytes: int
    """About the size of the largest window's ciphertexts."""
    tell: Callable[[ShuffleSummary], None]
    """Takes the news: windows that were released or held, and problems."""
    note: Callable[[str], None] = lambda line: None
    """Takes a line about the command's progress."""
    skip_missing: bool = False
    """Whether to release windows of which the broker may have deleted reports."""
    max_restarts: int = 10

    def warn(self, problem: str) -> None:
        self.tell(ShuffleSummary(problems=[problem]))
