"""Deliberate bugs, which show that the soak's checks can fail. Each is put into every command."""

from collections.abc import Callable
from typing import NamedTuple


class Breakage(NamedTuple):
    apply: Callable[[], None]
    check: str
    """The check that must catch it."""


def _acknowledge_before_writing() -> None:
    """`serve` stores each group of reports only when the next one comes."""
    from augshuffle.ingest.journal import JournalSink

    write, waiting = JournalSink.write, []

    def write_the_one_before(sink, blocks):
        waiting.append(blocks)
        if len(waiting) > 1:
            write(sink, waiting.pop(0))

    JournalSink.write = write_the_one_before


def _ignore_the_name() -> None:
    """A rerun of `encrypt` stores its rows again."""
    from augshuffle.bulk import encrypting

    file_name = encrypting._file_name
    encrypting._file_name = lambda _, label: file_name(None, label)


def _publish_before_committing() -> None:
    """`shuffle` shows each shard for a moment as it stages it. What it leaves behind is right."""
    import sys

    from augshuffle.pipelines import staging
    from augshuffle.storage import locate
    from augshuffle.times import window_label

    stage_shard = staging.stage_shard

    def stage_and_show(shard, state, run_id):
        staged = stage_shard(shard, state, run_id)
        batches = locate(sys.argv[sys.argv.index("--out") + 1])
        shown = batches / state.task.label / window_label(staged.window_start) / f"{run_id}.avro"
        shown.write((state.staging(staged.window_start, run_id) / staged.file).read())
        shown.delete()
        return staged

    staging.stage_shard = stage_and_show


def _forget_late_reports() -> None:
    """`prune` deletes late reports without a note of them."""
    from augshuffle.release import pruning

    pruning.note_pruned = lambda *_: None


BREAKAGES = {
    "acknowledge-before-writing": Breakage(_acknowledge_before_writing, "lost"),
    "ignore-the-name": Breakage(_ignore_the_name, "wrong n"),
    "publish-before-committing": Breakage(_publish_before_committing, "two versions"),
    "forget-late-reports": Breakage(_forget_late_reports, "late"),
}
