import hashlib
import re
import tomllib
from pathlib import Path

import pytest

from augshuffle import InputError, Schedule, Task, calibrate
from augshuffle.task.canonical import canonical_form
from support.tasks import HOUR, START, make_task

FORMATS = Path(__file__).parents[2] / "docs" / "formats.md"
TASK = make_task()


@pytest.mark.parametrize(
    "privacy",
    [
        calibrate(1, beta=0.7),
        calibrate(1, mechanism="sbin"),
        calibrate(1, mechanism="s1geo"),
        calibrate(3, 0.2, "table", weights=[1, 4, 16, 4, 1]),
    ],
    ids=lambda privacy: privacy.mechanism,
)
def test_a_task_survives_its_file(privacy):
    task = make_task(items=['a "b"', "c\\d\ne", "\x1b[31m", "日本語 🎌", "0272"], privacy=privacy)
    loaded = Task.from_toml(task.to_toml())
    assert (loaded, loaded.id) == (task, task.id)


def test_the_documented_example_is_right():
    page = FORMATS.read_text()
    toml = re.search(r"```toml\n(.*?)```", page, re.S)[1]
    listing = re.search(r"### The id\n.*?```text\n(.*?)```", page, re.S)[1]
    form = bytes.fromhex(" ".join(line.partition("#")[0] for line in listing.splitlines()))
    fields = tomllib.loads(toml)
    assert hashlib.sha256(form).hexdigest() == fields.pop("id") == Task.from_toml(toml).id.hex()
    assert canonical_form(fields) == form


@pytest.mark.parametrize("labels", [["a", "b" * 200, "c" * 300], ["a", "é" * 100, "日本語 🎌"]])
def test_a_list_is_hashed_label_by_label(labels):
    texts = [label.encode() for label in labels]
    each = b"".join(b"s" + len(text).to_bytes(4) + text for text in texts)
    assert canonical_form({"x": labels}, b"") == b"s\0\0\0\1x" + b"l\0\0\0\3" + each


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_saving_it_again_in_an_editor_keeps_its_id(encoding):
    text = "# ours\n" + TASK.to_toml().replace("epsilon = 1.0", "epsilon = 1")
    text = text.replace("2026-01-01T00:00:00Z", "2026-01-01T01:00:00+01:00")
    assert Task.from_toml(text.replace("\n", "\r\n").encode(encoding)).id == TASK.id


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"red"', '"pink"', "id does not match"),
        ('"colours"', '"colors"', "id does not match"),
        ("epsilon = 1.0", "epsilon = 2.0", "id does not match"),
        ("nu = 53", "nu = 54", "id does not match"),
        ("min_reports = 1", "min_reports = 2", "id does not match"),
        ('other = "(other)"', "", "id does not match"),
        ("format = 1", "format = 2", "format 2"),
        ("format = 1", "format = 1\nseed = 7", "Unknown field 'seed'"),
        ("nu = 53", "nu = 53\ntrials = 9", "Unknown field 'privacy.dummies.trials'"),
        ("nu = 53", "", "'privacy.dummies.nu' is missing"),
        ("nu = 53", "nu = true", "must hold int"),
        ("epsilon = 1.0", "epsilon = nan", "epsilon must be"),
        ("beta = 1.0", "beta = 1.5", "beta must be"),
        ('"colours"', '"../up"', "cannot name a task"),
        ('"red"', '"blue"', "repeats 'blue'"),
        ("seconds = 3600", "seconds = 0", "window must last"),
        ('"x25519"', '"rot13"', "Unknown suite"),
        ("[window]", "[window", "not valid TOML"),
    ],
)
def test_an_edited_task_is_refused_with_the_cause(old, new, cause):
    assert old in TASK.to_toml()
    with pytest.raises(InputError, match=re.escape(cause)):
        Task.from_toml(TASK.to_toml().replace(old, new))


def test_the_window_grid():
    schedule = Schedule(START + 7, HOUR, 600)
    first, second = schedule.start, schedule.start + HOUR
    assert [schedule.window_at(time) for time in (first, second - 1, second)] == [first] * 2 + [
        second
    ]
    assert [schedule.is_window(t) for t in (first - HOUR, first, first + 1)] == [False, True, False]
    assert schedule.last_due(schedule.due_at(second)) == second
    assert schedule.last_due(schedule.due_at(second) - 1) == first
