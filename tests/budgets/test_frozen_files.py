"""Files with budgets, as this format was first written. They must keep being approved."""

from pathlib import Path

from augshuffle import approve

FROZEN = sorted((Path(__file__).parents[1] / "fixtures/format-2-budgets").glob("*.toml"))


def test_a_collection_and_a_task_with_their_successors(tmp_path):
    collection, successor, task, rotated = (approve(file, state=tmp_path) for file in FROZEN)
    assert (successor.predecessor, rotated.predecessor) == (collection.task, task.task)
    assert (collection.task.budget.reserve, list(successor.task.tasks)) == (
        0.25,
        ["theme", "crash_site"],
    )
    assert 1.99 < task.total.epsilon <= 2
