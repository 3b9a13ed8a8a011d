"""One partition being read: what has been fetched, what has been handed over, and what is left."""

import time
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

from aiokafka import TopicPartition

from monitor.streams.kafka.batch import PIECE_BYTES, Batch, batches
from monitor.streams.kafka.compression import TooLargeError

ENDLESS = 1 << 63
DELETED = -1  # for the CRC of a batch that retention took unread: any batch there now is another


class Gap(NamedTuple):
    """Records from `offset` on cannot be had. Reading goes on at `resume`."""

    offset: int
    resume: int
    reason: str
    detail: str


class Bookmark(NamedTuple):
    """What lies before an offset. The offset alone means nothing once a log has been rewritten."""

    crc: int | None = None  # of the batch just before it
    timestamp: int | None = None  # the latest of any batch read, in milliseconds


class RewrittenError(Exception):
    """The partition no longer holds the batch that was last read from it."""


class Cursor:
    """Hands over each committed record in [position, stop) once and in order, or a `Gap`."""

    def __init__(
        self,
        partition: TopicPartition,
        position: int,
        stop: int = ENDLESS,
        bookmark: Bookmark | None = None,
    ) -> None:
        self.partition = partition
        self.stop = stop
        # Everything before `position` has been handed over. The next fetch starts at `fetched`.
        self.position = self.fetched = position
        self.bookmark = self.fetched_bookmark = bookmark or Bookmark()
        self.last_batch_bytes = 0
        # As last heard. Between the two lie open transactions, and whatever follows them.
        self.end = ENDLESS
        self.high_water = 0
        # Why it is not read.
        self.paused = False  # by back-pressure
        self.ahead = False  # waiting for other partitions to catch up in time
        self.unadmitted = False  # its next records wait for a schema, or a look at other partitions
        self.delay = ""  # why they have long waited for a schema
        self.trouble = ""  # why the last fetch failed
        self.troubled_since = 0.0
        self.obstacle = ""  # why a broker that answers cannot give what there may be
        self._obstacle_due = 0.0
        # Kept by the reader: the latest request, and in which term, and how long, offsets hold.
        self.request: object = None
        self.term: object = None
        self.trusted_until = 0.0
        # Seconds spent waiting at the end of the partition, for the audit's two clocks to draw on.
        self.quiet = [0.0, 0.0]
        self._latest_fetch = position
        self._last_stamp = 0
        self._queue: deque[Batch | Gap] = deque()
        self._opened: deque[Batch] = deque()  # those of `_records`
        self._records: list[Any] = []

    @property
    def ready(self) -> bool:
        return bool(self._records or self._queue)

    @property
    def hungry(self) -> bool:
        """At most one fetch is held ahead of the one being handed over."""
        return self.position >= self._latest_fetch or not self.ready

    @property
    def finished(self) -> bool:
        return self.position >= self.stop

    @property
    def drained(self) -> bool:
        """All that could be read at the last fetch has been handed over."""
        return (self.position >= self.end and not self.ready) or self.finished

    @property
    def idle(self) -> bool:
        """There is known to be nothing more to read at present."""
        return (self.drained and not (self.trouble or self.obstacle)) or self.finished

    @property
    def held(self) -> bool:
        return self.paused or self.ahead or self.unadmitted

    @property
    def blocked(self) -> bool:
        """The obstacle has lasted longer than is usual for its kind."""
        return bool(self.obstacle) and time.monotonic() >= self._obstacle_due

    @property
    def next_stamp(self) -> int:
        """About the next record's timestamp, in milliseconds."""
        if self._records:
            return int(self._records[0].timestamp)
        if not self._queue:
            return self._last_stamp
        return self._queue[0].timestamp if isinstance(self._queue[0], Batch) else 0

    @property
    def readable(self) -> int:
        return 0 if self.end == ENDLESS else max(self.end - self.position, 0)

    @property
    def lag(self) -> int:
        return max(self.high_water - self.position, self.readable)

    def obstruct(self, obstacle: str, usual_seconds: float) -> None:
        if obstacle != self.obstacle:
            self.obstacle, self._obstacle_due = obstacle, time.monotonic() + usual_seconds

    def receive(
        self, data: bytes, aborted: Iterable[tuple[int, int]], overlaps: bool = False
    ) -> None:
        """Take in one fetch. `aborted` has each aborted transaction's producer and start.

        A fetch that `overlaps` began one offset early, and may raise `RewrittenError`.
        """
        remaining = iter(batches(data))
        self._latest_fetch = self.fetched
        upcoming = sorted(aborted, key=lambda transaction: transaction[1], reverse=True)
        aborting: set[int] = set()
        new: list[Batch] = []
        damaged = None
        for batch in remaining:
            if self.fetched >= self.stop:
                break
            if overlaps and batch.first < self.fetched and not batch.is_compacted:
                if batch.crc != self.fetched_bookmark.crc:
                    raise RewrittenError
                overlaps = False
            if not batch.is_intact():
                damaged = batch
                break
            # Markers count even in a batch that was read before: `aborted` covers it too.
            while upcoming and upcoming[-1][1] < batch.after:
                aborting.add(upcoming.pop()[0])
            is_aborted = batch.producer in aborting and batch.is_transactional
            if is_aborted and batch.is_control and batch.is_abort_marker():
                aborting.discard(batch.producer)
            if batch.after > self.fetched:
                if not (is_aborted or batch.is_control):
                    self._queue.append(batch)
                self.fetched = batch.after
                new.append(batch)
        if new:
            self.fetched_bookmark = _past(self.fetched_bookmark, new)
            self.last_batch_bytes = len(new[-1].data)
        if damaged is not None:
            self._skip_damaged(damaged, next(remaining, None))
        self._settle()

    def skip(self, resume: int, reason: str, detail: str, crc: int | None = None) -> None:
        self._queue.append(Gap(self.fetched, resume, reason, detail))
        self._latest_fetch = self.fetched = resume
        self.fetched_bookmark = self.fetched_bookmark._replace(crc=crc)

    def peek(self, limit: int, horizon: int = ENDLESS) -> list[Any]:
        """The records that `take` would give. No batch is begun that is stamped past `horizon`."""
        records, queue, size = self._records, self._queue, 0
        while queue and len(records) < limit and size < PIECE_BYTES:
            batch = queue[0]
            if isinstance(batch, Gap) or batch.timestamp > horizon:
                break
            if records and len(records) + batch.next_run > limit:
                break  # those left over would have gone from the cache before their turn
            size += self._open(batch)
        return records[:limit]

    def take(self, limit: int, horizon: int = ENDLESS) -> list[Any] | Gap:
        """Up to `limit` records, each with an offset, timestamp, key, value and headers."""
        taken: list[Any] | Gap
        taken = records = self.peek(limit, horizon)
        if records:
            del self._records[:limit]
            self.position, self._last_stamp = records[-1].offset + 1, records[-1].timestamp
            passed = []
            while self._opened[0].after < self.position:
                passed.append(self._opened.popleft())
            self.bookmark = _past(self.bookmark, [*passed, self._opened[0]])
        elif self._queue and isinstance(gap := self._queue[0], Gap):
            self._queue.popleft()
            self.position, taken = min(gap.resume, self.stop), gap
            self.bookmark = self.bookmark._replace(crc=None)
        if not self._records:
            self._opened.clear()
        self._settle()
        return taken

    def _open(self, batch: Batch) -> int:
        """Move the first queued batch to `_records`. Returns the bytes that were unpacked."""
        self._queue.popleft()
        try:
            records, size, rest = batch.unpack()
            if records and not batch.first <= records[-1].offset < batch.after:
                raise ValueError("its records lie outside it")
        except ValueError as error:
            reason = "limit_exceeded" if isinstance(error, TooLargeError) else "malformed"
            first = self._records[-1].offset + 1 if self._records else self.position
            while (
                self._queue
                and isinstance(own := self._queue[0], Batch)
                and own.first == batch.first
            ):
                self._queue.popleft()
            detail = f"the batch of offsets {batch.first} to {batch.after - 1} is skipped: {error}"
            self._queue.appendleft(Gap(first, batch.after, reason, detail))
            return 0
        if rest:
            self._queue.extendleft(reversed(rest))
        # Batches come whole, so the first and the last can reach outside the range.
        if records and (records[0].offset < self.position or records[-1].offset >= self.stop):
            records = [record for record in records if self.position <= record.offset < self.stop]
        self._records += records
        self._opened.append(batch)
        return size

    def _skip_damaged(self, batch: Batch, following: Batch | None) -> None:
        # Its count of records is in doubt too: the next batch's own offset bounds the gap.
        resume = following.first if following else min(batch.after, self.end)
        self.skip(max(resume, self.fetched + 1), "malformed", "a record batch fails its checksum")

    def _settle(self) -> None:
        """Offsets jump over transaction markers, aborted records and compacted ones."""
        if not self.ready:
            self.position, self.bookmark = min(self.fetched, self.stop), self.fetched_bookmark
            if self.fetched > self.stop:
                self.bookmark = self.bookmark._replace(crc=None)


def _past(bookmark: Bookmark, read: list[Batch]) -> Bookmark:
    return Bookmark(read[-1].crc, max(bookmark.timestamp or 0, *(b.max_timestamp for b in read)))
