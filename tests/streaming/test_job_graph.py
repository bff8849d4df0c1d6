"""A runner stores the job graph and shows it on its web page, so no secret may be in it."""

import base64
import bz2
import json
import re
import zlib
from contextlib import suppress

import apache_beam as beam
import pytest
from apache_beam.io.gcp import pubsub

from augshuffle.crypto import prf
from augshuffle.kafka.topic import Topic
from augshuffle.pipelines.execution import Execution
from augshuffle.pipelines.streaming import driver, job
from augshuffle.pipelines.streaming.request import StreamRequest
from augshuffle.storage import locate
from augshuffle.transforms.kafka import ReadFromTopic
from support.commands import invoke

PRF_KEY, PASSWORD = bytes(range(100, 132)), "correct horse battery staple"


class CapturedError(BaseException):
    pass


@pytest.fixture
def graph_of(monkeypatch):
    """Gives all that a runner would be sent, with Beam's packed pickles unpacked."""
    monkeypatch.setattr(prf, "secrets", type("Fixed", (), {"token_bytes": lambda n: PRF_KEY}))

    def capture(pipeline):
        options = json.dumps(pipeline.options.get_all_options(), default=str).encode()
        raise CapturedError(pipeline.to_runner_api().SerializeToString() + options)

    def graph_of(start):
        with monkeypatch.context() as patch, pytest.raises(CapturedError) as captured:
            patch.setattr(beam.Pipeline, "run", capture)
            start()
        return unpacked(captured.value.args[0])

    return graph_of


def unpacked(data):
    parts = [data]
    for packed in re.findall(rb"(?:QlpoO|eN)[A-Za-z0-9+/]{16,}", data):
        raw = base64.b64decode(packed[: len(packed) - (len(packed) % 4 == 1)] + b"==")
        for unpacker in (bz2.BZ2Decompressor(), zlib.decompressobj()):
            with suppress(OSError, zlib.error):
                parts.append(unpacked(unpacker.decompress(raw)))
    return b"\n".join(parts)


def reveals(graph, secret):
    return any(form in graph for form in (secret, secret.hex().encode(), base64.b64encode(secret)))


def stream_from(site, source):
    request = StreamRequest([site.task_state], locate(site.batches), Execution(), 1, print)
    return lambda: job.run_job(request, source)


def test_no_secret_is_in_any_job(site, graph_of):
    site.add([0, 1])
    topic = Topic("127.0.0.1:9", "reports", {"sasl.password": PASSWORD})
    kafka = stream_from(site, lambda folder: ReadFromTopic(topic, 2, folder / "topic"))
    graphs = [graph_of(site.shuffle), graph_of(site.run), graph_of(kafka)]
    site.shuffle()
    for graph in (*graphs, graph_of(site.collect)):
        assert reveals(graph, site.task.public_key.raw)  # so the search does see into pickles
        for secret in (site.key.raw, PRF_KEY, PASSWORD.encode()):
            assert not reveals(graph, secret)


def test_pubsub_feeds_the_same_transforms_through_beams_connector(site, graph_of, monkeypatch):
    monkeypatch.setattr(pubsub, "pubsub", object())  # building the graph needs no client library
    subscription = "projects/telemetry/subscriptions/shuffler"
    graph = graph_of(stream_from(site, driver.read_pubsub(subscription)))
    for part in (b"beam:transform:pubsub_read:v1", subscription.encode(), b"Commit and publish"):
        assert part in graph


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ([], "either --kafka or --pubsub"),
        (["--kafka", "127.0.0.1:9"], "needs --topic"),
        (["--kafka", "127.0.0.1:9", "--topic", "t", "--kafka-option", "x"], "key=value"),
        (["--kafka", "127.0.0.1:9", "--topic", "t", "--kafka-option", "x=1"], "refuses"),
        (["--pubsub", "shuffler"], "not a subscription"),
    ],
)
def test_a_bad_source_is_named(site, source, cause):
    places = "--task", site.task_path, "--state", site.state, "--out", site.batches
    ended = invoke("stream", *places, *source)
    assert ended.returncode == 2
    assert cause in ended.stderr
