"""Keeps cursors filled: one long poll at a time to each broker, committed records only.

`AIOKafkaConsumer` would cost three times as much for each record, and its metadata requests create
missing topics.
"""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import suppress
from typing import Any

from aiokafka import TopicPartition, errors

from monitor.streams.kafka.client import FAILURES, cancel, in_background
from monitor.streams.kafka.cluster import RETRY_SECONDS, Cluster, label, unreachable
from monitor.streams.kafka.cursor import Cursor, Gap, RewrittenError
from monitor.streams.kafka.fetch import (
    Answer,
    Ask,
    FetchRequest,
    accept,
    error_name,
    fail,
    relocate,
)
from monitor.streams.kafka.metadata import Address
from monitor.streams.kafka.replication import Replication

_MIN_FETCH_BYTES, _MAX_FETCH_BYTES = 16 << 10, 8 << 20
# A paused cursor may be wanted again soon, and cannot join a poll that is under way.
_SHORT_POLL_SECONDS = 0.05
# A fetch costs us and the broker as much as hundreds of records do, so those of a busy topic are
# left to gather for this long. A reader that is behind does not wait.
_GATHER_SECONDS = 0.005
_BLIP_SECONDS = 1.0
# Brokers measure a quota over 11 s. What does not pass in three such spans never will.
_STARVED_SECONDS = 33.0


class Reader:
    """Failures are retried for ever and shown in `trouble`: what to do is up to the caller."""

    def __init__(self, cluster: Cluster, poll_seconds: float = 0.1) -> None:
        self.cursors: set[Cursor] = set()
        self.forbidden: set[str] = set()  # topics that a broker has refused to let us read
        self.replication = Replication(cluster)
        self.last_fetch = 0.0  # when a fetch last succeeded, in seconds since the epoch
        self.throttles = 0
        self._cluster = cluster
        self._poll_seconds = poll_seconds
        self._fetch_bytes: dict[Address, int] = {}
        self._sent_at: dict[Address, float] = {}
        self._fetching: dict[Address | None, asyncio.Task[None]] = {}
        self._answered = asyncio.Event()
        self._crash: BaseException | None = None

    async def poll(self) -> None:
        """Let fetches proceed; if no cursor has records, wait a little for an answer."""
        self._launch()
        if any(cursor.ready and not cursor.held for cursor in self.cursors):
            await asyncio.sleep(0)
        else:
            self._answered.clear()
            alarm = asyncio.get_running_loop().call_later(RETRY_SECONDS, self._answered.set)
            await self._answered.wait()
            alarm.cancel()
        if self._crash is not None:
            raise self._crash

    def wake(self) -> None:
        """End the wait in `poll`, because a held cursor can go on."""
        self._answered.set()

    def trouble(self) -> str:
        """Why some partition's fetches have failed for more than a moment, if any's have."""
        since = time.monotonic() - _BLIP_SECONDS
        stuck = (c.trouble for c in self._wanted() if c.trouble and c.troubled_since <= since)
        return min(stuck, default="")

    def obstacle(self) -> str:
        """What has long kept a broker that answers from giving records, or us from using them."""
        delays = [cursor.delay for cursor in self.cursors if cursor.delay]
        return min(delays or (c.obstacle for c in self._wanted() if c.blocked), default="")

    def is_waiting_it_out(self) -> bool:
        """Some partition is behind an obstacle that may still pass, such as a quota."""
        return any(c.obstacle and not (c.blocked or c.trouble) for c in self._wanted())

    async def close(self) -> None:
        self.cursors.clear()
        await cancel(*self._fetching.values())
        self._cluster.connections.close(self)

    def _wanted(self) -> list[Cursor]:
        return [cursor for cursor in self.cursors if not (cursor.held or cursor.finished)]

    def _launch(self) -> None:
        wanted: dict[Address | None, list[Cursor]] = {}
        for cursor in self.cursors:
            if cursor.fetched < cursor.stop:
                leader = self._cluster.leader(cursor.partition)
                if leader not in self._fetching:
                    wanted.setdefault(leader, []).append(cursor)
        for leader, cursors in wanted.items():
            active = [cursor for cursor in cursors if not cursor.held]
            # All or none: a long poll for the quiet partitions would hold up the busy ones.
            if active and all(cursor.hungry for cursor in active):
                wait = self._poll_seconds
                if len(active) < len(cursors):
                    wait = min(wait, _SHORT_POLL_SECONDS)
                self._fetching[leader] = in_background(self._turn(leader, active, wait))

    async def _turn(self, leader: Address | None, cursors: list[Cursor], wait: float) -> None:
        try:
            if leader is None:
                for cursor in cursors:
                    fail(cursor, f"{label(cursor.partition)} is gone or has no leader")
            else:
                await self._fetch(leader, cursors, wait)
            if any(cursor.trouble for cursor in cursors):
                # A failure is answered at once, so it must not spin; nor slow other partitions.
                if not any(cursor.ready for cursor in cursors):
                    await asyncio.sleep(RETRY_SECONDS)
                with suppress(*FAILURES):
                    await self._cluster.refresh()
        except Exception as error:
            self._crash = error
        finally:
            del self._fetching[leader]
            self._answered.set()
        if self._crash is None:
            self._launch()

    async def _fetch(self, leader: Address, cursors: list[Cursor], wait: float) -> None:
        sent = time.monotonic()  # before the rest, which is time at the partitions' ends too
        rest = self._sent_at.get(leader, 0.0) + _GATHER_SECONDS - sent
        if rest > 0 and all(cursor.fetched >= cursor.end for cursor in cursors):
            await asyncio.sleep(rest)
        self._sent_at[leader] = time.monotonic()
        asks = [Ask.of(cursor, self._cluster.state(cursor.partition)) for cursor in cursors]
        size = self._fetch_bytes.get(leader, _MAX_FETCH_BYTES)
        request = FetchRequest(asks, wait, size)
        for cursor in cursors:
            cursor.request = request
        try:
            response = await self._cluster.connections.send(leader, request, line=self)
            code = getattr(response, "error_code", 0)
            trouble = f"cannot fetch: {error_name(code)}" if code else ""
        except FAILURES as error:
            trouble = unreachable(leader, error)
        # After an election, the new leader may have been asked while the old one kept us waiting.
        asks = [ask for ask in asks if ask.cursor.request is request]
        if trouble:
            for ask in asks:
                fail(ask.cursor, trouble)
        elif response.throttle_time_ms and not response.topics:
            self._fetch_bytes[leader] = max(size // 4, _MIN_FETCH_BYTES)
            await self._wait_out_quota(leader, asks)
        else:
            self._fetch_bytes[leader] = min(size + size // 4, _MAX_FETCH_BYTES)
            await self._take_in(request, response, sent, wait)

    async def _wait_out_quota(self, leader: Address, asks: list[Ask]) -> None:
        """A fetch that would pass the quota comes back empty, so a smaller one may get through."""
        self.throttles += 1
        for cursor, *_ in asks:
            cursor.trouble = ""
            if not cursor.obstacle:
                obstacle = (
                    f"a quota lets no batch of {label(cursor.partition)} through; raise "
                    "consumer_byte_rate to well over a tenth of the largest batch"
                )
                cursor.obstruct(obstacle, _STARVED_SECONDS)
        began = time.monotonic()
        await self._cluster.connections.unmuted(leader, self)
        for cursor, _, overlaps in asks:
            if not overlaps:  # or reading the last batch again could use up each allowance
                cursor.trusted_until += time.monotonic() - began

    async def _take_in(
        self, request: FetchRequest, response: Any, sent: float, wait: float
    ) -> None:
        # Longer than the poll means that we or the network were slow, not that it was quiet.
        waited = min(time.monotonic() - sent, wait)
        lost: list[tuple[Ask, Answer]] = []
        for ask, answer in request.answers(response):
            if ask.cursor.request is not request:
                continue
            if answer.error_code == errors.OffsetOutOfRangeError.errno:
                lost.append((ask, answer))
            elif answer.error_code:
                self._refused(ask.cursor, answer.error_code)
            else:
                try:
                    self._accept(ask, answer, sent, waited)
                except RewrittenError:
                    lost.append((ask, answer))
                else:
                    # A log that is shorter by just one offset answers an overlap with no error.
                    if not answer.data and ask.cursor.fetched > answer.high_water:
                        lost.append((ask, answer))
        for ask, answer in lost:
            await relocate(self._cluster, ask, answer, request)

    def _refused(self, cursor: Cursor, code: int) -> None:
        if code == errors.TopicAuthorizationFailedError.errno:
            self.forbidden.add(cursor.partition.topic)
        fail(cursor, f"cannot read {label(cursor.partition)}: {error_name(code)}")

    def _accept(self, ask: Ask, answer: Answer, sent: float, waited: float) -> None:
        cursor = ask.cursor
        was_drained = not cursor.ready
        accept(ask, answer, sent, self._cluster.timeout)
        self.last_fetch = time.time()
        if shortage := self.replication.shortage(cursor.partition):
            cursor.obstruct(shortage, 0)
        if was_drained and cursor.fetched == answer.end and not (cursor.obstacle or cursor.trouble):
            # Capped, so that one partition cannot save up time while another is out of reach.
            cursor.quiet = [min(saved + waited, 2 * self._poll_seconds) for saved in cursor.quiet]


async def read_range(
    cluster: Cluster, partition: TopicPartition, start: int, stop: int
) -> AsyncGenerator[list[Any]]:
    """The committed records that are still in [start, stop). Raises `KafkaError` if stuck."""
    cursor = Cursor(partition, start, stop)
    reader = Reader(cluster)
    reader.cursors.add(cursor)
    try:
        moved, deadline = start, time.monotonic() + cluster.timeout
        while not cursor.finished:
            await reader.poll()
            if not isinstance(records := cursor.take(1000), Gap) and records:
                yield records
            if cursor.position != moved or reader.is_waiting_it_out():
                moved, deadline = cursor.position, time.monotonic() + cluster.timeout
            elif time.monotonic() > deadline:
                cause = cursor.trouble or cursor.obstacle
                raise errors.KafkaError(cause or f"{label(partition)} gives no records")
    finally:
        await reader.close()
