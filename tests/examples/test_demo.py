"""The demo, with its commands run in this process to spare them an import of Beam each."""

import re
import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

from augshuffle import Task
from support.commands import invoke


@pytest.fixture
def demo(example, tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples")
    module, in_process = example("demo"), SimpleNamespace(run=lambda words: invoke(*words[3:]))
    monkeypatch.setattr(import_module("walkthrough.steps"), "subprocess", in_process)
    monkeypatch.setattr("walkthrough.visits.VISITS_A_WINDOW", 1500)
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        sys.argv += arguments
        try:
            module.main()
        except SystemExit as stop:
            return stop.code, capsys.readouterr().err
        finally:
            del sys.argv[1:]
        return 0, "".join(capsys.readouterr())

    return run


def test_it_makes_up_a_collection_and_ends_with_the_page(demo, tmp_path):
    status, printed = demo("--epsilon", "30")  # little noise, and so few dummies to encrypt
    assert status == 0
    steps = re.findall(r"^\$ augshuffle (\w+)", printed, re.MULTILINE)
    assert steps == ["init", "approve", "encrypt", "shuffle", "collect", "report"]
    for label in ("Chrome", "phone, p50", "weather"):
        assert re.search(rf"^{label} +[\d,]+ +[\d,]+ to [\d,]+ +[\d,]+$", printed, re.MULTILINE)
    # Each of 30 or more intervals misses about 1 time in 20, so half do with a chance below 1e-9.
    held, intervals = map(int, re.search(r"In 2 windows, (\d+) of (\d+) ", printed).groups())
    assert held > intervals / 2 >= 15
    page = (tmp_path / "demo/report.html").read_text("utf-8")
    for heading in ("The top items over 2 windows", "By device", "The top strings over 2 windows"):
        assert heading in page


def test_it_takes_your_file_and_can_run_again(demo, tmp_path):
    (tmp_path / "v.csv").write_text("id;code\n" + "1;0272\n" * 300 + "2;NA\n3;na\n4;NA\n")
    status, printed = demo("v.csv", "--column", "code")
    assert status == 0
    assert "the list itself is not private" in printed
    assert re.search(r"^0272 .* 300$", printed, re.MULTILINE)
    assert Task.load("demo/task/task.toml").items == ("0272", "NA", "(other)")

    (tmp_path / "items.txt").write_text("NA\n")
    status, printed = demo("v.csv", "--column", "code", "--items", "items.txt")
    assert status == 0
    assert "not private" not in printed
    assert re.search(r"^\(other\) .* 300$", printed, re.MULTILINE)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--out", "mine"], "the demo did not make it"),
        (["mine/results/v.csv", "--out", "mine"], "a folder that the demo clears"),
        (["mine/results/v.csv"], "--column"),
        (["mine/results/v.csv", "--time-column", "time"], "in the future"),
        (["--epsilon", "much"], "must be a number"),
        (["absent.csv"], "is not a file"),
    ],
)
def test_it_says_what_is_wrong_and_spares_your_files(demo, tmp_path, arguments, cause):
    file = tmp_path / "mine/results/v.csv"
    file.parent.mkdir(parents=True)
    file.write_text("time,colour\n2999-01-01,red\n")
    status, printed = demo(*arguments)
    assert status == 2
    assert cause in printed
    assert file.exists()
