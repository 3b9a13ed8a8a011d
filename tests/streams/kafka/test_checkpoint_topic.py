"""Checkpoints in a compacted topic, and who may write them."""

import random
from contextlib import AsyncExitStack, aclosing

import pytest
from aiokafka.errors import CommitFailedError
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource

from monitor.config.kafka import KafkaSettings
from monitor.report.status import FindingTimes
from monitor.state.checkpoint import Header, pack, unpack
from monitor.state.store import StoreError
from monitor.streams.kafka.checkpoint_topic import PART_BYTES, TopicStore, provide_topic
from monitor.streams.kafka.cluster import Cluster
from support.waiting import until


class Member:
    """Stands in for the group, to stage what a replica believes against what is so."""

    expelled = False

    async def commit(self, positions):
        if self.expelled:
            raise CommitFailedError


def checkpoint(*chunks):
    header = Header(format=1, rules="", cluster=None, positions=[], found=FindingTimes())
    return b"".join(pack(header, chunks))


@pytest.fixture
async def take_over(kafka):
    settings = KafkaSettings(bootstrap=kafka.bootstrap, group=kafka.name())
    async with AsyncExitStack() as stack:
        cluster = await stack.enter_async_context(Cluster(settings, [settings.checkpoint_topic]))
        await provide_topic(cluster, 1)

        async def take(member=None, whole=False):
            """A new replica's store, and the newest checkpoint's chunks or all of them."""
            store, found = TopicStore(cluster, member or Member(), 0), []
            stack.push_async_callback(store.close)
            async with aclosing(store.newest_first()) as stored:
                async for _, packed in stored:
                    found.append(unpack(packed).chunks)
                    if not whole:
                        break
            return store, found

        take.topic = settings.checkpoint_topic
        yield take


async def test_the_last_two_outlive_compaction_whatever_their_size(take_over, kafka):
    store, found = await take_over()
    assert found == []
    eager = {"segment.ms": "1", "min.cleanable.dirty.ratio": "0"}
    entries = [
        ConfigEntry(k, v, incremental_operation=AlterConfigOpType.SET) for k, v in eager.items()
    ]
    change = ConfigResource("topic", take_over.topic, incremental_configs=entries)
    kafka.admin.incremental_alter_configs([change])[change].result()
    large = random.Random(1).randbytes(6 * PART_BYTES).hex().encode()
    for chunk in (large, b"1", b"2", b"3", b"4", large):
        await store.save(checkpoint(chunk), [])
    until(lambda: [r.key() for r in kafka.consume(take_over.topic)].count(b"a/0") == 1)
    assert (await take_over(whole=True))[1] == [[large], [b"4"]]


async def test_a_replaced_replica_cannot_write(take_over):
    member = Member()
    old, _ = await take_over(member)
    await old.save(checkpoint(b"old"), [])
    heir, found = await take_over()
    assert found == [[b"old"]]
    member.expelled = True
    for _ in range(2):  # fenced by the broker, and then kept from fencing the heir
        with pytest.raises(StoreError):
            await old.save(checkpoint(b"stale"), [])
    await heir.save(checkpoint(b"new"), [])

    # Not even if it takes itself for the owner again.
    member.expelled = False
    with pytest.raises(StoreError, match="another replica"):
        await old.save(checkpoint(b"stale"), [])
    assert old.superseded

    # That has fenced the heir, who recovers by itself.
    with pytest.raises(StoreError):
        await heir.save(checkpoint(b"newer"), [])
    await heir.save(checkpoint(b"newer"), [])
    assert (await take_over(whole=True))[1] == [[b"newer"], [b"new"]]
