"""Two Flink task managers that share only an S3 server, and one dies in the middle of a job."""

import json
import sys

import pytest

from augshuffle import pipelines, write_reports
from augshuffle.release.state import TaskState
from augshuffle.storage import locate
from support.commands import command_line
from support.flink import Flink
from support.java import PATIENCE_SECONDS, Daemon
from support.site import Site
from support.tasks import make_reports

pytestmark = pytest.mark.cluster

_WORKER = """#!{python}
# The first worker to stage a shard names its task manager, and hangs, so the job cannot end.
import contextlib, os, threading
from augshuffle.pipelines import worker
from augshuffle.storage.objects import ObjectLocation

def write(location, data, write=ObjectLocation.write, **options):
    write(location, data, **options)
    if "/staging/" in location.key:
        with contextlib.suppress(FileExistsError):
            os.symlink(str(os.getpgrp()), {victim!r})
            threading.Event().wait()

ObjectLocation.write = write
worker.main()
"""


def test_the_histogram_is_right_after_a_task_manager_is_killed(s3, bucket, tmp_path):
    site = Site(tmp_path)
    reports, state, batches = (f"{bucket}/{name}" for name in ("reports", "state", "batches"))
    TaskState.approve(state, site.task)
    sent = make_reports(site.task, [0] * 50_000 + [1] * 20_000)
    write_reports(f"{reports}/first.avro", sent[:40_000])
    write_reports(f"{reports}/second.avro", sent[39_500:])

    worker, victim = tmp_path / "worker", tmp_path / "victim"
    worker.write_text(_WORKER.format(python=sys.executable, victim=str(victim)))
    worker.chmod(0o700)
    (tmp_path / "flink").mkdir()
    with Flink(tmp_path / "flink", task_managers=2, environment=s3.environment) as flink:
        flink.await_slots()
        places = "--task", site.task_path, "--reports", reports, "--state", state, "--out", batches
        command = command_line("shuffle", *places, "--json", "--", *flink.beam_args(worker))
        with Daemon(command, tmp_path / "shuffle.log") as shuffle:
            group = int(shuffle.wait_for(lambda: victim.readlink().name))
            [doomed] = [each for each in flink.task_managers if each.process.pid == group]
            doomed.kill()
            assert shuffle.process.wait(PATIENCE_SECONDS) == 0, shuffle.output
        [job] = flink.jobs()
        assert job["state"] == "FINISHED"
        assert flink.get(f"jobs/{job['jid']}/exceptions")["exceptionHistory"]["entries"]

    summary = json.loads(shuffle.output)
    assert [window["reports"] for window in summary["released"]] == [70_000]
    assert summary["account"]["duplicate"] == 500
    for entry in locate(batches).files():
        (locate(site.batches) / entry.name).write((locate(batches) / entry.name).read())
    assert len(list(site.batch_folder().iterdir())) == 1 + len(site.manifest()["shards"]) > 2
    batch = site.batch()
    assert len(set(batch)) == len(batch)
    assert set(batch) > {report.ciphertext for report in sent}

    pipelines.collect(site.task, key=site.key_path, batches=batches, out=site.results)
    counts = [row["count"] for row in site.summary()["rows"]]
    assert counts == pytest.approx([50_000, 20_000, 0, 0], abs=54)  # fails with chance under 1e-10
    assert site.summary()["invalid"] == 0
