"""Keeps a group from auditing trades whose symbol has others in another replica's partition.

Replicas tell each other their symbols, but the news comes too late: one trade read without the one
before it is enough for a divergence. So before a replica audits trades that may be keyed by
something other than their symbol, it reads the other partitions around the same time for itself.
A trade is judged when its instruction is there too, so while such trades wait, it looks again
before it audits instructions. Each record is read at most once that way, and well-keyed topics soon
give no more cause.
"""

import asyncio
import time
from contextlib import aclosing
from typing import Any

from aiokafka import TopicPartition

from monitor.auction.messages import TRADES, Source
from monitor.runs.kafka.context import Context
from monitor.runs.kafka.lane import Feed, Lane
from monitor.runs.kafka.symbol_partitions import SymbolPartitions
from monitor.streams.kafka.client import FAILURES, cancel, describe, in_background
from monitor.streams.kafka.cluster import RETRY_SECONDS
from monitor.streams.kafka.reader import read_range

_RECORDS_EITHER_SIDE = 2000
_SETTLE_SECONDS = 1.0  # a producer's batches for other partitions may still be on their way
_UNKEYED_RECORDS = 2000  # of each partition: records without a key give no later sign


class CrossCheck:
    def __init__(self, context: Context, symbols: SymbolPartitions) -> None:
        self.trouble = ""
        self._context = context
        self._symbols = symbols
        self._keys: set[int] = set()
        self._unkeyed: dict[TopicPartition, int] = {}
        self._looking: dict[TopicPartition, tuple[asyncio.Task[None], int]] = {}
        self._read: dict[TopicPartition, range] = {}
        # For each partition of trades that gave cause: where they end, and when the last began.
        self._doubted: dict[TopicPartition, tuple[int, int]] = {}
        self._one_at_a_time = asyncio.Lock()

    def guard(self, lane: Lane) -> None:
        """Trades that wait in its checkpoint may have given its former owner cause."""
        lane.admit = self._admit
        for partition, feed in lane.feeds.items():
            if feed.source.carries & TRADES:
                cursor = feed.cursor
                self._doubted[partition] = (cursor.position, cursor.bookmark.timestamp or 0)

    async def forget(self, number: int | None = None) -> None:
        """Drop the looks for a partition number that is no longer ours, or for all."""
        own = [partition for partition in self._looking if number in (None, partition.partition)]
        await cancel(*(self._looking.pop(partition)[0] for partition in own))
        self.trouble = ""

    def _admit(self, lane: Lane, feed: Feed, records: list[Any]) -> int | None:
        """How many of the feed's next records may be audited, or None to ask again later."""
        partition = feed.cursor.partition
        if partition in self._looking:
            task, count = self._looking[partition]
            if not task.done():
                return None
            del self._looking[partition]
            return count
        if not records:
            return 0
        if feed.source.carries & TRADES and self._gives_cause(partition, records):
            timestamp = records[0].timestamp
            self._doubted[partition] = (records[-1].offset + 1, timestamp)
            age = time.time() - records[-1].timestamp / 1000
            pause = min(_SETTLE_SECONDS, max(0.0, _SETTLE_SECONDS - age))
            look = self._look(partition.partition, timestamp, pause, goes_on=True)
        elif feed.source.carries != TRADES and (moments := self._still_doubted(lane)):
            look = self._look(partition.partition, max(moments), 0.0, goes_on=False)
        else:
            return len(records)
        self._looking[partition] = (in_background(look), len(records))
        return None

    def _still_doubted(self, lane: Lane) -> list[int]:
        """The times of the lane's trades that gave cause and are not judged yet."""
        doubted = [partition for partition in lane.feeds if partition in self._doubted]
        oldest = lane.audit.oldest_waiting() if doubted else {}
        for partition in doubted:
            feed = lane.feeds[partition]
            if oldest.get(feed.source, feed.cursor.position) >= self._doubted[partition][0]:
                del self._doubted[partition]
        return [self._doubted[partition][1] for partition in doubted if partition in self._doubted]

    def _gives_cause(self, partition: TopicPartition, records: list[Any]) -> bool:
        if self._symbols.any_split:
            return True
        keys = {hash(record.key) for record in records if record.key is not None}
        if not keys:
            before = self._unkeyed.get(partition, 0)
            self._unkeyed[partition] = before + len(records)
            return before < _UNKEYED_RECORDS
        # More keys than symbols, and no symbol split: keys do not choose partitions here.
        if keys <= self._keys or len(self._keys) > self._context.config.audit.max_symbols:
            return False
        self._keys |= keys
        return True

    async def _look(self, number: int, timestamp: int, pause: float, *, goes_on: bool) -> None:
        await asyncio.sleep(pause)
        async with self._one_at_a_time:
            while True:
                try:
                    await self._read_around(number, max(timestamp, 0), goes_on)
                    break
                except FAILURES as error:
                    self.trouble = (
                        f"cannot compare partition {number} with others: {describe(error)}"
                    )
                await asyncio.sleep(RETRY_SECONDS)
            self.trouble = ""
        self._context.reader.wake()

    async def _read_around(self, number: int, timestamp: int, goes_on: bool) -> None:
        """With `goes_on` it reads on from the last look, as many records may have one time."""
        cluster = self._context.cluster
        partitions = self._context.topics.partitions(cluster)
        others = [partition for partition in partitions if partition.partition != number]
        ends = await cluster.ends(others)
        grown = [p for p in others if ends[p] and self._read.get(p, range(0)).stop != ends[p]]
        found = await cluster.offsets_at(dict.fromkeys(grown, timestamp))
        for partition in grown:
            middle = ends[partition] if found[partition] < 0 else found[partition]
            start, read = max(middle - _RECORDS_EITHER_SIDE, 0), self._read.get(partition, range(0))
            first = start
            if read.start <= start <= read.stop <= ends[partition]:
                first, start = read.start, read.stop
            reach = (max(middle, start) if goes_on else middle) + _RECORDS_EITHER_SIDE
            stop = max(start, min(reach, ends[partition]))
            decoder = self._context.new_decoder(Source(*partition, partitions[partition]))
            async with aclosing(read_range(cluster, partition, start, stop)) as slices:
                async for records in slices:
                    while (delay := decoder.delay(records)) is not None:
                        self.trouble = delay.reason
                        await asyncio.sleep(RETRY_SECONDS)
                    self._symbols.announce(partition.partition, decoder.records(records))
            self._read[partition] = range(first, stop)
