"""Ways in which a real broker can show a reader only a part of what it has acknowledged."""

from contextlib import closing

import pytest

from augshuffle import Schedule, times
from augshuffle.kafka.reader import Cursor, MessagesLostError, TopicReader
from augshuffle.kafka.topic import Topic
from augshuffle.pipelines.streaming import topic_watch
from augshuffle.pipelines.streaming.topic_watch import TopicWatch
from support.kafka import catch_up
from support.playback import request
from support.site import Site
from support.streams import message, start_stream
from support.tasks import HOUR, START, make_reports

pytestmark = pytest.mark.cluster


@pytest.mark.parametrize(("end", "found"), [("commit", [b"theirs"]), ("abort", [])])
def test_no_time_is_vouched_for_behind_an_open_transaction(broker, site, monkeypatch, end, found):
    monkeypatch.setattr(topic_watch, "_LOOK_SECONDS", 0)
    topic, told = Topic(broker.address, broker.new_topic(1)), []
    broker.send(topic.name, b"before")
    other_producer = broker.begin_transaction(topic.name, b"theirs")
    broker.send(topic.name, b"behind")
    watch = TopicWatch(topic, request(site, lambda news: told.extend(news.problems)))
    with closing(TopicReader(topic)) as reader:
        messages, cursor = [], Cursor()
        while not messages:
            messages, cursor = reader.read(cursor)
        for _ in range(3):
            more, cursor = reader.read(cursor)
            watch.look()
            assert (messages + more, cursor.complete_until) == ([b"before"], 0)
        [warning] = told
        assert "open transaction at offset 1 of partition 0" in warning

        getattr(other_producer, f"{end}_transaction")()
        messages, cursor = catch_up(reader, cursor)
    assert messages == [*found, b"behind"]
    assert cursor.complete_until > 0


def test_a_topic_made_anew_stops_a_reader_and_is_remembered(broker, site):
    topic = Topic(broker.address, broker.new_topic(1))
    broker.send(topic.name, b"read")
    assert TopicWatch(topic, request(site)).lost_before() == {site.task.id: 0}
    with closing(TopicReader(topic)) as reader:
        cursor = catch_up(reader, Cursor())[1]
        broker.send(topic.name, b"never read")
        broker.delete_topic(topic.name)
        broker.new_topic(1, topic.name)
        made_at = times.now()
        for _ in range(3):  # past the reader's offset, so that the offsets alone look sound
            broker.send(topic.name, b"new")
        with pytest.raises(MessagesLostError, match="created it again"):
            catch_up(reader, cursor)
    assert TopicWatch(topic, request(site)).lost_before()[site.task.id] >= made_at


def test_messages_that_expire_from_a_new_partition_are_missed(broker):
    topic = Topic(broker.address, broker.new_topic(1))
    with closing(TopicReader(topic, share=1, shares=2)) as reader:
        cursor = catch_up(reader, Cursor())[1]
        broker.grow_topic(topic.name, 2)
        broker.send(topic.name, b"report", partition=1)
        broker.expire(topic.name, before_offset=1, partition=1)
        with pytest.raises(MessagesLostError, match="expired unread"):
            catch_up(reader, cursor)


def test_a_window_that_retention_has_cut_is_held_until_the_operator_gives_up_on_it(
    broker, tmp_path
):
    site, topic = Site(tmp_path, window=Schedule(START, HOUR, 600)), broker.new_topic(1)
    for minute, count, window in ((1, 1000, START), (2, 5, START), (61, 7, START + HOUR)):
        reports = make_reports(site.task, [0] * count, window)
        broker.send(topic, message(reports), timestamp=(START + 60 * minute) * 1000)
    broker.expire(topic, before_offset=1)
    with start_stream(site, broker, topic) as stream:
        stream.wait_for(lambda: "7 accepted, 5 pending" in stream.output)
    assert "Held back" in stream.output
    assert "--skip-missing" in stream.output
    assert not site.batch_folder().exists()
    with start_stream(site, broker, topic, flags=["--skip-missing"]) as stream:
        stream.wait_for(lambda: "5 accepted, 7 late" in stream.output)
    assert site.manifest()["reports"] == 5
