"""This replica's place in the consumer group: which partition numbers are its own.

The group's consumer only joins, beats and commits. Its partitions stay paused, so nothing that a
rebalance does to pauses, seeks or prefetched records can touch what is audited.
"""

import asyncio
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition, errors
from aiokafka.cluster import ClusterMetadata
from aiokafka.coordinator.assignors.range import RangePartitionAssignor
from aiokafka.coordinator.protocol import (
    ConsumerProtocolMemberAssignment,
    ConsumerProtocolMemberMetadata,
)

from monitor.errors import MonitorError
from monitor.state.checkpoint import Position
from monitor.streams.kafka.client import FAILURES, cancel, close_consumer, describe
from monitor.streams.kafka.cluster import Cluster
from monitor.streams.kafka.coordinator import GROUP, require_coordinator

_FATAL = (
    errors.GroupAuthorizationFailedError,
    errors.InconsistentGroupProtocolError,
    errors.InvalidGroupIdError,
    errors.InvalidSessionTimeoutError,
)


class ByNumber(RangePartitionAssignor):
    """Partition n of every topic goes to one member, even while their counts differ."""

    name = "exchange-monitor-by-number"

    @classmethod
    def assign(
        cls, cluster: ClusterMetadata, members: Mapping[str, ConsumerProtocolMemberMetadata]
    ) -> dict[str, ConsumerProtocolMemberAssignment]:
        assignments = {}
        for place, member in enumerate(sorted(members)):
            own = []
            for topic in sorted(members[member].subscription):
                numbers = sorted(cluster.partitions_for_topic(topic) or ())
                own.append((topic, [n for n in numbers if n % len(members) == place]))
            assignments[member] = ConsumerProtocolMemberAssignment(cls.version, own, b"")
        return assignments


class Membership(ConsumerRebalanceListener):
    """aiokafka swallows a listener's exceptions, so these only leave word for the loop."""

    def __init__(self, cluster: Cluster) -> None:
        self.numbers: set[int] | None = None  # None during a rebalance
        self.trouble = ""
        # Cleared when a rebalance begins, which then waits until the loop has set it again.
        self.handed_over = asyncio.Event()
        self.handed_over.set()
        self._cluster = cluster
        self._topics: set[str] = set()
        self._consumer: AIOKafkaConsumer | None = None
        self._task: asyncio.Task[None] | None = None
        # While one member writes its last checkpoint, the others wait for it.
        self._rebalance_seconds = 6 * cluster.timeout

    def subscribe(self, topics: set[str]) -> None:
        if topics and topics != self._topics:
            self._topics = topics
            if self._task is None:
                self._task = asyncio.create_task(self._stay())
            elif self._consumer is not None:
                self._consumer.subscribe(pattern=_exactly(topics), listener=self)

    def check(self) -> None:
        """Raises `MonitorError` if the group will not have us."""
        if self._task is not None and self._task.done():
            self._task.result()

    async def commit(self, positions: list[Position]) -> None:
        """For lag tools; nothing reads it back. Kafka refuses it from an expelled member."""
        assigned = self._consumer.assignment() if self._consumer else set()
        offsets = {TopicPartition(p.topic, p.partition): p.offset for p in positions}
        offsets = {partition: at for partition, at in offsets.items() if partition in assigned}
        if self._consumer is None or not offsets:
            raise errors.KafkaError("these partitions are no longer ours")
        async with asyncio.timeout(self._cluster.timeout):
            await self._consumer.commit(offsets)

    async def close(self) -> None:
        self._rebalance_seconds = 0
        self.handed_over.set()
        consumer = self._consumer
        self._consumer = None
        if self._task is not None:
            await cancel(self._task)
        if consumer is not None:
            await close_consumer(consumer)

    async def on_partitions_revoked(self, revoked: Any) -> None:
        self.numbers = None
        self.handed_over.clear()
        with suppress(TimeoutError):
            await asyncio.wait_for(self.handed_over.wait(), self._rebalance_seconds * 0.8)

    async def on_partitions_assigned(self, assigned: Any) -> None:
        if self._consumer is not None:
            self._consumer.pause(*assigned)
            self.numbers = {partition.partition for partition in assigned}
            self.trouble = ""

    async def _stay(self) -> None:
        settings, credentials = self._cluster.settings, self._cluster.credentials
        session_ms = settings.session_timeout // 10**6
        rebalance_ms = int(self._rebalance_seconds * 1000)
        # A join is answered only when the rebalance is over, which the request must outlast.
        patient = {"request_timeout_ms": max(rebalance_ms, session_ms) + 5000}
        while True:
            login = credentials.options()
            consumer = AIOKafkaConsumer(
                **self._cluster.client_options() | patient,
                group_id=settings.group,
                enable_auto_commit=False,
                partition_assignment_strategy=[ByNumber],
                session_timeout_ms=session_ms,
                heartbeat_interval_ms=min(session_ms // 5, 1000),
                rebalance_timeout_ms=rebalance_ms,
                metadata_max_age_ms=2000,
                consumer_timeout_ms=5000,
                retry_backoff_ms=250,
            )
            try:
                await require_coordinator(self._cluster, GROUP, settings.group or "")
                await consumer.start()
                self._consumer = consumer
                consumer.subscribe(pattern=_exactly(self._topics), listener=self)
                while self._consumer is consumer and credentials.options() is login:
                    await consumer.getmany(timeout_ms=1000)  # it raises the group's errors
                if self._consumer is not consumer:
                    return
                # A client keeps the login that it was made with, so a renewed one needs another.
                await self.on_partitions_revoked(())
                self._consumer = None
                await close_consumer(consumer)
            except FAILURES as error:
                self.numbers = self._consumer = None
                self.trouble = f"cannot join group {settings.group!r}: {describe(error)}"
                await close_consumer(consumer)
                if isinstance(error, _FATAL):
                    raise MonitorError(self.trouble) from None
                await asyncio.sleep(1)


def _exactly(topics: set[str]) -> str:
    """A pattern for just these. Given names, aiokafka asks brokers to create the missing ones."""
    return f"(?:{'|'.join(map(re.escape, sorted(topics)))})$"
