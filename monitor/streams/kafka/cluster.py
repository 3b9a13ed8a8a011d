"""The brokers as a whole: who leads each partition, and where it begins and ends."""

import asyncio
import random
import ssl
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, Self

from aiokafka import TopicPartition, errors
from aiokafka.protocol.offset import OffsetRequest

from monitor.config.kafka import KafkaSettings
from monitor.errors import MonitorError
from monitor.streams.kafka.client import (
    FAILURES,
    as_servers,
    bootstrap_addresses,
    cancel,
    describe,
)
from monitor.streams.kafka.connections import Connections
from monitor.streams.kafka.credentials import Credentials
from monitor.streams.kafka.metadata import (
    Address,
    Metadata,
    MetadataRequest,
    PartitionState,
    newest,
    unfenced,
)

RETRY_SECONDS = 0.25
READ_COMMITTED = 1
_EARLIEST = -2
_LATEST = -1
# Who asks for offsets, as a replica id and an isolation level. That decides which end is meant.
_LAST_STABLE = (-1, READ_COMMITTED)
_HIGH_WATER = (-1, 0)
_LOG_END = (-2, 0)

_BROKERS_ASKED = 3
_NOWHERE = PartitionState()
_REFUSALS = (
    ssl.SSLError,
    errors.AuthenticationFailedError,
    errors.SaslAuthenticationFailed,
    errors.UnsupportedSaslMechanismError,
    errors.IllegalSaslStateError,
    errors.IncompatibleBrokerVersion,
)
# aiokafka has no name for some errors of an election, and calls those not retriable.
_FINAL = (errors.TopicAuthorizationFailedError, errors.IncompatibleBrokerVersion)


class Cluster:
    """An async context manager. Entering tries for `kafka.timeout` to get a first answer."""

    def __init__(self, settings: KafkaSettings, topics: list[str] | None) -> None:
        """`topics` are those to know about; None for all."""
        self.settings = settings
        self.timeout = settings.timeout.seconds
        self._bootstrap = bootstrap_addresses(settings)
        self.credentials = Credentials(settings)
        self.connections = Connections(self.credentials, self.timeout)
        self.metadata = Metadata()
        self._request = MetadataRequest(topics)
        self._asking: dict[Address, asyncio.Task[Metadata | Exception]] = {}

    async def __aenter__(self) -> Self:
        try:
            await self._meet()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await cancel(*self._asking.values())
        self.connections.close()

    @property
    def id(self) -> str | None:
        return self.metadata.cluster_id

    @property
    def topics(self) -> dict[str, dict[int, PartitionState]]:
        return self.metadata.topics

    def state(self, partition: TopicPartition) -> PartitionState:
        return self.topics.get(partition.topic, {}).get(partition.partition, _NOWHERE)

    def leader(self, partition: TopicPartition) -> Address | None:
        return self.state(partition).leader

    def client_options(self) -> dict[str, Any]:
        """For a new aiokafka client, which starts from the brokers of now. Never log them."""
        return self.credentials.options() | {"bootstrap_servers": as_servers(self.metadata.brokers)}

    async def refresh(self) -> None:
        """Learn the topics and their leaders from several brokers."""
        known = self.metadata
        asked = _some(known.brokers)
        try:
            answers = await self._ask(asked)
        except FAILURES:
            # The bootstrap addresses stay good for a cluster whose brokers have all moved.
            if not (untried := [each for each in self._bootstrap if each not in asked]):
                raise
            answers = await self._ask(untried)
            asked = _some(newest(list(answers.values())).brokers)
            with suppress(*FAILURES):
                answers = await self._ask(asked)
        believed = unfenced(answers)
        # A lone answer may be a stale one, so it can add to what is known but not take it back.
        if len(believed) < 2 and not answers.keys() >= set(asked):
            believed.append(Metadata(topics=self.topics))
        self.metadata = newest(believed)

    async def send_to_any(self, request: Any) -> Any:
        return await self.connections.send(random.choice(self.metadata.brokers), request)

    async def _meet(self) -> None:
        deadline = time.monotonic() + self.timeout
        while True:
            try:
                return await self.refresh()
            except FAILURES as error:
                if isinstance(error, _REFUSALS) or time.monotonic() >= deadline:
                    raise MonitorError(
                        f"cannot connect to Kafka at {self.settings.bootstrap}: {describe(error)}. "
                        "Check the address, and the kafka.tls and kafka.sasl settings"
                    ) from None
            await asyncio.sleep(RETRY_SECONDS)

    async def _ask(self, brokers: list[Address]) -> dict[Address, Metadata]:
        """The first answer and those that follow it closely: a hung broker holds up nothing."""
        for broker in brokers:
            if broker not in self._asking or self._asking[broker].done():
                self._asking[broker] = asyncio.create_task(self._metadata_of(broker))
        tasks = {broker: self._asking[broker] for broker in brokers}
        pending = set(tasks.values())
        while pending:
            done, pending = await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
            if pending and any(isinstance(task.result(), Metadata) for task in done):
                # At the start there are connections to open, and nothing known to fall back on.
                await asyncio.wait(pending, timeout=RETRY_SECONDS if self.topics else 2.0)
                break
        results = {broker: task.result() for broker, task in tasks.items() if task.done()}
        if answers := {b: each for b, each in results.items() if isinstance(each, Metadata)}:
            return answers
        failures = [each for each in results.values() if isinstance(each, Exception)]
        failures.sort(key=lambda failure: not isinstance(failure, _REFUSALS))
        raise failures[0] if failures else errors.BrokerNotAvailableError("no broker is known")

    async def _metadata_of(self, broker: Address) -> Metadata | Exception:
        try:
            return Metadata.of(await self.connections.send(broker, self._request))
        except FAILURES as error:
            return error

    async def beginnings(self, partitions: Iterable[TopicPartition]) -> dict[TopicPartition, int]:
        return await self.offsets_at(dict.fromkeys(partitions, _EARLIEST))

    async def ends(
        self, partitions: Iterable[TopicPartition], committed: bool = True
    ) -> dict[TopicPartition, int]:
        """The last stable offsets; or the high-water marks, which are past open transactions."""
        asker = _LAST_STABLE if committed else _HIGH_WATER
        return await self.offsets_at(dict.fromkeys(partitions, _LATEST), asker)

    async def log_ends(self, partitions: Iterable[TopicPartition]) -> dict[TopicPartition, int]:
        """Past all that the leaders hold, also what followers have yet to copy."""
        latest = dict.fromkeys(partitions, _LATEST)
        try:
            return await self._list_offsets(latest, _LOG_END)
        except FAILURES:  # a leader has moved, or the service tells only consumers
            return await self.offsets_at(latest, _HIGH_WATER)

    async def offsets_at(
        self, times: Mapping[TopicPartition, int], asker: tuple[int, int] = _LAST_STABLE
    ) -> dict[TopicPartition, int]:
        """The first offset stamped at or after each time in milliseconds, or -1.

        Retries for up to `kafka.timeout` while leaders move.
        """
        deadline = time.monotonic() + self.timeout
        while True:
            try:
                return await self._list_offsets(times, asker)
            except FAILURES as error:
                if isinstance(error, _FINAL) or time.monotonic() > deadline:
                    raise
            await asyncio.sleep(RETRY_SECONDS)
            with suppress(*FAILURES):
                await self.refresh()

    async def _list_offsets(
        self, times: Mapping[TopicPartition, int], asker: tuple[int, int]
    ) -> dict[TopicPartition, int]:
        asks: dict[Address, dict[str, list[tuple[int, int]]]] = {}
        for partition, when in times.items():
            leader = self.leader(partition)
            if leader is None:
                raise errors.LeaderNotAvailableError(label(partition))
            topics = asks.setdefault(leader, {})
            topics.setdefault(partition.topic, []).append((partition.partition, when))
        offsets = {}
        for leader, topics in asks.items():
            request = OffsetRequest(*asker, list(topics.items()))
            try:
                response = await self.connections.send(leader, request)
            except FAILURES as error:
                raise errors.KafkaConnectionError(unreachable(leader, error)) from None
            for topic, answers in response.topics:
                for number, code, _, offset in answers:
                    if code:
                        raise errors.for_code(code)(label(TopicPartition(topic, number)))
                    offsets[TopicPartition(topic, number)] = offset
        return offsets


def label(partition: TopicPartition) -> str:
    return f"{partition.topic}[{partition.partition}]"


def unreachable(leader: Address, error: Exception) -> str:
    return f"no answer from the broker advertised at {leader[0]}:{leader[1]}: {describe(error)}"


def _some(brokers: list[Address]) -> list[Address]:
    return random.sample(brokers, min(len(brokers), _BROKERS_ASKED))
