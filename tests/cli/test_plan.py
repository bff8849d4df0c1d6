import json
import shlex

import pytest

from augshuffle import Task
from support.commands import invoke

CENSUS = {"--epsilon": 1, "--users": 602_156, "--items": 915}


def census(*arguments):
    """`plan` for the census, with these flags added, or in place of its own."""
    kept = [
        word for flag, value in CENSUS.items() if flag not in arguments for word in (flag, value)
    ]
    return invoke("plan", *kept, *arguments)


def planned(*arguments):
    plan = json.loads(census(*arguments, "--json").stdout)
    return plan, {each["mechanism"]: each for each in plan["mechanisms"]}


def test_it_forecasts_each_mechanism():
    plan, found = planned("--fake-share", 0.1)
    sageo = found["sageo"]
    assert (plan["recommended"], sageo["parameters"]["nu"]) == ("sageo", 53)
    assert sageo["error_per_item"] == pytest.approx(2.7992, abs=1e-4)
    assert sageo["dummies"] == pytest.approx(53 * 915)
    assert sageo["bytes_to_shuffler"] == 602_156 * 52
    assert sageo["bytes_to_collector"] == (602_156 + 53 * 915) * 52
    assert (sageo["smallest_significant_count"], sageo["poisoning_gain"]) == (19, 0.1)
    assert found["s1geo"]["expected_squared_error"] == pytest.approx(1.359e-6, rel=1e-3)


def test_over_many_windows_it_compares_at_the_same_total():
    plan, found = planned("--windows", 30, "--delta", 1e-9)
    assert (plan["recommended"], len(found)) == ("sgauss", 4)
    for each in found.values():
        assert 0.99 < each["total_epsilon"] <= 1
        assert each["total_delta"] == 1e-9
    assert found["sgauss"]["error_per_item"] < 0.8 * found["sageo"]["error_per_item"]


@pytest.mark.parametrize(
    "flags",
    [
        "--range=-100:1300 --buckets 14 --unit min --windows 7 --delta 1e-9",
        "--edges 0,1,5 --delta 0 --windows 7",
        "--strings --max-length 20",
        "--strings --windows 7",
    ],
)
def test_the_command_shown_makes_the_task_that_was_planned(flags, tmp_path):
    arguments = "plan", "--epsilon", 2, "--users", 200_000, *flags.split()
    plan = json.loads(invoke(*arguments, "--json").stdout)
    [best] = (each for each in plan["mechanisms"] if each["mechanism"] == plan["recommended"])
    shown = shlex.split(invoke(*arguments).stdout.partition("init DIR")[2])
    made = json.loads(invoke("init", tmp_path / "task", *shown, "--json").stdout)
    assert (made["beta"], made["expected_dummies"]) == (best["beta"], best["dummies"])


def test_a_numbers_forecast_shows_what_range_and_breakdown_cost():
    def forecast(*flags):
        arguments = "plan", "--epsilon", 1, "--users", 327_346, "--range", "-100:1300", *flags
        return json.loads(invoke(*arguments, "--json").stdout)["mechanisms"][0]

    whole, broken_down = forecast("--buckets", 140), forecast("--buckets", 140, "--by", "os=3")
    # 282 cells with an error of 2.8 each, about 404 from the middle of the range.
    assert whole["mean_error"] == pytest.approx(2.8 * 282**0.5 * 404 / 327_346, rel=0.05)
    assert broken_down["dummies"] == 4 * whole["dummies"]
    assert broken_down["p99_rank_error"] == pytest.approx(2 * whole["p99_rank_error"])
    assert broken_down["group_mean_error"] > broken_down["mean_error"]


def test_a_traffic_budget_sets_beta_and_the_command_shown_meets_it(tmp_path):
    _, found = planned("--max-bytes", "25MB")
    assert 24.9e6 < found["sageo"]["bytes_to_collector"] <= 25e6
    assert all(each["bytes_to_collector"] <= 25e6 for each in found.values())

    flags = shlex.split(census("--max-bytes", "25MB").stdout.partition("FILE")[2])
    (tmp_path / "items.txt").write_text("a\nb\n")
    invoke("init", tmp_path / "task", "--items", tmp_path / "items.txt", *flags)
    privacy = Task.load(tmp_path / "task/task.toml").privacy
    assert privacy.expected_batch_size(602_156, 915) * 52 == pytest.approx(25e6, rel=0.004)


def test_pure_dp_leaves_one_mechanism_and_adds_up():
    plan, found = planned("--delta", 0, "--windows", 7)
    assert (plan["recommended"], list(plan["refused"])) == ("s1geo", ["sgauss", "sageo", "sbin"])
    assert 0.998 < 7 * found["s1geo"]["epsilon"] <= found["s1geo"]["total_epsilon"] <= 1
    assert found["s1geo"]["total_delta"] == 0


def test_too_many_dummies_are_refused_with_the_figure_and_the_alternatives():
    plan, _ = planned("--epsilon", 0.1, "--items", 100_000)
    assert "1,515,300,000 dummies" in plan["refused"]["sbin"]
    assert "sageo at epsilon 0.1 (47,900,000 dummies)" in plan["refused"]["sbin"]


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--epsilon", "nan", "epsilon must be"),
        ("--users", 0, "--users must be"),
        ("--items", -1, "--items must be"),
        ("--windows", 0, "--windows must be"),
        ("--fake-share", "nan", "--fake-share must be"),
        ("--range", "0:1", "cannot go together"),
        ("--by", "os=100000", "91,500,915 cells"),
        ("--max-bytes", "lots", "not a size"),
        ("--max-bytes", 1, "past the budget"),
    ],
)
def test_bad_needs_are_refused(flag, value, cause):
    refusal = census(flag, value)
    assert (refusal.returncode, refusal.stdout) == (2, "")
    assert cause in refusal.stderr
