"""Whether a partition has the replicas to take records.

With fewer in sync than `min.insync.replicas`, its high-water mark stands still. To a reader that
looks like a producer with nothing to say.
"""

import time
from collections.abc import Iterable
from contextlib import suppress

from aiokafka import TopicPartition
from aiokafka.errors import TopicAuthorizationFailedError
from aiokafka.protocol.admin import DescribeConfigsRequest

from monitor.streams.kafka.client import FAILURES
from monitor.streams.kafka.cluster import Cluster, label

_TOPIC = 2
_KEY = "min.insync.replicas"
_SECONDS_AFTER_REFUSAL = 60.0  # each one is a line in the brokers' security log


class Replication:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._minimums: dict[str, int] = {}
        self._ask_after: dict[str, float] = {}

    async def refresh(self, partitions: Iterable[TopicPartition]) -> None:
        """Look up the setting of topics that lack a replica. It needs DescribeConfigs on them."""
        leaders = {
            partition.topic: leader
            for partition in partitions
            if self._lacks_a_replica(partition)
            and self._ask_after.get(partition.topic, 0) <= time.monotonic()
            and (leader := self._cluster.leader(partition))
        }
        self._minimums = {topic: n for topic, n in self._minimums.items() if topic in leaders}
        for leader in set(leaders.values()):
            resources = [(_TOPIC, topic, [_KEY]) for topic in leaders if leaders[topic] == leader]
            with suppress(*FAILURES):
                request = DescribeConfigsRequest(resources)
                response = await self._cluster.connections.send(leader, request)
                for code, _, _, topic, entries in response.resources:
                    if code == TopicAuthorizationFailedError.errno:
                        self._ask_after[topic] = time.monotonic() + _SECONDS_AFTER_REFUSAL
                    for name, value, *_ in entries:
                        if name == _KEY and value and value.isdecimal():
                            self._minimums[topic] = int(value)

    def shortage(self, partition: TopicPartition) -> str:
        """Why the partition cannot grow, if that is known."""
        in_sync, minimum = (
            self._cluster.state(partition).in_sync,
            self._minimums.get(partition.topic),
        )
        if minimum is None or in_sync >= minimum or not self._lacks_a_replica(partition):
            return ""
        return f"{label(partition)} cannot grow: {_KEY} is {minimum}, with {in_sync} in sync"

    def may_be_short(self, partition: TopicPartition) -> bool:
        if partition.topic in self._minimums:
            return bool(self.shortage(partition))
        return self._lacks_a_replica(partition)

    def _lacks_a_replica(self, partition: TopicPartition) -> bool:
        state = self._cluster.state(partition)
        return state.in_sync < state.replicas
