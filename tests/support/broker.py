"""A broker as the tests see it: fresh topics, and messages produced to them.

As a script (``cd tests && python -m support.broker``) it starts Apache Kafka, prints its address
and keeps it running until SIGINT or SIGTERM.
"""

import asyncio
import json
import os
import signal
import socket
import struct
import tempfile
import uuid
import zlib
from contextlib import contextmanager, suppress

from aiokafka import AIOKafkaProducer
from aiokafka.producer.message_accumulator import BatchBuilder
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewPartitions,
    NewTopic,
    OffsetSpec,
)

from monitor.streams.kafka.compression import ZSTD
from support.apache import LIGHT_JVM, ApacheKafka
from support.waiting import until

TIMEOUT = 60


class Broker:
    """`server` is the `ApacheKafka` behind it, where the tests started that themselves."""

    def __init__(self, bootstrap, server=None, embedded=False):
        self.bootstrap = bootstrap
        self.server = server
        self.embedded = embedded
        self.options = {"bootstrap.servers": bootstrap, "log_level": 0}
        self.reconnect()

    def reconnect(self):
        """librdkafka can wait long on a broker that it saw die, or believe one that is stale."""
        self.admin = AdminClient(self.options | {"reconnect.backoff.max.ms": 200})

    def name(self):
        return f"test-{uuid.uuid4().hex[:12]}"

    def topic(self, partitions=1, name=None, config=None, replicas=None):
        """Creates a topic. The embedded broker gives every topic four partitions.

        `replicas` are the nodes of a single partition, its leader first.
        """
        name = name or self.name()
        if self.embedded:
            Producer(self.options).list_topics(name, timeout=TIMEOUT)
        else:
            placement = {"replica_assignment": [replicas]} if replicas else {}
            topic = NewTopic(name, partitions, config=config or {}, **placement)
            self.admin.create_topics([topic])[name].result(TIMEOUT)
        until(lambda: self.partitions(name) >= (1 if self.embedded else partitions))
        return name

    def partitions(self, topic):
        """How many partitions of the topic have a leader. Asking does not create it."""
        found = self.admin.list_topics(timeout=TIMEOUT).topics.get(topic)
        return sum(each.leader >= 0 for each in found.partitions.values()) if found else 0

    def known_partitions(self, topic):
        """Of a topic that exists, though the broker that is asked may not have heard so yet."""
        found = until(lambda: self.admin.list_topics(timeout=TIMEOUT).topics.get(topic))
        return len(found.partitions)

    def add_partitions(self, topic, total):
        self.admin.create_partitions([NewPartitions(topic, total)])[topic].result(TIMEOUT)
        until(lambda: self.partitions(topic) == total)

    def recreate(self, topic):
        count = self.known_partitions(topic)
        self.admin.delete_topics([topic])[topic].result(TIMEOUT)
        until(lambda: not self.partitions(topic))
        self.topic(count, topic)

    def ends(self, topic):
        asks = [TopicPartition(topic, number) for number in range(self.known_partitions(topic))]
        answers = self.admin.list_offsets(dict.fromkeys(asks, OffsetSpec.latest()))
        return {ask.partition: answer.result(TIMEOUT).offset for ask, answer in answers.items()}

    def configure(self, topic, settings):
        change = AlterConfigOpType.SET
        entries = [
            ConfigEntry(k, str(v), incremental_operation=change) for k, v in settings.items()
        ]
        resource = ConfigResource("topic", topic, incremental_configs=entries)
        self.admin.incremental_alter_configs([resource])[resource].result(TIMEOUT)

    @contextmanager
    def fetch_quota(self, bytes_per_second):
        """For the monitor's client id. librdkafka cannot set one, so this is AlterClientQuotas."""

        def text(word):
            return struct.pack(">h", len(word)) + word

        def alter(remove):
            one = struct.pack(">i", 1)
            entity = one + text(b"client-id") + text(b"exchange-monitor")
            change = (
                one + text(b"consumer_byte_rate") + struct.pack(">d?", bytes_per_second, remove)
            )
            request = struct.pack(">hhi", 49, 0, 1) + text(b"test") + one + entity + change + b"\0"
            host, port = self.bootstrap.split(":")
            with socket.create_connection((host, int(port)), TIMEOUT) as connection:
                connection.sendall(struct.pack(">i", len(request)) + request)
                *_, error_code = struct.unpack(">iiiih", connection.recv(18, socket.MSG_WAITALL))
            assert error_code == 0

        alter(remove=False)
        try:
            yield
        finally:
            alter(remove=True)

    def delete_records(self, topic, before, partition=0):
        """What retention does."""
        (done,) = self.admin.delete_records([TopicPartition(topic, partition, before)]).values()
        done.result(TIMEOUT)

    def producer(self, **options):
        """Options are librdkafka's, with underscores for dots."""
        dotted = {key.replace("_", "."): value for key, value in options.items()}
        return Producer(self.options | {"enable.idempotence": not self.embedded} | dotted)

    def produce(
        self, topic, messages, partition=None, timestamp=0, headers=None, producer=None, **options
    ):
        """Writes dicts (as JSON), text or bytes, and waits until the broker has them.

        A dict goes to its symbol's partition and anything else to the first, unless `partition`
        says otherwise. `timestamp` is in milliseconds, or a function of the message.
        """
        producer = self.producer(**options) if producer is None else producer
        count = self.known_partitions(topic)
        failures = []

        def delivered(error, _):
            if error is not None:
                failures.append(error)

        for message in messages:
            native = isinstance(message, dict)
            symbol = str(message.get("symbol", "")) if native else ""
            while len(producer) > 50_000:
                producer.poll(0.05)
            producer.produce(
                topic,
                json.dumps(message, separators=(",", ":")) if native else message,
                partition=partition_of(symbol, count) if partition is None else partition,
                timestamp=timestamp(message) if callable(timestamp) else timestamp,
                headers=headers or [],
                on_delivery=delivered,
            )
        assert producer.flush(TIMEOUT) == 0
        assert not failures, failures[0]

    def produce_batch(self, topic, values):
        """One zstd batch, however much it holds."""

        async def send():
            builder = BatchBuilder(1 << 30, ZSTD, is_transactional=False)
            assert all(builder.append(timestamp=None, key=None, value=value) for value in values)
            async with AIOKafkaProducer(bootstrap_servers=self.bootstrap) as producer:
                await (await producer.send_batch(builder, topic, partition=0))

        asyncio.run(send())

    def consume(self, topic):
        """The committed records now in a topic, as confluent-kafka messages."""
        options = {"group.id": self.name(), "enable.partition.eof": True, "fetch.wait.max.ms": 10}
        consumer = Consumer(self.options | options | {"enable.auto.commit": False})
        left = self.known_partitions(topic)
        consumer.assign([TopicPartition(topic, n, OFFSET_BEGINNING) for n in range(left)])
        records = []
        while left:
            record = consumer.poll(TIMEOUT)
            assert record is not None, f"could not read {topic}"
            if record.error() is None:
                records.append(record)
            elif record.error().code() == KafkaError._PARTITION_EOF:
                consumer.pause([TopicPartition(topic, record.partition())])
                left -= 1
        consumer.close()
        return records

    def start(self):
        """Starts `server`, also after `server.kill()`, and waits until it serves every topic."""
        self.server.start()

        def serving():
            cluster = self.admin.list_topics(timeout=TIMEOUT)
            partitions = [p for topic in cluster.topics.values() for p in topic.partitions.values()]
            return cluster.brokers and all(each.leader >= 0 for each in partitions)

        until(serving, timeout=120)


def partition_of(symbol, count):
    return zlib.crc32(symbol.encode()) % count


@contextmanager
def apache_kafka(jvm=LIGHT_JVM):
    """The broker that MONITOR_TEST_BOOTSTRAP names, or else a new one. Raises UnavailableError."""
    if bootstrap := os.environ.get("MONITOR_TEST_BOOTSTRAP"):
        yield Broker(bootstrap)
        return
    with tempfile.TemporaryDirectory(prefix="kafka-") as home:
        server = ApacheKafka(home, jvm)
        try:
            broker = Broker(server.bootstrap, server)
            broker.start()
            yield broker
        finally:
            server.kill()


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), apache_kafka(jvm=["-Xmx1g"]) as started:
        print(started.bootstrap, flush=True)
        signal.pause()
