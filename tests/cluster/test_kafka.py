"""The source, the sink and the one-machine stream, against a real broker."""

from contextlib import closing
from dataclasses import replace

import pytest

from augshuffle import AugshuffleError, Schedule, times
from augshuffle.kafka import extent
from augshuffle.kafka import reader as topics
from augshuffle.kafka.extent import TopicInspector
from augshuffle.kafka.reader import Cursor, TopicReader
from augshuffle.kafka.sink import KafkaSink
from augshuffle.kafka.topic import BrokerAwayError, Topic
from augshuffle.reports.blocks import into_blocks
from augshuffle.schemas.reports import decode_reports
from support.commands import invoke
from support.java import free_port
from support.kafka import catch_up
from support.server import Server
from support.site import Site, snapshot
from support.streams import message, start_stream
from support.tasks import HOUR, START, make_reports

pytestmark = pytest.mark.cluster


def test_the_watermark_follows_the_clock_and_waits_for_the_backlog(broker, monkeypatch):
    topic = broker.new_topic(2)  # the second partition is idle
    for number in range(3):
        broker.send(topic, b"%d" % number, timestamp=32_503_680_000_000)  # in the year 3000
    monkeypatch.setattr(topics, "_MESSAGES_AT_A_TIME", 1)
    monkeypatch.setattr(times, "now", lambda: START)
    with closing(TopicReader(Topic(broker.address, topic))) as reader:
        first, behind = reader.read(Cursor())
        assert behind.complete_until == 0
        rest, cursor = catch_up(reader, behind)
        assert (first + rest, cursor.complete_until) == ([b"0", b"1", b"2"], START)

        monkeypatch.setattr(times, "now", lambda: START + HOUR)  # traffic has stopped
        assert reader.read(cursor) == ([], replace(cursor, complete_until=START + HOUR))
        assert catch_up(reader, behind)[0] == rest  # as after a restore from a checkpoint


def test_readers_share_the_partitions_and_find_new_ones(broker):
    name = broker.new_topic(2)
    readers = [TopicReader(Topic(broker.address, name), share, 2) for share in range(2)]
    cursors = [catch_up(reader, Cursor())[1] for reader in readers]
    broker.grow_topic(name, 4)
    for partition in range(4):
        broker.send(name, b"%d" % partition, partition)
    found = [sorted(catch_up(*pair)[0]) for pair in zip(readers, cursors, strict=True)]
    assert found == [[b"0", b"2"], [b"1", b"3"]]


def test_messages_that_expire_unread_are_an_error(broker):
    name = broker.new_topic(1)
    with closing(TopicReader(Topic(broker.address, name))) as reader:
        cursor = catch_up(reader, Cursor())[1]
        for _ in range(3):
            broker.send(name, b"report")
        broker.expire(name, before_offset=2)
        with pytest.raises(AugshuffleError, match=r"2 messages .* expired"):
            reader.read(cursor)
        start = Cursor.at_oldest(TopicInspector(Topic(broker.address, name)).extent())
        assert catch_up(reader, start)[0] == [b"report"]


def test_no_time_is_vouched_for_while_the_broker_is_away(monkeypatch):
    monkeypatch.setattr(extent, "ANSWER_SECONDS", 1)
    reader = TopicReader(Topic(f"127.0.0.1:{free_port()}", "reports"))
    with closing(reader), pytest.raises(BrokerAwayError):
        reader.read(Cursor())


def test_serve_only_warns_if_the_brokers_are_away_at_its_start(monkeypatch):
    monkeypatch.setattr(extent, "ANSWER_SECONDS", 1)
    warnings = []
    KafkaSink(Topic(f"127.0.0.1:{free_port()}", "reports")).check_topic(warnings.append)
    [warning] = warnings
    assert "Uploads get status 503" in warning


@pytest.mark.parametrize("name", ["mistyped", "not a name"])
def test_a_missing_topic_is_named_and_not_created(broker, site, name):
    source = "--task", site.task_path, "--kafka", broker.address, "--topic", name
    for command in (
        ("stream", "--state", site.state, "--out", site.batches),
        ("serve", "--port", 0),
    ):
        ended = invoke(*command, *source)
        assert ended.returncode == 2
        assert f"no topic '{name}'" in ended.stderr
    assert name not in broker.topics()


def test_serve_never_creates_a_topic_that_was_missing_at_a_write(broker, site):
    """Its check at the start cannot help if the brokers were away then."""
    options = {"message.timeout.ms": "2000", "allow.auto.create.topics": "true"}
    sink = KafkaSink(Topic(broker.address, "never-made", options))
    with pytest.raises(AugshuffleError, match="did not take the reports"):
        sink.write(list(into_blocks(make_reports(site.task, [0]))))
    assert "never-made" not in broker.topics()


def test_serve_acknowledges_only_what_the_broker_has(broker, site):
    topic, (kept, refused) = broker.new_topic(2), make_reports(site.task, [0, 1])
    sink = "--kafka", broker.address, "--topic", topic, "--kafka-option", "message.timeout.ms=5000"
    with Server("--task", site.task_path, *sink, now=START) as server:
        assert server.post([kept]).status == 200
        broker.kill()
        try:
            assert server.post([refused]).problem == "storage-failed"
        finally:
            server.kill()
            broker.start(topic)
    with closing(TopicReader(Topic(broker.address, topic))) as reader:
        [[block]] = map(decode_reports, catch_up(reader, Cursor())[0])
    assert block.ciphertexts.tobytes() == kept.ciphertext


def test_one_machine_streams_with_no_cluster_and_survives_a_kill(broker, tmp_path):
    site, topic = Site(tmp_path, window=Schedule(START, 2, 20)), broker.new_topic(2)
    old = make_reports(site.task, [0] * 50)
    broker.send(topic, message(old + old[:5]))
    broker.send(topic, b"not Avro")
    with start_stream(site, broker, topic) as stream:
        stream.wait_for(lambda: "50 accepted, 5 duplicate" in stream.output)
        assert "damaged message" in stream.output
        published, window = snapshot(site.batches), site.task.window.window_at(times.now())
        live = make_reports(site.task, [1] * 40, window)
        broker.send(topic, message(live[:30]))
    broker.send(topic, message(live[20:] + make_reports(site.task, [0])), partition=1)
    with start_stream(site, broker, topic) as stream:
        stream.wait_for(lambda: "40 accepted, 10 duplicate, 56 late" in stream.output)
        assert times.now() >= site.task.window.due_at(window)
        stream.process.terminate()
        stream.process.wait()
    assert site.manifest(window)["reports"] == 40
    assert snapshot(site.batches).items() > published.items()
    assert not list((site.task_state.folder.path / "runs").rglob("*"))
