"""Keeps cursors filled: one long poll at a time to each broker, committed records only."""

import asyncio
import random
import time
from collections.abc import AsyncGenerator
from contextlib import suppress
from typing import Any

from aiokafka import TopicPartition, errors
from aiokafka.protocol.fetch import FetchRequest

from monitor.streams.kafka.client import FAILURES, cancel, describe, in_background
from monitor.streams.kafka.cluster import (
    READ_COMMITTED,
    RETRY_SECONDS,
    Address,
    Cluster,
    label,
    unreachable,
)
from monitor.streams.kafka.cursor import Cursor, Gap

# A broker sends the first batch of a fetch whatever its size, so neither limits a record.
_PARTITION_BYTES = 1 << 20
_FETCH_BYTES = 8 << 20
# A paused cursor may be wanted again soon, and cannot join a poll that is under way.
_SHORT_POLL_SECONDS = 0.05
_BLIP_SECONDS = 1.0


class _LeaderFetch(FetchRequest):
    """From version 11 a former leader answers too, with an end that may be stale."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        vars(self)["_CLASSES"] = [each for each in self._CLASSES if each.API_VERSION <= 10]


class Reader:
    """Failures are retried for ever and shown in `trouble`: what to do is up to the caller."""

    def __init__(self, cluster: Cluster, poll_seconds: float = 0.1) -> None:
        self.cursors: set[Cursor] = set()
        self.forbidden: set[str] = set()  # topics that a broker has refused to let us read
        self._cluster = cluster
        self._poll_seconds = poll_seconds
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

    def trouble(self, longer_than: float = _BLIP_SECONDS) -> str:
        """Why some partition has not been readable for that many seconds, if any has not."""
        since = time.monotonic() - longer_than
        stuck = (c.trouble for c in self.cursors if c.trouble and c.troubled_since <= since)
        return min(stuck, default="")

    async def close(self) -> None:
        self.cursors.clear()
        await cancel(*self._fetching.values())
        self._cluster.hang_up(self)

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
                    _fail(cursor, f"{label(cursor.partition)} is gone or has no leader")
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
        random.shuffle(cursors)  # the broker fills its answer in the order of the request
        topics: dict[str, dict[int, Cursor]] = {}
        for cursor in cursors:
            topics.setdefault(cursor.partition.topic, {})[cursor.partition.partition] = cursor
        asks = [
            (topic, [(number, cursor.fetched, _PARTITION_BYTES) for number, cursor in own.items()])
            for topic, own in topics.items()
        ]
        request = _LeaderFetch(int(wait * 1000), 1, _FETCH_BYTES, READ_COMMITTED, asks)
        sent = time.monotonic()
        try:
            response = await self._cluster.send(leader, request, line=self)
        except FAILURES as error:
            for cursor in cursors:
                _fail(cursor, unreachable(leader, error))
            return
        # Longer than the poll means that we or the network were slow, not that it was quiet.
        waited = min(time.monotonic() - sent, wait)
        for cursor in cursors if getattr(response, "error_code", 0) else ():
            _fail(cursor, f"cannot fetch: {errors.for_code(response.error_code).__name__}")
        out_of_range = []
        for topic, answers in response.topics:
            for number, code, high_water, end, *more in answers:
                cursor = topics[topic][number]
                if code == errors.OffsetOutOfRangeError.errno:
                    out_of_range.append(cursor)
                elif code:
                    if code == errors.TopicAuthorizationFailedError.errno:
                        self.forbidden.add(topic)
                    cause = errors.for_code(code).__name__
                    _fail(cursor, f"cannot read {label(cursor.partition)}: {cause}")
                else:
                    aborted = more[1] if response.API_VERSION >= 5 else more[0]
                    data = more[-1] or b""
                    # Committed records may be waiting behind an open transaction: that is lag.
                    quiet = 0.0 if end < high_water and not data else waited
                    self._accept(cursor, end, data, aborted or (), quiet)
        for cursor in out_of_range:
            await self._find_again(cursor)

    def _accept(self, cursor: Cursor, end: int, data: bytes, aborted: Any, waited: float) -> None:
        was_drained = not cursor.ready
        cursor.end = end
        if data:
            try:
                cursor.receive(data, aborted)
            except errors.CorruptRecordException as error:
                return _fail(cursor, f"cannot read {label(cursor.partition)}: {error}")
        cursor.trouble = ""
        if was_drained and cursor.fetched == end:
            # Capped, so that one partition cannot save up time while another is out of reach.
            cursor.quiet = [min(saved + waited, 2 * self._poll_seconds) for saved in cursor.quiet]
        return None

    async def _find_again(self, cursor: Cursor) -> None:
        partition, wanted = cursor.partition, cursor.fetched
        try:
            begin = (await self._cluster.beginnings([partition]))[partition]
            end = (await self._cluster.ends([partition]))[partition]
        except FAILURES as error:
            return _fail(cursor, f"cannot read {label(partition)}: {describe(error)}")
        if wanted < begin:
            detail = f"offsets {wanted} to {begin - 1} were deleted before they were read"
            cursor.skip(begin, "offsets_lost", detail)
        else:
            # It may have grown past `wanted` again since the broker said so.
            # What is there now may repeat or contradict what was audited, so none of it is.
            detail = (
                f"the partition ended before offset {wanted}: it was truncated or "
                "created anew, and reading goes on from its end"
            )
            cursor.skip(end, "offsets_lost", detail)
        return None


def _fail(cursor: Cursor, trouble: str) -> None:
    if not cursor.trouble:
        cursor.troubled_since = time.monotonic()
    cursor.trouble = trouble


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
            if cursor.position != moved:
                moved, deadline = cursor.position, time.monotonic() + cluster.timeout
            elif time.monotonic() > deadline:
                raise errors.KafkaError(cursor.trouble or f"{label(partition)} gives no records")
    finally:
        await reader.close()
