"""Several tasks in one command: one job and one reading, and no task affects another."""

import json
from collections import Counter

import apache_beam as beam
import pytest

from augshuffle import CollectorKey, Schedule, calibrate, pipelines, write_reports
from augshuffle.metrics import Category, Metric
from augshuffle.pipelines import job_input
from augshuffle.release import survey
from augshuffle.release.state import TaskState
from support.commands import invoke
from support.site import Site
from support.tasks import HOUR, START, make_collection, make_reports


@pytest.fixture
def jobs(monkeypatch):
    started, run = [], beam.Pipeline.run

    def counted(pipeline, *arguments):
        if not arguments:  # Beam may call itself again, with an argument
            started.append(pipeline)
        return run(pipeline, *arguments)

    monkeypatch.setattr(beam.Pipeline, "run", counted)
    return started


def neighbour(site, **options):
    """Another task, with a key of its own, in the same folders."""
    other = Site(site.root / options["name"], **options)
    other.reports, other.batches, other.results = site.reports, site.batches, site.results
    TaskState.approve(site.state, other.task)
    return other


def shuffle(site, *others, **options):
    tasks = [each.task for each in (site, *others)]
    return pipelines.shuffle(
        tasks, reports=site.reports, state=site.state, out=site.batches, **options
    )


def test_unlike_tasks_share_one_reading_and_one_job(site, jobs, monkeypatch):
    daily = neighbour(site, name="daily", window=Schedule(START), privacy=calibrate(2, beta=0.9))
    wide = neighbour(site, name="wide", suite="p256", items=["a", "b"], min_reports=30)
    sent = {
        site: make_reports(site.task, [0] * 200),
        daily: make_reports(daily.task, [1] * 300),
        wide: make_reports(wide.task, [1] * 100),
    }
    too_few = make_reports(wide.task, [0] * 29, START + HOUR)
    site.write([*sent[site], *sent[daily], *too_few], "mixed.avro")
    site.write([*sent[wide], *sent[site][:7]], "more.avro")
    files, read = Counter(), survey.read_part
    monkeypatch.setattr(job_input, "_MOST_BYTES_WITHOUT_A_JOB", 0)
    monkeypatch.setattr(survey, "read_part", lambda f, p: files.update([p.file.name]) or read(f, p))

    summary = shuffle(site, daily, wide)
    assert (len(jobs), files) == (1, {"mixed.avro": 1, "more.avro": 1})
    assert [window.reports for window in summary.released] == [200, 300, 100]
    assert [(held.task, held.reports) for held in summary.held_back] == [(wide.task.label, 29)]
    assert (summary.account.duplicate, summary.account.wrong_task) == (7, 0)

    tasks, keys = [each.task for each in sent], [each.key_path for each in sent]
    collected = pipelines.collect(tasks, key=keys[::-1], batches=site.batches, out=site.results)
    assert len(jobs) == 2
    assert [(each.reports, each.invalid) for each in collected.collected] == [
        (200, 0),
        (300, 0),
        (100, 0),
    ]
    for each in (site, wide):  # which keep every report
        assert {report.ciphertext for report in sent[each]} < set(each.batch())


def test_tasks_in_one_job_draw_unrelated_dummies_even_under_one_key(tmp_path, known_key):
    items = [str(item) for item in range(12)]
    site = Site(tmp_path, items=items)
    twin = neighbour(site, name="twin", items=items)
    site.add([0]), twin.add([0])
    shuffle(site, twin)
    first, second = (each.opened(each.batch()).tolist() for each in (site, twin))
    assert Counter(first) != Counter(second)  # equal with chance under 1e-10
    assert first[:12] != second[:12]


def test_a_file_that_one_task_has_set_aside_holds_back_only_the_other(site):
    other = neighbour(site, name="other")
    (site.reports / "rotten.avro").write_bytes(b"not Avro")
    site.shuffle(skip_damaged=True)
    site.add([0] * 3), other.add([0] * 4)
    summary = shuffle(site, other)
    assert [window.task for window in summary.released] == [site.task.label]
    assert [(held.task, held.reason) for held in summary.held_back] == [
        (other.task.label, "damaged_input")
    ]


@pytest.fixture
def collection(tmp_path, monkeypatch):
    """Five metrics, in the current folder. The last has no report in the second window."""
    monkeypatch.chdir(tmp_path)
    key, metric = CollectorKey.generate(), Metric(Category(("a", "b"), None))
    collection = make_collection(key, metrics={f"m{number}": metric for number in range(5)})
    (tmp_path / "collection.toml").write_text(collection.to_toml())
    key.save("collector.key")
    for number, task in enumerate(collection.tasks.values()):
        later = make_reports(task, [0], START + HOUR) if number < 4 else []
        write_reports(f"reports/{number}.avro", make_reports(task, [1] * 200) + later)
    return collection


def test_shuffle_and_collect_take_a_collection_and_sum_it_up(collection):
    task, places = ("--task", "collection.toml"), ("--state", "state")
    assert invoke("approve", *task, *places).returncode == 0
    until = "--until", "2026-01-01T01:30:00Z"
    shuffled = invoke("shuffle", *task, *places, "--reports", "reports", "--out", "batches", *until)
    released, held = shuffled.stdout.splitlines()[:2]
    assert released == "Released 20260101T000000Z of 5 tasks (1,000 reports)"
    assert held.startswith("Held back 20260101T010000Z of 4 tasks (4 reports): it is still open")
    key = "--key", "collector.key"
    collected = invoke("collect", *task, *key, "--batches", "batches", "--out", "results")
    assert collected.stdout.startswith(
        "Collected 20260101T000000Z of 5 tasks (1,000 reports), 0 invalid\n"
    )


def test_tasks_that_are_held_for_a_fault_are_all_named(collection, tmp_path):
    task, places = ("--task", "collection.toml"), ("--state", "state")
    invoke("approve", *task, *places)
    (tmp_path / "reports/rotten.avro").write_bytes(b"not Avro")
    ended = invoke("shuffle", *task, *places, "--reports", "reports", "--out", "batches")
    first, named = ended.stdout.partition("Held back 20260101T010000Z")[0].split("\n", 1)
    assert (
        first == "Held back 20260101T000000Z of 5 tasks (1,000 reports): a report file is damaged"
    )
    assert named.replace(",", "").split() == [each.label for each in collection.tasks.values()]


def test_run_takes_a_collection_in_one_job(collection, jobs):
    places = "--reports", "reports", "--state", "state", "--out", "results"
    ended = invoke("run", "--task", "collection.toml", "--key", "collector.key", *places, "--json")
    collected = json.loads(ended.stdout)["collect"]["collected"]
    assert (len(jobs), len(collected)) == (1, 9)
    assert {each["task"] for each in collected} == {t.label for t in collection.tasks.values()}
    assert {each["invalid"] for each in collected} == {0}
