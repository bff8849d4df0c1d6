"""From HTTP through Kafka and Flink to results, on the real clock."""

import re
import time

import pytest

from augshuffle import Schedule, times
from support.java import PATIENCE_SECONDS
from support.server import Server
from support.site import Site, snapshot
from support.streams import message, start_stream, start_watching
from support.tasks import START, make_reports

pytestmark = pytest.mark.cluster

SECONDS, GRACE = 10, 40
"""The grace is all the time that the test has to send a window's reports."""


def test_each_window_is_exact_and_has_one_version_through_failures(broker, flink, tmp_path):
    site = Site(tmp_path, window=Schedule(START, SECONDS, GRACE, min_reports=10))
    task, topic = site.task, broker.new_topic(3)
    beam_args = [*flink.beam_args(), "--checkpointing_interval=1000"]

    # A backlog, out of order and with copies. The third partition stays idle until serve runs.
    backlog = [make_reports(task, [0] * n, START + i * SECONDS) for i, n in enumerate((900, 9, 70))]
    broker.send(topic, message(backlog[2] + backlog[0][:500]), partition=0)
    broker.send(topic, message(backlog[0][400:] + backlog[1]), partition=1)
    broker.send(topic, b"not Avro", partition=1)
    year_3000 = task.window.window_at(32_503_680_000)
    future = message(make_reports(task, [0] * 10, year_3000))
    broker.send(topic, future, partition=0, timestamp=year_3000 * 1000)
    expected = {START: 900, START + 2 * SECONDS: 70}

    def send_around(failure, server):
        window = task.window.window_at(times.now())
        reports = make_reports(task, [1] * 3000, window)
        assert server.post(reports[:2000]).status == 200
        time.sleep(5)  # so that the job is likely to hold them, which nothing below relies on
        failure()
        assert server.post(reports[1500:]).status == 200
        expected[window] = 3000
        return window

    def is_collected(window):
        return lambda: (site.result_folder(window) / "summary.json").exists()

    serve = "--task", site.task_path, "--kafka", broker.address, "--topic", topic
    with start_watching(site), Server(*serve) as server:
        with start_stream(site, broker, topic, *beam_args) as first:
            first.wait_for(lambda: first.output.count("Released") == 2 and "Held" in first.output)
            broker.send(topic, message(make_reports(task, [0] * 20, START)))  # late

            window = send_around(flink.kill_a_worker, server)
            first.wait_for(is_collected(window))
            job = flink.jobs()[-1]["jid"]
            settings = flink.get(f"jobs/{job}/config")["execution-config"]["user-config"]
            assert settings["finishBundleBeforeCheckpointing"] == "true"
            assert flink.get(f"jobs/{job}/checkpoints")["counts"]["restored"] >= 1
            first.wait_for(lambda: "The Flink job failed, and restarts (1 of" in first.output)
            published = snapshot(site.batches)

            window = send_around(lambda: (first.kill(), flink.cancel_jobs()), server)
        flink.await_slots()
        with start_stream(site, broker, topic, *beam_args) as second:
            second.wait_for(is_collected(window))
            second.process.terminate()
            second.process.wait()

    assert "Traceback" not in second.output
    flink.await_slots()  # stopping the command has cancelled its job
    assert snapshot(site.batches).items() > published.items()
    assert {path.name for path in site.batch_folder().parent.iterdir()} == {
        times.window_label(window) for window in expected
    }
    for window, reports in expected.items():
        assert site.manifest(window)["reports"] == site.summary(window)["reports"] == reports
        assert len(list(site.batch_folder(window).iterdir())) == 1 + len(
            site.manifest(window)["shards"]
        )
        assert site.summary(window)["invalid"] == 0
        counts = [row["count"] for row in site.summary(window)["rows"]]
        assert max(counts) == pytest.approx(reports, abs=54)  # fails with chance under 1e-11
    assert not list(site.state.rglob("key"))


def test_a_job_that_keeps_failing_is_given_up(broker, flink, site):
    topic, flags = broker.new_topic(1), ["--max-restarts", 1]
    with start_stream(site, broker, topic, *flink.beam_args(), flags=flags) as stream:
        stream.wait_for(lambda: "Following" in stream.output)
        broker.delete_topic(topic)
        broker.new_topic(1, topic)
        assert stream.process.wait(PATIENCE_SECONDS) == 1
    assert "restarts (1 of at most 1 without progress)" in stream.output
    assert re.search(r"after 1 restart without progress.*created it again", stream.output)
    flink.await_slots()  # the job is cancelled
