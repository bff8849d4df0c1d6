"""Committing and publishing each window from inside a job that never ends."""

from collections.abc import Iterable, Iterator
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
from augshuffle.transforms.sample import Sampled
from augshuffle.transforms.window import start_of


@dataclass(frozen=True)
class Releaser:
    """A replay after a checkpoint may offer other shards, or even another n, for a window.

    The ledger keeps the first offer, and only that one is ever published.
    """

    state: TaskState
    run: Run
    key: RunKey
    batches: Location

    def release(
        self, window_start: int, reports: int, kept: int, staged: list[StagedShard]
    ) -> bool:
        if hold := self._hold(window_start, reports, kept, staged):
            self.run.note_hold(window_start, reports, hold)
            return False
        release = Ledger(self.state).commit(self.run.id, staged, {})
        if delivery.is_delivered(self.state, window_start):
            delivery.clear_losers(self.state, release)
            return True
        try:
            delivery.publish(self.state, release, self.batches)
        except delivery.UndeliverableError:  # which must not stop the other windows
            self.run.note_hold(window_start, reports, Hold.UNDELIVERABLE)
            return False
        return True

    def _hold(
        self, window_start: int, reports: int, kept: int, staged: list[StagedShard]
    ) -> Hold | None:
        task = self.state.task
        if reports < task.window.min_reports and not staged:
            return Hold.TOO_FEW
        # A streaming runner silently drops what it takes for late. Dummies must not be among that.
        dummies = sum(dummy_counts(task, self.key, window_start, range(task.cells)))
        is_whole = sum(shard.records for shard in staged) == kept + dummies
        is_whole &= bool(staged) and len(staged) == staged[0].shard_count
        return None if is_whole and window_start <= times.now() else Hold.RUNNER_FAULT


class ReleaseWindows(beam.PTransform):
    """Takes staged shards, and gives the start of each window once it is published."""

    def __init__(self, sampled: Sampled, releaser: Releaser) -> None:
        super().__init__()
        self._sampled = sampled
        self._releaser = releaser

    def expand(self, staged: beam.PCollection[StagedShard]) -> beam.PCollection[int]:
        kept, reports = self._sampled
        facts = {
            "shards": staged | "Names and hashes" >> beam.Map(lambda each: (0, each._asdict())),
            "kept": kept | "Sizes" >> beam.Map(lambda block: (0, len(block.rows))),
            "reports": reports | "n" >> beam.Map(lambda count: (0, count)),
        }
        return (
            facts
            | "Gather the window's facts" >> beam.CoGroupByKey()
            | "Commit and publish" >> beam.FlatMap(_release, self._releaser)
        )


def _release(
    gathered: tuple[int, dict[str, Iterable[Any]]],
    releaser: Releaser,
    window: Any = beam.DoFn.WindowParam,
) -> Iterator[int]:
    window_start, facts = start_of(window, releaser.state.task.window), gathered[1]
    staged = [StagedShard(**each) for each in facts["shards"]]
    if releaser.release(window_start, sum(facts["reports"]), sum(facts["kept"]), staged):
        yield window_start
