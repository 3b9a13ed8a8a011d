"""Writes the two streams to Kafka. A symbol keeps to one partition number in both topics."""

import asyncio
import re
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

import msgspec
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from monitor.config.kafka import KafkaSettings
from monitor.errors import MonitorError
from monitor.simulator.messages import Batch, Instruction, Outcome
from monitor.streams.kafka.client import FAILURES, close_quietly, connection_options, describe

_PATIENCE_SECONDS = 10
_DELIVERY_SECONDS = 120  # long enough for a broker to restart
_BATCH_BYTES = 1 << 19
_TOPIC = re.compile(r"[A-Za-z0-9._-]{1,249}")


class KafkaOutput:
    """Symbols are dealt to the partitions in turn, in the order of `assign`."""

    def __init__(self, producer: AIOKafkaProducer, topics: list[str], partitions: int) -> None:
        self.earlier_records = 0  # how many the topics had been given before
        self._producer = producer
        self._topics = topics
        self._partitions = partitions
        self._partition_of: dict[str, int] = {}
        self._encode = msgspec.json.Encoder().encode
        self._in_flight: list[asyncio.Future[object]] = []

    def assign(self, symbols: list[str]) -> None:
        self._partition_of = {name: n % self._partitions for n, name in enumerate(symbols)}

    async def write(self, batch: Batch) -> None:
        """Returns while the batch is on its way, so that the next can be made meanwhile."""
        await self.flush()
        await self._send(self._topics[0], batch.instructions)
        await self._send(self._topics[1], batch.trades)

    async def flush(self) -> None:
        in_flight, self._in_flight = self._in_flight, []
        async with asyncio.timeout(_DELIVERY_SECONDS):
            await asyncio.gather(*in_flight)

    async def _send(self, topic: str, messages: Sequence[Instruction | Outcome]) -> None:
        values: list[list[bytes]] = [[] for _ in range(self._partitions)]
        for message in messages:
            if message.symbol:
                values[self._partition_of[message.symbol]].append(self._encode(message))
            else:
                for each in values[: len(self._partition_of)]:
                    each.append(self._encode(message))
        for partition, queue in enumerate(values):
            queue.reverse()
            while queue:
                records = self._producer.create_batch()
                now = time.time_ns() // 10**6
                while queue and records.append(timestamp=now, key=None, value=queue[-1]):
                    queue.pop()
                sent = await self._producer.send_batch(records, topic, partition=partition)
                self._in_flight.append(sent)


@asynccontextmanager
async def kafka_output(settings: KafkaSettings, partitions: int) -> AsyncIterator[KafkaOutput]:
    """`partitions` is for topics that have to be created. Leaving waits for every delivery."""
    topics = [name for name in (settings.instructions, settings.trades) if isinstance(name, str)]
    if len(topics) != 2 or not settings.bootstrap:
        raise MonitorError(
            "writing to Kafka needs --bootstrap, one --instructions and one --trades"
        )
    for topic in topics:
        if not _TOPIC.fullmatch(topic):
            raise MonitorError(f"{topic!r} is no topic name: use letters, digits, '.', '_' and '-'")
    producer = AIOKafkaProducer(
        **connection_options(settings), enable_idempotence=True, max_batch_size=_BATCH_BYTES
    )
    doing = f"reach Kafka at {settings.bootstrap}"
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            await producer.start()
        doing = f"find or create the topics {' and '.join(topics)} at {settings.bootstrap}"
        async with asyncio.timeout(2 * _PATIENCE_SECONDS):
            await _create(settings, topics, partitions)
            partitions = min([len(await producer.partitions_for(topic)) for topic in topics])
            output = KafkaOutput(producer, topics, partitions)
            output.earlier_records = await _records(settings, topics[0], partitions)
        doing = f"write to Kafka at {settings.bootstrap}"
        yield output
        await output.flush()
    except BrokenPipeError:
        raise  # of standard output, in the caller's block
    except FAILURES as error:
        raise MonitorError(f"cannot {doing}: {describe(error)}") from None
    finally:
        await close_quietly(producer.stop())


async def _create(settings: KafkaSettings, topics: list[str], partitions: int) -> None:
    """Where this is refused or not supported, the broker may still create them on first use."""
    admin = AIOKafkaAdminClient(**connection_options(settings))
    try:
        await admin.start()
        wanted = [NewTopic(topic, partitions, 1) for topic in set(topics)]
        for topic in wanted:
            topic.replication_factor = -1  # the broker's default, which NewTopic will not take
        await admin.create_topics(wanted)
    except (*FAILURES, AttributeError):  # the latter from aiokafka, if there is no controller
        pass
    finally:
        await close_quietly(admin.close())


async def _records(settings: KafkaSettings, topic: str, partitions: int) -> int:
    async with AIOKafkaConsumer(**connection_options(settings)) as consumer:
        ends = await consumer.end_offsets([TopicPartition(topic, n) for n in range(partitions)])
    return sum(ends.values())
