"""What brokers say of the cluster, and which of them to believe.

A broker that is cut off from its controller goes on answering from what it last heard, and names
itself leader of partitions that have moved. So no single answer is taken for the truth.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.protocol.api import Request
from aiokafka.protocol.metadata import MetadataRequest_v4

from monitor.streams.kafka.protocol import (
    METADATA,
    NO_TOPIC_ID,
    MetadataRequestV7,
    MetadataRequestV10,
)

Address = tuple[str, int]
NO_EPOCH = -1


class PartitionState(NamedTuple):
    leader: Address | None = None
    epoch: int = NO_EPOCH  # rises at each election
    topic_id: bytes = NO_TOPIC_ID
    replicas: int = 0
    in_sync: int = 0

    @property
    def term(self) -> object:
        """While this stays the same, the partition's log only grows."""
        return self.leader, self.epoch, self.topic_id


@dataclass
class Metadata:
    cluster_id: str | None = None
    brokers: list[Address] = field(default_factory=list)
    topics: dict[str, dict[int, PartitionState]] = field(default_factory=dict)
    forbidden: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, response: Any) -> "Metadata":
        brokers = {node: (host, port) for node, host, port, *_ in response.brokers}
        if not brokers:
            raise errors.BrokerNotAvailableError("the cluster lists no broker")
        metadata = cls(response.cluster_id, list(brokers.values()))
        version = response.API_VERSION
        for code, topic, *rest in response.topics:
            topic_id, internal, partitions = rest[:3] if version >= 10 else (NO_TOPIC_ID, *rest)
            if code == errors.TopicAuthorizationFailedError.errno:
                metadata.forbidden.add(topic)
            for _, number, leader, *more in () if internal else partitions:
                epoch, replicas, in_sync = more[:3] if version >= 7 else (NO_EPOCH, *more)
                metadata.topics.setdefault(topic, {})[number] = PartitionState(
                    brokers.get(leader), epoch, topic_id, len(replicas), len(in_sync)
                )
        return metadata


def unfenced(answers: Mapping[Address, Metadata]) -> list[Metadata]:
    """The answers of brokers that another still lists. The controller drops one that is cut off."""
    listed = [
        answer
        for broker, answer in answers.items()
        if any(broker in other.brokers for other in answers.values() if other is not answer)
    ]
    return listed or list(answers.values())


def newest(answers: list[Metadata]) -> Metadata:
    """Everything that any answer has, and each partition at its highest leader epoch."""
    brokers = dict.fromkeys(broker for answer in answers for broker in answer.brokers)
    merged = Metadata(answers[0].cluster_id, list(brokers), {}, answers[0].forbidden)
    for answer in answers:
        for topic, partitions in answer.topics.items():
            known = merged.topics.setdefault(topic, {})
            for number, state in partitions.items():
                if number not in known or state.epoch > known[number].epoch:
                    known[number] = state
    return merged


class MetadataRequest(Request[MetadataRequest_v4 | MetadataRequestV7 | MetadataRequestV10]):
    """It never creates a topic. `topics` is None for all."""

    API_KEY = METADATA

    def __init__(self, topics: list[str] | None) -> None:
        self._topics = topics

    def build(self, request_struct_class: Any) -> Any:
        if request_struct_class is not MetadataRequestV10:
            return request_struct_class(self._topics, False)
        topics: Any = self._topics and [(NO_TOPIC_ID, topic, {}) for topic in self._topics]
        return MetadataRequestV10(topics, False, False, False, {})
