import json

import pytest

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
