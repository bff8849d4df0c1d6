"""The tutorial and the recipes run as written, and their answers are near the samples' truth.

The noise is not seeded. All the tolerances together fail with a chance under 1e-9.
"""

import contextlib
import csv
import re
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow.parquet
import pytest

from support.commands import invoke
from support.manual import ROOT, blocks, follow, sections

pytestmark = pytest.mark.xdist_group("manual")  # so that the tutorial runs once

TUTORIAL = "".join(sections("docs/tutorial.md").values())
RECIPES = sections("docs/recipes.md")
LISTED = ("Chrome", "Safari", "Firefox")
ONE_COUNT = 54
"""At ε = 1, the noise in one window's count is larger with a chance of 1e-12."""


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """Its folder and what it printed. The tests have an installation already."""
    checkout = tmp_path_factory.mktemp("checkout")
    (checkout / "examples").symlink_to(ROOT / "examples")
    installation = blocks(TUTORIAL, "sh")[0]
    assert "pip install" in installation
    with contextlib.chdir(checkout):
        return checkout / "samples", follow(TUTORIAL.replace(installation, ""))


@pytest.fixture
def printed(tutorial, tmp_path, monkeypatch):
    """Works in a copy of the tutorial's folder, so that no recipe depends on another."""
    folder, printed = tutorial
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "samples"))
    return printed


@pytest.fixture
def recipe(printed):
    def follow_recipe(heading):
        done = follow(RECIPES[heading])
        for table in blocks(RECIPES[heading], "text"):
            assert_has_the_shape_of(table, done.answers()[0])
        return done

    return follow_recipe


def read(file):
    with Path(file).open() as opened:
        return list(csv.DictReader(opened))


def browsers(rows, listed=LISTED):
    return Counter(row["browser"] if row["browser"] in listed else "(other)" for row in rows)


def counts(answer):
    return {row["item"]: float(row["count"]) for row in answer}


def statistics(answer):
    return {row["statistic"]: float(row["value"] or "nan") for row in answer}


def true_quantile(share, country=None):
    rows = [row for row in read("visits.csv") if country in (None, row["country"])]
    return np.quantile([int(row["load_ms"]) for row in rows], share)


def assert_has_the_shape_of(shown, answer):
    assert shown.splitlines()[0].split() == list(answer[0])[4:]


def test_the_tutorials_answers(printed):
    visits = read("visits.csv")
    monday = browsers(row for row in visits if row["time"] < "2026-01-06")
    first_day, week = printed.answers()
    assert counts(first_day) == pytest.approx(monday, abs=ONE_COUNT)
    assert counts(week) == pytest.approx(browsers(visits), abs=2 * ONE_COUNT)
    assert "Firefox" in Path("report.html").read_text()


def test_what_the_tutorial_says_of_them(printed):
    sample, table, spent = blocks(TUTORIAL, "text")
    assert Path("visits.csv").read_text().startswith(sample)
    assert_has_the_shape_of(table, printed.answers()[0])
    assert spent in printed.of("status")[0]
    visits, words = read("visits.csv"), " ".join(TUTORIAL.split())
    monday = browsers(row for row in visits if row["time"] < "2026-01-06")
    assert "are {:,}, {}, {} and {}.".format(*(n for _, n in monday.most_common())) in words
    assert f"{browsers(visits)['(other)']} values, all Edge" in words
    error = re.search(r"error per item, in counts +(\S+)", printed.of("plan")[0])[1]
    assert f"error is {error}:" in words


def test_the_tutorials_counts_carry_noise(printed):
    """A count is exact with a chance of 0.245, so 25 or more of 28 are with a chance of 1e-12."""
    visits = read("visits.csv")
    rows = list(csv.DictReader(invoke("query", "results").stdout.splitlines()))
    noisy = [
        row
        for row in rows
        if float(row["count"])
        != browsers(each for each in visits if each["time"][:10] == row["start"][:10])[row["item"]]
    ]
    assert len(rows) == 28
    assert len(noisy) > 3


def test_every_recipe_has_a_test():
    tested = re.findall(r'recipe\("(.*?)"\)', Path(__file__).read_text())
    assert list(RECIPES) == tested


def test_percentiles(recipe):
    [answer] = recipe("Percentiles").answers()
    found = statistics(answer)
    assert found["p50"] == pytest.approx(true_quantile(0.5), rel=0.1)
    assert found["p90"] == pytest.approx(true_quantile(0.9), rel=0.15)


def test_by_country(recipe):
    all_countries, japan = recipe("By country").answers()
    for country in "US", "DE", "JP":
        found = statistics(row for row in all_countries if row["country"] == country)
        assert found["p50"] == pytest.approx(true_quantile(0.5, country), rel=0.2)
    assert statistics(japan)["p50"] == pytest.approx(true_quantile(0.5, "JP"), rel=0.2)


def test_crash_sites(recipe):
    [answer] = recipe("Crash sites").answers()
    truth, found = Counter(row["crash_site"] for row in read("crashes.csv")), counts(answer)
    for site, people in truth.most_common(2):  # rarer ones are missed too often for a test
        assert found[site] == pytest.approx(people, rel=0.3)
    assert not any(truth[site] == 1 for site in found)


def test_a_yearly_budget(recipe):
    done = recipe("A yearly budget")
    germans = {row["user"]: row for row in read("visits.csv") if row["country"] == "DE"}
    assert counts(done.answers()[0]) == pytest.approx(browsers(germans.values()), abs=200)  # 8 σ
    [status] = done.of("status")
    assert re.search(r"epsilon = 0\.\d+ of 4 is spent", status)
    assert "tasks together" not in status


def test_a_weekly_export(recipe, printed):
    recipe("A weekly export")
    exported = pyarrow.parquet.read_table("week.parquet").to_pylist()
    assert counts(exported) == counts(printed.answers()[1])


def test_adding_an_item(recipe):
    [answer] = recipe("Adding an item").answers()
    truth = {**browsers(read("logs/2026-01-13.csv"), (*LISTED, "Edge")), "(other)": 0}
    assert counts(answer) == pytest.approx(truth, abs=ONE_COUNT)


def test_alerts(recipe):
    check, _ = recipe("Alerts")
    assert check[1] == ""
    assert re.search(r"(?m)^augshuffle_windows_overdue\S* 0$", Path("augshuffle.prom").read_text())
    never_shuffled = ["logs/2026-01-12.csv", "--column", "browser", "--time-column", "time"]
    invoke("encrypt", *never_shuffled, "--task", "browser/task.toml", "--out", "reports")
    assert invoke(*check[0].split()[1:]).returncode == 1


def test_a_nightly_job(recipe):
    [answer] = recipe("A nightly job").answers()
    assert counts(answer) == pytest.approx(browsers(read("logs/2026-01-12.csv")), abs=ONE_COUNT)
