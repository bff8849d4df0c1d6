"""`init` and `rotate` for every kind of metric."""

import json
from itertools import pairwise

import pytest

from augshuffle.authoring.edges import linear_edges, log_edges
from support.accounting import googles
from support.commands import invoke
from support.tasks import HOUR, START

HOURLY = "--epsilon", 1, "--window", "1h", "--start", "2026-01-01"


@pytest.fixture
def lists(desk):
    (desk.root / "os.txt").write_text("(other)\nLinux\nmacOS\n")
    (desk.root / "both.csv").write_text("os,colour\nLinux,red\nmacOS,blue\nBSD,\n")
    return desk.root


def test_edges_read_well():
    assert linear_edges(0, 1, 10)[3] == 0.3
    assert linear_edges(-100, 1300, 140) == list(range(-100, 1301, 10))
    assert log_edges(1, 16, 5) == [0, 1, 2, 4, 8, 16]
    edges = log_edges(1, 60_000)
    assert (len(edges), edges[:3], edges[-1]) == (129, [0, 1, 1.1], 60_000)
    assert all(1.05 < high / low < 1.13 for low, high in pairwise(edges[1:]))
    assert all(float(f"{edge:.3g}") == edge for edge in edges)


def test_a_budget_of_one_window_spends_its_delta_and_is_approved(desk):
    path, task = desk.make("init", "--strings", "--epsilon", 0.1, "--delta", 1e-4, "--windows", 1)
    assert (task.privacy.epsilon > 0.1, task.privacy.delta) == (True, 0)
    assert googles(task.privacy, interval=1e-6).get_epsilon_for_delta(1e-4) <= 0.1
    ended = invoke("approve", "--task", path, "--state", desk.state, "--json")
    total = json.loads(ended.stdout)["total"]
    assert (0.099 < total["epsilon"] <= 0.1, total["delta"]) == (True, 1e-4)


def test_a_number_by_a_dimension_says_what_the_breakdown_costs(desk, lists):
    flags = "--range", "-5:5", "--unit", "min", "--by", f"os={lists / 'os.txt'}", *HOURLY
    path, task = desk.make("init", *flags)
    assert (task.metric.shape, task.metric.unit, task.format) == ((3, 203), "min", 2)
    assert task.metric.by[0].labels == ("Linux", "macOS", "(other)")
    said = invoke("approve", "--task", path, "--state", desk.state).stdout
    for words in ("from -5 to 5, in 100 buckets", "3 times the dummies", "1.7 times the noise"):
        assert words in said


@pytest.mark.parametrize(
    ("flags", "cells"),
    [
        ((), 2**20),
        (("--users", 5), 2**17),
        (("--users", 2**18), 2**18),
        (("--users", 10**9), 2**22),
    ],
)
def test_strings_get_pure_dp_and_cells_for_their_users(desk, flags, cells):
    _, task = desk.make("init", "--strings", *flags, *HOURLY)
    assert (task.cells, task.privacy.mechanism, task.privacy.delta) == (cells, "s1geo", 0)
    assert task.privacy.dummies.mean == pytest.approx(0.61, abs=0.005)


def test_only_what_format_1_lacks_makes_a_task_format_2(desk, lists):
    plain = "--items", lists / "os.txt", *HOURLY
    extras = (), ("--mechanism", "sgauss"), ("--windows", 3)
    assert [desk.make("init", *plain, *each)[1].format for each in extras] == [1, 2, 2]


def test_a_delta_that_s1geo_has_no_use_for_is_not_dropped_in_silence(desk):
    flags = "--edges", "0,1", "--mechanism", "s1geo", *HOURLY
    assert "--delta 1e-09 is not used" in desk.attempt("init", *flags, "--delta", 1e-9).stderr
    assert "delta" not in desk.attempt("init", *flags).stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "Say what to measure"),
        ("--range 0:1 --strings", "cannot go together"),
        ("--range 0:1 --edges 0,1", "not both"),
        ("--range 0:1 --max-length 9", "--max-length has no meaning with --range"),
        ("--range 0:1 --no-other", "--no-other has no meaning"),
        ("--range 5", "two numbers"),
        ("--range 1,5:2", "plain numbers"),
        ("--range 5:1", "must rise"),
        ("--range 0:nan", "must rise"),
        ("--range 0:9 --scale log", "begins above 0"),
        ("--range 1:9 --scale lg", "Did you mean 'log'"),
        ("--range 0:1 --buckets 1000000000000", "to 100,000 buckets"),
        ("--edges 0,2,1", "1 follows 2"),
        ("--strings --cells 5", "131,072"),
        ("--strings --by os={os}", "cannot be broken down"),
        ("--strings --mechanism sbin", "Cut it to 563,380 cells"),
        ("--range 0:1 --by os", "NAME=FILE"),
        ("--range 0:1 --by count={os}", "query has a column"),
        ("--range 0:1 --buckets 99999 --by a={os} --by b={os} --by c={os}", "286,201,431 dummies"),
        ("--range 0:1 --buckets 99999 --by a={os} --by b={os} --by c={os} --by d={os}", "cells ("),
        ("--range 0:1 --windows 0", "windows must be"),
        ("--range 0:1 --windows 9 --calibration paper", "always calibrated exactly"),
        ("--metrics {os}", "--epsilon has no meaning with --metrics"),
    ],
)
def test_init_names_what_is_wrong(desk, lists, flags, cause):
    words = flags.format(os=lists / "os.txt").split()
    assert cause in desk.refusal("init", *words, "--epsilon", 1)


def test_rotation_lets_lists_grow_and_keeps_the_salt(desk, lists):
    path, old = desk.make(
        "init", "--items", lists / "os.txt", "--by", f"os={lists}/os.txt", *HOURLY
    )
    flags = "--items", lists / "both.csv", "--column", "colour", "--by", f"os={lists}/both.csv"
    _, new = desk.make("rotate", "--task", path, *flags)
    assert new.items == ("red", "blue", "(other)")
    assert [each.labels for each in new.metric.by] == [("Linux", "macOS", "BSD", "(other)")]
    assert (new.privacy, new.metric_name) == (old.privacy, old.metric_name)

    path, old = desk.make("init", "--strings", *HOURLY)
    assert desk.make("rotate", "--task", path)[1].metric == old.metric
    assert "has no items" in desk.refusal("rotate", "--task", path, "--items", lists / "os.txt")


def test_rotation_extends_neither_the_end_nor_the_budget(desk):
    path, old = desk.make("init", "--edges", "0,1", "--windows", 10, *HOURLY)
    _, new = desk.make("rotate", "--task", path, "--start", "2026-01-01T04:30Z")
    assert (new.window.start, new.window.end) == (START + 4 * HOUR, START + 10 * HOUR)
    assert (new.budget, new.privacy, new.succeeds) == (old.budget, old.privacy, old.id)
    assert "no windows left" in desk.refusal("rotate", "--task", path, "--start", "2026-01-01T10Z")


def test_approve_gives_the_total_of_a_task_that_ends(desk):
    path, _ = desk.make("init", "--edges", "0,1", "--windows", 30, "--delta", 1e-9, *HOURLY)
    facts = json.loads(invoke("approve", "--task", path, "--state", desk.state, "--json").stdout)
    assert facts["budget"] == {"epsilon": 1, "delta": 1e-9, "windows": 30}
    assert 0.99 < facts["total"]["epsilon"] <= 1
    assert (facts["end"], facts["mechanism"]) == (START + 30 * HOUR, "sgauss")


def test_falling_back_to_sageo_is_said_when_it_costs_error(desk):
    metrics = desk.write(("delta = 1e-9", "delta = 1e-20"), ("windows = 10", "windows = 365"))
    single = "--edges", "0,1", "--epsilon", 1, "--delta", 1e-20, "--windows"
    for ended in (
        invoke("plan", "--metrics", metrics),
        desk.attempt("init", "--metrics", metrics),
        desk.attempt("init", *single, 365),
    ):
        assert (ended.returncode, ended.stderr.count("So the noise is sageo")) == (0, 1)
    assert desk.attempt("init", *single, 2).stderr == ""  # sageo is the better one anyway
