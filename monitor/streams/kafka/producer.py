"""Records on their way to a topic: sent in the background, at least once, from bounded memory."""

import asyncio
from collections import deque
from collections.abc import Callable
from itertools import islice

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from monitor.state.store import StoreError
from monitor.streams.kafka.client import FAILURES, cancel, close_producer, describe, in_background
from monitor.streams.kafka.cluster import Cluster

HEADERS = [("format", b"1")]
_MAX_BYTES = 16 << 20
_AT_ONCE = 1000
_RETRY_SECONDS = 1.0


class QueuedProducer:
    def __init__(
        self, cluster: Cluster, topic: str, failed: Callable[[str], None], partition: int | None
    ) -> None:
        self._cluster = cluster
        self._topic = topic
        self._partition = partition
        self._failed = failed
        self._queue: deque[tuple[bytes, bytes]] = deque()
        self._bytes = 0
        self._sent = 0
        self._trouble = "no answer in time"
        self._progress = asyncio.Condition()
        self._task: asyncio.Task[None] | None = None

    def put(self, key: bytes, value: bytes) -> bool:
        """False if there is no room left to wait in."""
        if self._bytes > _MAX_BYTES:
            return False
        self._queue.append((key, value))
        self._bytes += len(key) + len(value)
        if self._task is None or self._task.done():
            self._task = in_background(self._deliver())
        return True

    async def flush(self) -> None:
        """Wait until Kafka has all that has been put so far. Raises `StoreError`."""
        goal = self._sent + len(self._queue)
        try:
            async with asyncio.timeout(self._cluster.timeout), self._progress:
                await self._progress.wait_for(lambda: self._sent >= goal)
        except TimeoutError:
            raise StoreError(self._complaint()) from None

    async def close(self) -> None:
        if self._task is not None:
            await cancel(self._task)

    async def _deliver(self) -> None:
        while self._queue:
            try:
                await self._empty_queue()
            except FAILURES as error:
                self._trouble = describe(error)
                self._failed(self._complaint())
                await asyncio.sleep(_RETRY_SECONDS)

    async def _empty_queue(self) -> None:
        # A producer's metadata requests create a missing topic, so none is kept while idle.
        await self._cluster.refresh()
        if self._topic not in self._cluster.topics:
            raise KafkaError("it does not exist")
        producer = AIOKafkaProducer(
            **self._cluster.client_options(), acks="all", max_batch_size=1 << 18
        )
        try:
            await producer.start()
            while batch := list(islice(self._queue, _AT_ONCE)):
                async with asyncio.timeout(2 * self._cluster.timeout):
                    receipts = [
                        await producer.send(self._topic, value, key, self._partition, None, HEADERS)
                        for key, value in batch
                    ]
                    for outcome in await asyncio.gather(*receipts, return_exceptions=True):
                        if isinstance(outcome, BaseException):
                            raise outcome
                for key, value in batch:
                    self._queue.popleft()
                    self._bytes -= len(key) + len(value)
                async with self._progress:
                    self._sent += len(batch)
                    self._progress.notify_all()
        finally:
            await close_producer(producer)

    def _complaint(self) -> str:
        return f"cannot write to topic {self._topic!r}: {self._trouble}"
