"""The report command: what it finds, and what it says when that is not a result."""

import json
import shutil
import subprocess
import sys

import pytest

from support.commands import invoke
from support.tasks import HOUR, START, make_task


@pytest.fixture
def report(tmp_path):
    return lambda results, *flags: invoke("report", results, "--out", tmp_path / "p.html", *flags)


def test_it_reads_what_the_pipelines_write(site, report, tmp_path):
    site.add([0] * 500 + [1] * 100)
    site.run()
    assert report(site.results).returncode == 0
    red = site.summary()["rows"][0]
    assert f"{red['ci_low']:.0f} to {red['ci_high']:.0f}" in (tmp_path / "p.html").read_text()


def test_results_may_be_the_root_a_task_a_window_or_its_summary(publish, results, report):
    colours, pets = make_task(), make_task(name="pets")
    publish(pets, [1, 2, 3, 4])
    first, _ = publish(colours, [9, 0, 0, 1]), publish(colours, [5, 5, 5, 5], window=1)

    def found(where):
        tasks = json.loads(report(where, "--json").stdout)["tasks"]
        return [(it["task"], it["windows"], it["reports"]) for it in tasks]

    assert found(results) == [(colours.label, 2, 30), (pets.label, 1, 10)]
    assert found(first.parent) == found(f"file://{first.parent}") == [(colours.label, 2, 30)]
    assert found(first) == found(first / "summary.json") == [(colours.label, 1, 10)]


def test_the_latest_window_is_told_by_its_contents(publish, results, histories):
    task = make_task()
    publish(task, [9, 0, 0, 1])
    publish(task, [5, 5, 5, 5], window=1).rename(results / "a copy")
    [history] = histories()
    assert history.starts[-1] == START + HOUR


def test_an_unfinished_window_is_left_out_with_a_warning(publish, results, report):
    task = make_task()
    publish(task, [1, 2, 3, 4])
    unfinished = publish(task, [1, 2, 3, 4], window=1)
    (unfinished / "summary.json").unlink()
    done = report(results)
    assert "1 window of 1 task" in done.stdout
    assert f"Left out {unfinished}" in done.stderr


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "does not exist"),
        (lambda path: path.mkdir(), "holds no summary.json"),
        (lambda path: path.touch(), "is a file, not a folder"),
    ],
)
def test_missing_results(results, report, make, cause):
    make(results)
    done = report(results)
    assert done.returncode == 2
    assert cause in done.stderr


def changed(**fields):
    return lambda summary: json.dumps(summary | fields)


def row_changed(**fields):
    return lambda summary: json.dumps(summary | {"rows": [summary["rows"][0] | fields]})


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda summary: json.dumps(summary)[:-40], "not valid JSON"),
        (lambda summary: "[]", "not a table of fields"),
        (changed(format=2), "Upgrade augshuffle"),
        (changed(reports=0), "'reports'"),
        (changed(reports="10"), "'reports' must hold int"),
        (changed(window_start=10**15), "'window_start'"),
        (changed(window_seconds=0), "'window_seconds'"),
        (changed(task_id='"><b>'), "'task_id'"),
        (changed(epsilon=float("nan")), "epsilon must be"),
        (changed(rows=[]), "'rows'"),
        (changed(rows=[7]), "A row has no 'item'"),
        (row_changed(item=272), "'item' does not hold str"),
        (row_changed(count=None), "'count' does not hold float"),
        (row_changed(ci_low=float("nan")), "'ci_low' is out of range"),
        (row_changed(ci_high=10**400), "'ci_high' is out of range"),
        (row_changed(item="mauve"), "other items or settings"),
    ],
)
def test_a_damaged_result_is_named_and_the_old_page_kept(
    publish, results, report, tmp_path, damage, cause
):
    task = make_task()
    file = publish(task, [1, 2, 3, 4]) / "summary.json"
    publish(task, [1, 2, 3, 4], window=1)
    (file.parent / "counts.npz").unlink()  # as in the first release, whose only figures are here
    file.write_text(damage(json.loads(file.read_bytes())))
    (tmp_path / "p.html").write_text("old")
    done = report(results)
    assert done.returncode == 2
    assert str(file) in done.stderr
    assert cause in done.stderr
    assert (tmp_path / "p.html").read_text() == "old"


def test_damaged_counts_are_named(publish, results, report):
    (file := publish(make_task(), [1, 2, 3, 4]) / "counts.npz").write_bytes(b"PK")
    done = report(results)
    assert done.returncode == 2
    assert str(file) in done.stderr


def test_results_of_the_first_release_give_the_same_page(publish, results, words):
    task = make_task()
    folders = [publish(task, [900, 100, 0, 0], window) for window in range(2)]
    before = words()
    for folder in folders:
        (folder / "counts.npz").unlink()
    assert words() == before


def test_a_window_is_not_counted_twice(publish, results, report):
    shutil.copytree(publish(make_task(), [1, 2, 3, 4]), results / "backup")
    done = report(results)
    assert done.returncode == 2
    assert "same window" in done.stderr


def test_out_cannot_overwrite_a_result(publish, results):
    file = publish(make_task(), [1, 2, 3, 4]) / "summary.json"
    before = file.read_bytes()
    assert invoke("report", results, "--out", file).returncode == 2
    assert file.read_bytes() == before


def test_an_out_that_is_a_folder_is_named(publish, results, tmp_path):
    publish(make_task(), [1, 2, 3, 4])
    (folder := tmp_path / "page.html").mkdir()
    ended = invoke("report", results, "--out", folder)
    assert ended.returncode == 2
    assert f"Is a directory: {folder}." in ended.stderr


def test_it_runs_without_beam(publish, results, tmp_path):
    publish(make_task(), [1, 2, 3, 4])
    script = "import sys; sys.modules['apache_beam'] = None; import augshuffle.cli as c; c.main()"
    arguments = ["report", results, "--out", tmp_path / "p.html"]
    subprocess.run([sys.executable, "-c", script, *arguments], check=True, capture_output=True)
    assert (tmp_path / "p.html").exists()
