"""collection.toml, and the ids that tie its tasks together."""

import tomllib
from dataclasses import replace

import pytest

from augshuffle import CollectorKey, InputError, Task
from augshuffle.task import Collection, canonical, load_task_file, load_tasks
from augshuffle.toml_text import to_toml
from support.tasks import make_collection, make_task


def test_a_collection_reads_back_and_its_ids_follow_from_the_raw_file():
    collection = make_collection()
    raw = tomllib.loads(collection.to_toml())
    assert Collection.from_toml(collection.to_toml()) == collection
    assert list(raw) == ["format", "id", "name", "budget", "tasks"]
    assert canonical.collection_id(raw).hex() == raw["id"]
    for task in raw["tasks"].values():
        assert canonical.task_id(task).hex() == task["id"]
        assert canonical.collection_mark(raw).hex() == task["collection"]


def test_any_mix_of_files_tasks_and_collections_loads_each_task_once(tmp_path):
    collection, task = make_collection(), make_task()
    collection.save(tmp_path / "collection.toml")
    task.save(tmp_path / "task.toml")
    assert load_task_file(tmp_path / "collection.toml") == collection
    assert load_task_file(str(tmp_path / "task.toml")) == task
    given = [tmp_path / "task.toml", collection, tmp_path / "collection.toml", task]
    assert load_tasks(given) == [task, *collection.tasks.values()]
    assert load_tasks(collection) == list(collection.tasks.values())
    with pytest.raises(InputError, match="collection of tasks"):
        Task.load(tmp_path / "collection.toml")


@pytest.mark.parametrize(
    "edit",
    [
        lambda raw: raw["tasks"].pop("theme"),
        lambda raw: raw["budget"].update(epsilon=100.0),
        lambda raw: raw.update(name="another"),
    ],
)
def test_tasks_cannot_move_to_another_collection_even_with_its_id_recomputed(edit):
    raw = tomllib.loads(make_collection().to_toml())
    edit(raw)
    raw["id"] = canonical.collection_id(raw).hex()
    with pytest.raises(InputError, match="made for another collection"):
        Collection.from_toml(to_toml(raw))


def test_tasks_share_the_key_and_the_windows_of_the_budget():
    collection = make_collection()
    theme, startup = collection.tasks.values()
    for change in (
        {"public_key": CollectorKey.generate().public_key},
        {"window": replace(startup.window, count=7)},
    ):
        with pytest.raises(InputError, match="same key and windows"):
            Collection.of("editor", collection.budget, [theme, replace(startup, **change)])
    with pytest.raises(InputError, match="budget is for 5 windows"):
        Collection.of("editor", replace(collection.budget, windows=5), [theme, startup])
