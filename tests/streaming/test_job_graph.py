"""A runner stores the job graph and shows it on its web page, so no secret may be in it."""

import base64
import bz2
import json
import re
import zlib
from contextlib import suppress
from dataclasses import replace
from functools import partial

import apache_beam as beam
import pytest
from apache_beam.io.gcp import pubsub

from augshuffle.crypto import prf
from augshuffle.kafka.reader import Cursor
from augshuffle.kafka.topic import Topic
from augshuffle.pipelines.execution import Execution
from augshuffle.pipelines.runner import new_pipeline
from augshuffle.pipelines.streaming import driver, job
from augshuffle.pipelines.streaming.graph import MessageSource
from augshuffle.transforms.kafka import ReadFromTopic
from support.playback import request
from support.site import snapshot

PRF_KEY, PASSWORD = bytes(range(100, 132)), "correct horse battery staple"


class CapturedError(BaseException):
    pass


@pytest.fixture
def job_of(site, monkeypatch):
    """Gives all that a runner would be sent, with Beam's packed pickles unpacked, and all that
    is in STATE as the job starts."""
    monkeypatch.setattr(prf, "secrets", type("Fixed", (), {"token_bytes": lambda n: PRF_KEY}))

    def capture(pipeline):
        options = json.dumps(pipeline.options.get_all_options(), default=str).encode()
        graph = pipeline.to_runner_api().SerializeToString() + options
        raise CapturedError(unpacked(graph), b"".join(snapshot(site.state).values()))

    def job_of(start):
        with monkeypatch.context() as patch, pytest.raises(CapturedError) as captured:
            patch.setattr(beam.Pipeline, "run", capture)
            start()
        return captured.value.args

    return job_of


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


def test_no_secret_is_in_any_job(site, job_of):
    site.add([0, 1])
    topic = Topic("127.0.0.1:9", "reports", {"sasl.password": PASSWORD})
    kafka = MessageSource(lambda folder: ReadFromTopic(topic, 2, Cursor(), folder / "topic"), 2)
    stream = partial(job.run_job, request(site), kafka)
    graphs, states = zip(*map(job_of, (site.shuffle, site.run, stream)), strict=True)
    assert all(PRF_KEY in state for state in states)  # so these are the secrets that the jobs use
    assert PASSWORD.encode() in states[-1]
    site.shuffle()
    graphs += tuple(job_of(partial(site.collect, key=key))[0] for key in (site.key_path, site.key))
    for graph in graphs:
        assert reveals(graph, site.task.public_key.raw)  # so the search does see into pickles
        for secret in (site.key.raw, PRF_KEY, PASSWORD.encode()):
            assert not reveals(graph, secret)


def upstream_of(pipeline, label):
    """The transforms whose output reaches the one whose label ends so, however indirectly."""
    transforms = pipeline.to_runner_api().components.transforms.values()
    leaves = [each for each in transforms if not each.subtransforms]
    producers = {output: each for each in leaves for output in each.outputs.values()}
    [last] = [each for each in leaves if each.unique_name.endswith(label)]
    found, waiting = {}, [last]
    while waiting:
        for producer in map(producers.get, waiting.pop().inputs.values()):
            if producer.unique_name not in found:
                found[producer.unique_name] = producer
                waiting.append(producer)
    return found


def test_pubsub_feeds_the_same_transforms_through_beams_connector(site, monkeypatch):
    def capture(pipeline):
        raise CapturedError(pipeline)

    monkeypatch.setattr(pubsub, "pubsub", object())  # building the graph needs no client library
    monkeypatch.setattr(job, "new_pipeline", lambda _, **options: new_pipeline((), **options))
    monkeypatch.setattr(beam.Pipeline, "run", capture)
    subscription = "projects/telemetry/subscriptions/shuffler"
    on_dataflow = replace(request(site), execution=Execution(beam_args=["--runner=Dataflow"]))
    with pytest.raises(CapturedError) as captured:
        driver.follow_pubsub(on_dataflow, subscription)
    upstream = upstream_of(captured.value.args[0], "Commit and publish")
    [source] = [each for each in upstream.values() if not each.inputs]
    assert source.spec.urn == "beam:transform:pubsub_read:v1"
    assert subscription.encode() in source.spec.payload
    steps = {part for name in upstream for part in name.split("/")}
    assert steps > {"Validate", "Deduplicate, toss coins", "Draw and seal", "Sort by position"}
