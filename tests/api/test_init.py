"""`augshuffle.init`, with Python's own objects where the command has text."""

import enum
import inspect
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import typer.main

import augshuffle
from augshuffle import Collection, CollectorKey, InputError, Task
from augshuffle.cli.app import app
from support.commands import invoke
from support.tasks import START

BUDGET = {"epsilon": 2, "windows": 2}
THEME = {"type": "category", "items": ("light", "dark")}
Theme = enum.Enum("Theme", {"LIGHT": "light", "DARK": "dark"})


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_keywords_are_the_flags():
    flags = {each.opts[0] for each in typer.main.get_command(app).commands["init"].params}
    names = {flag.removeprefix("--").replace("-", "_") for flag in flags}
    assert set(inspect.signature(augshuffle.init).parameters) == names - {"json"}


def test_it_makes_the_task_that_the_command_makes(tmp_path):
    (tmp_path / "os.txt").write_text("Linux\nWindows\n")
    flags = "--range 0:50 --buckets 5 --by os=os.txt --epsilon 1 --window 90m --start 2026-01-01"
    assert invoke("init", "shell/load", *flags.split()).returncode == 0
    made = augshuffle.init(
        tmp_path / "load",
        range=(np.int64(0), np.float32(50)),
        buckets=np.int8(5),
        by={"os": pd.Series(["Linux", "Windows"])},
        epsilon=1,
        window=timedelta(minutes=90),
        start=date(2026, 1, 1),
    )
    assert made.task == replace(Task.load("shell/load/task.toml"), public_key=made.key.public_key)
    assert (Task.load(made.task_file), CollectorKey.load(made.key_file)) == (made.task, made.key)
    assert made.key.raw.hex() not in repr(made) and repr(made.key.raw) not in repr(made)


@pytest.mark.parametrize(
    "items, labels",
    [
        (Theme, ("light", "dark")),
        (np.array([200, 404]), ("200", "404")),
        (np.array([True, False]), ("true", "false")),
        (pa.chunked_array([["b", "a"]]), ("b", "a")),
        (pd.Categorical(["b", "a"]).categories, ("a", "b")),
        ({"c", "a", "b"}, ("a", "b", "c")),
        (iter(range(2)), ("0", "1")),
    ],
)
def test_any_list_gives_items(items, labels):
    assert augshuffle.init("t", items=items, no_other=True, epsilon=1).task.items == labels


def test_a_collection_follows_another():
    metrics = {"budget": BUDGET, "metrics": {"theme": THEME}, "window": timedelta(hours=1)}
    first = augshuffle.init("editor", metrics=metrics, start=START)
    second = augshuffle.init("next", metrics=metrics, after=first.task, start=first.task.window.end)
    assert Collection.load(second.task_file) == second.task
    assert (second.task.name, second.with_predecessor.summed.epsilon) == ("editor", 4)


def test_it_and_approve_warn_as_the_commands_do(capsys):
    made = augshuffle.init("t", items=["a"], epsilon=9, start=START)
    assert made.warnings == ["epsilon = 9 is a weak guarantee."]
    weak, past_due = augshuffle.approve(made.task, state="state").warnings
    assert weak == made.warnings[0] and "past due" in past_due
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    "keywords, message",
    [
        ({}, "Say what to measure"),
        ({"items": ["a"], "strings": True}, "cannot go together"),
        ({"items": ["a", None]}, "Item 2 must be"),
        ({"items": pd.DataFrame({"a": [1]})}, "Give one column"),
        ({"items": pa.table({"a": [1]})}, "Give one column"),
        ({"items": ["a"], "by": ["os"]}, "labels of each dimension"),
        ({"items": ["a"], "by": {"os": 3}}, "labels of each dimension"),
        ({"items": ["a"], "epsilon": "1"}, "--epsilon must be a number"),
        ({"items": ["a"], "window": timedelta(seconds=1.5)}, "whole number of seconds"),
        ({"items": ["a"], "start": pd.NaT}, "not a time"),
        ({"range": (0, 1, 2)}, "two numbers"),
        ({"strings": True, "buckets": 3}, "--buckets has no meaning"),
        ({"metrics": {"budget": BUDGET, "metrics": {"theme": THEME}}}, "--epsilon has no meaning"),
    ],
)
def test_bad_arguments_are_named_and_nothing_is_written(tmp_path, keywords, message):
    with pytest.raises(InputError, match=message):
        augshuffle.init("t", **{"epsilon": 1} | keywords)
    assert not list(tmp_path.iterdir())
