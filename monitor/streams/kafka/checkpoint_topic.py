"""A group's checkpoints, in a compacted topic.

Partition 0 says where each symbol lives, and partition n + 1 holds the checkpoints of number n.
A checkpoint is cut into records keyed SLOT/INDEX and written in one transaction; the two slots
take turns, so compaction keeps the last two. Each partition has one transactional id, and taking
it makes the broker refuse its former holder.
"""

import asyncio
import uuid
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic

from monitor.errors import MonitorError
from monitor.state.checkpoint import Position
from monitor.state.store import StoreError
from monitor.streams.kafka.client import FAILURES, close_producer, close_quietly, describe
from monitor.streams.kafka.cluster import Cluster, label
from monitor.streams.kafka.coordinator import TRANSACTION, require_coordinator
from monitor.streams.kafka.membership import Membership
from monitor.streams.kafka.producer import HEADERS
from monitor.streams.kafka.reader import read_range

PART_BYTES = 512 << 10
_REPLICAS, _CLUSTERS_DEFAULT = 3, -1
_CONFIG = {"cleanup.policy": "compact", "segment.bytes": str(64 << 20), "segment.ms": "3600000"}


class TopicStore:
    """A `Store` for one partition number. Reading it takes it over."""

    def __init__(self, cluster: Cluster, membership: Membership, number: int) -> None:
        self.superseded = False  # another replica has written since: this state is to be dropped
        self._cluster = cluster
        self._membership = membership
        self._partition = TopicPartition(cluster.settings.checkpoint_topic, number + 1)
        self._producer: AIOKafkaProducer | None = None
        self._writer = uuid.uuid4().hex.encode()
        self._predecessor: bytes | None = None
        self._good_slot = b"b"
        self.start_afresh = (
            f"stop every replica and delete topic {self._partition.topic}, or give another --group"
        )

    async def newest_first(self) -> AsyncGenerator[tuple[str, bytes]]:
        await self._take_over()
        async with aclosing(self._stored()) as stored:
            async for first, packed in stored:
                self._predecessor = self._predecessor or dict(first.headers).get("writer")
                self._good_slot = first.key[:1]
                yield f"the checkpoint at {label(self._partition)}@{first.offset}", packed

    async def save(self, packed: bytes, positions: list[Position]) -> None:
        try:
            if self._producer is None:
                # After a failure we may be the ones who were replaced, and must not fence the heir.
                await self._membership.commit(positions)
                await self._take_over()
                await self._require_no_heir()
            async with asyncio.timeout(self._cluster.timeout + len(packed) / PART_BYTES):
                await self._write(packed)
        except FAILURES as error:
            await self.close()
            raise StoreError(
                f"cannot write to {label(self._partition)}: {describe(error)}"
            ) from None
        with suppress(*FAILURES):
            await self._membership.commit(positions)

    async def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer is not None:
            await close_producer(producer)

    async def _take_over(self) -> None:
        topic, number = self._partition
        await require_coordinator(self._cluster, TRANSACTION, f"{topic}-{number}")
        self._producer = AIOKafkaProducer(
            **self._cluster.client_options(), transactional_id=f"{topic}-{number}"
        )
        async with asyncio.timeout(self._cluster.timeout):
            await self._producer.start()
            await self._producer.partitions_for(topic)

    async def _require_no_heir(self) -> None:
        async with aclosing(self._stored()) as stored:
            async for first, _ in stored:
                writer = dict(first.headers).get("writer")
                if writer not in (self._writer, self._predecessor):
                    self.superseded = True
                    raise errors.KafkaError("another replica has written a later checkpoint")
                if writer == self._writer:  # a commit may have gone through unanswered
                    self._good_slot = first.key[:1]
                return

    async def _write(self, packed: bytes) -> None:
        producer, (topic, number) = self._producer, self._partition
        assert producer is not None
        if number not in await producer.partitions_for(topic):
            raise errors.StaleMetadata(label(self._partition))
        slot = b"a" if self._good_slot == b"b" else b"b"
        starts = range(0, len(packed), PART_BYTES)
        headers = [*HEADERS, ("writer", self._writer), ("parts", b"%d" % len(starts))]
        try:
            await producer.begin_transaction()
            for index, start in enumerate(starts):
                key, part = b"%s/%d" % (slot, index), packed[start : start + PART_BYTES]
                await producer.send_and_wait(topic, part, key, number, headers=headers)
            await producer.commit_transaction()
        except AssertionError:  # how aiokafka says that the producer has already failed
            raise errors.KafkaError("the producer has been fenced or has failed") from None
        self._good_slot = slot

    async def _stored(self) -> AsyncGenerator[tuple[Any, bytes]]:
        """Each slot's first record and its bytes, newest first.

        It reads backwards in growing steps: before compaction there may be very much to read.
        """
        partition = self._partition
        begin = (await self._cluster.beginnings([partition]))[partition]
        stop = (await self._cluster.ends([partition], committed=False))[partition]
        parts: dict[bytes, Any] = {}
        slots, span = {b"a", b"b"}, 4
        while slots and stop > begin:
            start, earlier = max(begin, stop - span), {}
            async for records in read_range(self._cluster, partition, start, stop):
                earlier.update({r.key: r for r in records if r.key not in parts})
            parts |= earlier
            stop, span = start, min(2 * span, 64)
            firsts = [parts[slot + b"/0"] for slot in slots if slot + b"/0" in parts]
            for first in sorted(firsts, key=lambda record: -record.offset):
                slots.remove(slot := first.key[:1])
                count = dict(first.headers).get("parts") or b""
                indexes = range(min(int(count), len(parts)) if count.isdigit() else 0)
                found = (parts.get(b"%s/%d" % (slot, index)) for index in indexes)
                yield first, b"".join(part.value or b"" for part in found if part)


async def provide_topic(cluster: Cluster, numbers: int) -> None:
    """Create the topic, or add partitions, unless it has room for that many numbers."""
    topic, wanted = cluster.settings.checkpoint_topic, numbers + 1
    admin = AIOKafkaAdminClient(**cluster.client_options())
    try:
        await admin.start()
        if topic in cluster.topics:
            await admin.create_partitions({topic: NewPartitions(wanted)})
        else:
            try:
                # The cluster's default is often 1, and then one dead disk is the group's past.
                await _create(admin, topic, wanted, min(len(cluster.metadata.brokers), _REPLICAS))
            except (errors.PolicyViolationError, errors.InvalidReplicationFactorError):
                await _create(admin, topic, wanted, _CLUSTERS_DEFAULT)
    except (errors.TopicAlreadyExistsError, errors.InvalidPartitionsError):
        pass  # another replica was first
    except AttributeError:  # how aiokafka says it
        raise errors.KafkaError("the cluster has no controller") from None
    except errors.BrokerResponseError as error:
        if error.retriable:
            raise
        raise MonitorError(
            f"cannot create topic {topic!r}: {describe(error)}. Create it with "
            f"cleanup.policy=compact and at least {wanted} partitions"
        ) from None
    finally:
        await close_quietly(admin.close())


async def _create(admin: AIOKafkaAdminClient, topic: str, partitions: int, replicas: int) -> None:
    new = NewTopic(topic, partitions, 1, topic_configs=_CONFIG)
    new.replication_factor = replicas  # its constructor refuses the default
    created: Any = await admin.create_topics([new])
    for _, code, *message in created.topic_errors:
        if code:
            raise errors.for_code(code)(*message)
