import json

import pytest

import augshuffle
from support.commands import spawn
from support.site import Site
from support.tasks import HOUR, START

pytestmark = pytest.mark.cluster


def test_shuffle_and_collect_run_on_flink(flink, tmp_path):
    site = Site(tmp_path, min_reports=10)
    sent = site.add([0] * 30_000 + [1] * 10_000)
    site.write(sent[:500])
    site.add([2] * 1000, START + HOUR)
    site.add([2] * 9, START + 2 * HOUR)

    shuffled = spawn(*site.shuffle_args, "--json", "--", *flink.beam_args())
    assert (shuffled.returncode, shuffled.stderr) == (0, "")
    summary = json.loads(shuffled.stdout)
    assert [window["reports"] for window in summary["released"]] == [40_000, 1000]
    assert [held["reason"] for held in summary["held_back"]] == ["too_few_reports"]
    assert summary["account"]["duplicate"] == 500
    assert len(site.manifest()["shards"]) > 1
    batch = site.batch()
    assert len(set(batch)) == len(batch)
    assert set(batch) > {report.ciphertext for report in sent}

    collected = spawn(*site.collect_args, "--", *flink.beam_args())
    assert (collected.returncode, collected.stderr) == (0, "")
    counts = [row["count"] for row in site.summary()["rows"]]
    assert counts == pytest.approx([30_000, 10_000, 0, 0], abs=54)  # fails with chance under 1e-10
    assert site.summary(START + HOUR)["reports"] == 1000

    for job in flink.jobs()[-2:]:
        stages = flink.get(f"jobs/{job['jid']}")["vertices"]
        assert job["state"] == "FINISHED"
        assert max(stage["parallelism"] for stage in stages) == 2


def test_a_collection_of_all_three_kinds_takes_one_job_for_each_party(flink, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    metrics = {
        "theme": {"type": "category", "items": ["light", "dark"], "by": ["os"]},
        "startup": {"type": "number", "edges": [0, 100, 1000]},
        "crash_site": {"type": "string", "cells": 2**17},
    }
    budget = {"epsilon": 30, "delta": 1e-9, "windows": 1}
    table = {"budget": budget, "dimensions": {"os": ["Linux", "macOS"]}, "metrics": metrics}
    made = augshuffle.init("editor", metrics=table, start=START)
    augshuffle.approve(made.task, state="state")
    row = {"theme": "light", "os": "macOS", "startup": 100, "crash_site": "main.c:7"}
    augshuffle.encrypt([row] * 3000, task=made.task, out="reports", time=START)

    task, jobs_before = ("--task", made.task_file), len(flink.jobs())
    for command in (
        ("shuffle", *task, "--reports", "reports", "--state", "state", "--out", "batches"),
        ("collect", *task, "--key", made.key_file, "--batches", "batches", "--out", "results"),
    ):
        ended = spawn(*command, "--", *flink.beam_args())
        assert ended.returncode == 0, ended.stderr
    assert len(flink.jobs()) == jobs_before + 2

    def first_row(metric, **options):
        return augshuffle.query("results", metric=metric, **options).to_pylist()[0]

    theme, crash = first_row("theme", where={"os": "macOS"}), first_row("crash_site")
    assert (theme["item"], crash["item"]) == ("light", "main.c:7")
    counts = theme["count"], first_row("startup")["value"], crash["count"]
    assert counts == pytest.approx([3000] * 3, abs=150)  # fails with chance under 1e-10
