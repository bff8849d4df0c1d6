"""Committing and publishing each window from inside a job that never ends."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import apache_beam as beam

from augshuffle import times
from augshuffle.crypto.prf import RunKey
from augshuffle.release import delivery
from augshuffle.release.ledger import Ledger, StagedShard
from augshuffle.release.runs import Run
from augshuffle.release.state import TaskState
from augshuffle.release.summary import Hold
from augshuffle.storage import Location
from augshuffle.transforms.dummies import dummy_counts
from augshuffle.transforms.keyed import TaskWindow
from augshuffle.transforms.progress import AwaitReaders
from augshuffle.transforms.sample import Sampled
from augshuffle.transforms.stage import stage_shard

_CLOCK_SLACK_SECONDS = 10
"""How far one worker's clock may be behind another's."""


@dataclass(frozen=True)
class ClosedWindow:
    """What the job has for a window when the watermark passes it."""

    reports: int
    kept: int
    staged: list[StagedShard]


@dataclass(frozen=True)
class Releaser:
    """A replay after a checkpoint may offer other shards, or even another n, for a window.

    The ledger keeps the first offer, and only that one is ever published.
    """

    state: TaskState
    run: Run
    key: RunKey
    batches: Location
    lost_before: int | None
    """A window that began by this time may lack reports that the broker has deleted."""

    def passes_checks(self, window_start: int, window: ClosedWindow, slack: int) -> bool:
        """If not, the driver is told why. The window may close `slack` seconds before it is due."""
        if self.state.refreshed().skips(window_start):
            return False
        if hold := self._hold(window_start, window, slack):
            self.run.note_hold(window_start, window.reports, hold)
        return hold is None

    def release(self, window_start: int, window: ClosedWindow) -> bool:
        release = Ledger(self.state).commit(self.run.id, window.staged, {})
        if delivery.is_delivered(self.state, window_start):
            delivery.clear_losers(self.state, release)
            return True
        try:
            delivery.publish(self.state, release, self.batches)
        except delivery.UndeliverableError:  # which must not stop the other windows
            self.run.note_hold(window_start, window.reports, Hold.UNDELIVERABLE)
            return False
        return True

    def _hold(self, window_start: int, window: ClosedWindow, slack: int) -> Hold | None:
        task, staged = self.state.task, window.staged
        if times.now() + slack < task.window.due_at(window_start):
            return Hold.RUNNER_FAULT
        if self.lost_before is not None and window_start <= self.lost_before:
            return Hold.MISSING_INPUT
        if window.reports < task.window.min_reports and not staged:
            return Hold.TOO_FEW
        # A streaming runner silently drops what it takes for late. Dummies must not be among that.
        dummies = int(dummy_counts(task, self.key, window_start, range(task.cells)).sum())
        is_whole = sum(shard.records for shard in staged) == window.kept + dummies
        is_whole &= bool(staged) and len(staged) == staged[0].shard_count
        return None if is_whole else Hold.RUNNER_FAULT


class ReleaseWindows(beam.PTransform):
    """Takes shards that are keyed by task and window, and gives each key once it is published.

    `await_readers` is None for a source that cannot say how far it has read. The only evidence
    that a window is whole is then the clock, which must show that it is due.
    """

    def __init__(
        self, sampled: Sampled, releasers: Sequence[Releaser], await_readers: AwaitReaders | None
    ) -> None:
        super().__init__()
        self._sampled = sampled
        self._releasers = releasers
        self._await_readers = await_readers

    def expand(self, shards: beam.PCollection[Any]) -> beam.PCollection[Any]:
        kept, reports = self._sampled
        keyed, releasers = tuple[TaskWindow, Any], self._releasers
        facts = {
            "shards": shards | "Stage" >> beam.Map(_stage, releasers).with_output_types(keyed),
            "kept": kept | "Sizes" >> beam.Map(_size).with_output_types(keyed),
            "reports": reports | "n" >> beam.Map(lambda each: each).with_output_types(keyed),
        }
        slack = 0 if self._await_readers is None else _CLOCK_SLACK_SECONDS
        windows = (
            facts
            | "Gather the window's facts" >> beam.CoGroupByKey()
            | "Check" >> beam.FlatMap(_check, releasers, slack)  # (TaskWindow, ClosedWindow)
        )
        if self._await_readers is not None:
            windows = windows | self._await_readers
        return windows | "Commit and publish" >> beam.FlatMap(_release, releasers)


def _stage(keyed: Any, releasers: Sequence[Releaser]) -> Any:
    window, shard = keyed
    releaser = releasers[window[0]]
    return window, stage_shard(shard, releaser.state, releaser.run.id)._asdict()


def _size(keyed: Any) -> Any:
    window, block = keyed
    return window, len(block.rows)


def _check(gathered: Any, releasers: Sequence[Releaser], slack: int) -> Iterator[Any]:
    (number, window_start), facts = gathered
    staged = [StagedShard(**each) for each in facts["shards"]]
    closed = ClosedWindow(sum(facts["reports"]), sum(facts["kept"]), staged)
    if releasers[number].passes_checks(window_start, closed, slack):
        yield (number, window_start), closed


def _release(checked: Any, releasers: Sequence[Releaser]) -> Iterator[TaskWindow]:
    (number, window_start), closed = checked
    if releasers[number].release(window_start, closed):
        yield number, window_start
