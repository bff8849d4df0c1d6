"""A real Kafka broker."""

import secrets
import socket
import subprocess
from contextlib import closing, suppress
from pathlib import Path

from confluent_kafka import Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewPartitions, NewTopic

from augshuffle.kafka.reader import Cursor, TopicReader
from augshuffle.kafka.topic import BrokerAwayError, Topic
from support.java import Daemon, free_port, jars, java

_SETTINGS = """
process.roles=broker,controller
node.id=1
controller.quorum.voters=1@127.0.0.1:{controller}
listeners=PLAINTEXT://127.0.0.1:{port},CONTROLLER://127.0.0.1:{controller}
advertised.listeners=PLAINTEXT://127.0.0.1:{port}
controller.listener.names=CONTROLLER
log.dirs={folder}/data
auto.create.topics.enable=true
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=1
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
log.cleaner.enable=false
log.retention.ms=-1
log.message.timestamp.after.max.ms=9223372036854775807
"""


class Broker:
    def __init__(self, folder: Path):
        self._folder, self._jars, self._port = folder, jars("kafka"), free_port()
        self.address = f"127.0.0.1:{self._port}"
        self._settings = folder / "server.properties"
        self._settings.write_text(
            _SETTINGS.format(port=self._port, controller=free_port(), folder=folder)
        )
        storage = ["format", "--cluster-id", "A" * 21 + "g", "--config", self._settings]
        command = java(self._jars, "kafka.tools.StorageTool", *storage)
        subprocess.run(command, check=True, capture_output=True)
        self.start()

    def start(self, topic=None):
        """With a topic, it also waits until that can be read again."""
        command = java(self._jars, "kafka.Kafka", self._settings)
        self._daemon = Daemon(command, self._folder / "broker.log")
        self._daemon.wait_for(
            lambda: not socket.create_connection(("127.0.0.1", self._port)).close()
        )
        if topic:
            self._await_leaders(topic)

    def kill(self):
        self._daemon.kill()

    def topics(self):
        return set(AdminClient(self._client_settings).list_topics().topics)

    def new_topic(self, partitions, name=None):
        name, admin = name or f"reports-{secrets.token_hex(4)}", AdminClient(self._client_settings)
        admin.create_topics([NewTopic(name, partitions, 1)])[name].result()
        self._await_partitions(name, partitions)
        return name

    def grow_topic(self, name, partitions):
        admin = AdminClient(self._client_settings)
        admin.create_partitions([NewPartitions(name, partitions)])[name].result()
        self._await_partitions(name, partitions)

    def delete_topic(self, name):
        admin = AdminClient(self._client_settings)
        admin.delete_topics([name])[name].result()
        self._daemon.wait_for(lambda: name not in self.topics())

    def begin_transaction(self, topic, value):
        """Gives a producer that has sent `value`, and has neither committed nor aborted."""
        settings = {"transactional.id": secrets.token_hex(4), "transaction.timeout.ms": 600_000}
        producer = Producer(self._client_settings | settings)
        producer.init_transactions()
        producer.begin_transaction()
        producer.produce(topic, value, partition=0)
        producer.flush()
        return producer

    def expire(self, name, before_offset, partition=0):
        admin = AdminClient(self._client_settings)
        for deletion in admin.delete_records(
            [TopicPartition(name, partition, before_offset)]
        ).values():
            deletion.result()

    def send(self, topic, value, partition=0, timestamp=0):
        producer, errors = Producer(self._client_settings), []
        note = {"on_delivery": lambda error, _: errors.append(error)}
        producer.produce(topic, value, partition=partition, timestamp=timestamp, **note)
        producer.flush()
        assert errors == [None]

    @property
    def _client_settings(self):
        return {"bootstrap.servers": self.address, "log_level": 0}

    def _await_partitions(self, name, count):
        admin = AdminClient(self._client_settings)

        def has_them():  # asking for it by name could create it
            topic = admin.list_topics().topics.get(name)
            return topic and len(topic.partitions) == count

        self._daemon.wait_for(has_them)
        self._await_leaders(name)

    def _await_leaders(self, name):
        with closing(TopicReader(Topic(self.address, name))) as reader:
            self._daemon.wait_for(lambda: _can_read(reader))


def catch_up(reader, cursor):
    found = []
    while True:
        messages, cursor = reader.read(cursor)
        found += messages
        if cursor.goal is None:
            return found, cursor


def _can_read(reader):
    with suppress(BrokerAwayError):
        return reader.read(Cursor())
