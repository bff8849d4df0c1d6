"""What `stream` makes of a Flink job's failures. tests/cluster has them from real Flink."""

from unittest.mock import Mock

import pytest
from apache_beam.options.pipeline_options import PipelineOptions

from augshuffle import AugshuffleError
from augshuffle.pipelines.streaming import flink
from support.playback import request


@pytest.fixture
def watched(site):
    failures, told = {}, []
    job = Mock(master="http://127.0.0.1:9", failures=Mock(return_value=failures))
    watch = flink.RestartWatch(
        job, request(site, lambda news: told.extend(news.problems), max_restarts=2)
    )

    def fail(has_released=False):
        failures[len(failures) + 1] = f"Failure {len(failures) + 1}"
        watch.look(has_released=has_released)

    return Mock(job=job, look=watch.look, fail=fail, told=told)


def test_each_restart_is_told_once_and_the_one_past_the_limit_ends_the_stream(watched):
    watched.fail()
    watched.look(has_released=False)
    watched.fail()
    assert ["Failure 1" in watched.told[0], "2 of at most 2" in watched.told[1]] == [True, True]
    with pytest.raises(AugshuffleError, match=r"after 2 restarts without progress.*Failure 3"):
        watched.fail()


def test_a_release_or_a_steady_hour_is_progress(watched, monkeypatch):
    for has_released in (False, False, True, False):
        watched.fail(has_released)
    monkeypatch.setattr(flink, "_STEADY_SECONDS", 0)
    watched.fail()
    assert [line.partition("(")[2][0] for line in watched.told] == list("12121")


def test_a_cluster_that_does_not_answer_is_told_of_once(watched):
    watched.job.failures.side_effect = ConnectionRefusedError("refused")
    for _ in range(3):
        watched.look(has_released=False)
    assert watched.told == ["Flink does not answer at http://127.0.0.1:9: refused."]


def test_the_cause_is_the_workers_own_error():
    trace = (
        "java.lang.RuntimeException: Failed to finish remote bundle\n\tat org.Some.call(Some:1)\n"
        "Caused by: java.lang.RuntimeException: Error received from SDK harness: Traceback\n"
        '  File "kafka.py", line 1, in process\n    raise AugshuffleError(\n'
        "augshuffle.errors.AugshuffleError: No state. [while running 'Read']\n\t... 3 more\n"
    )
    assert flink._last_error(trace) == "AugshuffleError: No state."


@pytest.mark.parametrize(
    ("given", "master"), [("127.0.0.1:9", "http://127.0.0.1:9"), ("[auto]", None)]
)
def test_the_cluster_is_found_in_the_options(given, master):
    job = flink.FlinkJob.of(PipelineOptions([f"--flink_master={given}"]))
    assert (job and job.master) == master
