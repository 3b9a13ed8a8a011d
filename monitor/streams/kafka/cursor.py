"""One partition being read: what has been fetched, what has been handed over, and what is left."""

from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

from aiokafka import TopicPartition
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.memory_records import MemoryRecords

ENDLESS = 1 << 63


class Gap(NamedTuple):
    """Records from `offset` on cannot be had. Reading goes on at `resume`."""

    offset: int
    resume: int
    reason: str
    detail: str


class Cursor:
    """Hands over each committed record in [position, stop) once and in order, or a `Gap`."""

    def __init__(self, partition: TopicPartition, position: int, stop: int = ENDLESS) -> None:
        self.partition = partition
        self.position = position  # everything before it has been handed over
        self.stop = stop
        self.fetched = position  # where the next fetch starts
        self.end = ENDLESS  # the last stable offset, as last heard
        self.paused = False  # by back-pressure
        self.ahead = False  # waiting for other partitions to catch up in time
        self.trouble = ""  # why the last fetch failed
        self.troubled_since = 0.0
        # Seconds spent waiting at the end of the partition, for the audit's two clocks to draw on.
        self.quiet = [0.0, 0.0]
        self._latest_fetch = position
        self._last_stamp = 0
        self._queue: deque[Any] = deque()  # batches, still compressed, and gaps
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
    def idle(self) -> bool:
        """There is known to be nothing more to read at present."""
        caught_up = self.position >= self.end and not (self.ready or self.trouble)
        return caught_up or self.finished

    @property
    def held(self) -> bool:
        return self.paused or self.ahead

    @property
    def next_stamp(self) -> int:
        """About the next record's timestamp, in milliseconds."""
        if self._records:
            return int(self._records[0].timestamp or 0)
        return _stamp(self._queue[0]) if self._queue else self._last_stamp

    @property
    def lag(self) -> int:
        return 0 if self.end == ENDLESS else max(self.end - self.position, 0)

    def receive(self, data: bytes, aborted: Iterable[tuple[int, int]]) -> None:
        """Take in one fetch. `aborted` has each aborted transaction's producer and start."""
        self._latest_fetch = self.fetched
        upcoming = sorted(aborted, key=lambda transaction: transaction[1], reverse=True)
        aborting: set[int] = set()
        batches = MemoryRecords(data)
        while self.fetched < self.stop and batches.has_next():
            batch: Any = batches.next_batch()
            after = batch.next_offset
            if not batch.validate_crc():
                # Its count of records is in doubt too: the next batch's own offset bounds the gap.
                following: Any = batches.next_batch() if batches.has_next() else None
                resume = getattr(following, "base_offset", min(after, self.end))
                resume = max(resume, self.fetched + 1)
                self.skip(resume, "malformed", "a record batch fails its checksum")
                break
            if after <= self.fetched:
                continue
            while upcoming and upcoming[-1][1] < after:
                aborting.add(upcoming.pop()[0])
            if batch.is_control_batch:
                if aborting and any(ControlRecord.parse(r.key) == ABORT_MARKER for r in batch):
                    aborting.discard(batch.producer_id)
            elif not (aborting and batch.is_transactional and batch.producer_id in aborting):
                self._queue.append(batch)
            self.fetched = after
        self._settle()

    def skip(self, resume: int, reason: str, detail: str) -> None:
        self._queue.append(Gap(self.fetched, resume, reason, detail))
        self._latest_fetch = self.fetched = resume

    def take(self, limit: int, horizon: int = ENDLESS) -> list[Any] | Gap:
        """Up to `limit` records, each with an offset, timestamp, key, value and headers.

        No batch is begun whose timestamp is past `horizon`.
        """
        records, queue = self._records, self._queue
        while queue and len(records) < limit and type(queue[0]) is not Gap:
            if horizon < ENDLESS and _stamp(queue[0]) > horizon:
                break
            batch = queue.popleft()
            try:
                records += list(batch)
            except MemoryError:
                raise
            except Exception as error:  # each codec's library has errors of its own
                first = records[-1].offset + 1 if records else self.position
                detail = f"a record batch cannot be unpacked: {error}"
                queue.appendleft(Gap(first, batch.next_offset, "malformed", detail))
        # Batches come whole, so the first and the last can reach outside the range.
        if records and (records[0].offset < self.position or records[-1].offset >= self.stop):
            records = [record for record in records if self.position <= record.offset < self.stop]
        taken: list[Any] | Gap = records[:limit]
        self._records = records[limit:]
        if records:
            last = records[min(limit, len(records)) - 1]
            self.position, self._last_stamp = last.offset + 1, last.timestamp or 0
        elif queue and type(queue[0]) is Gap:
            taken = gap = queue.popleft()
            self.position = min(gap.resume, self.stop)
        self._settle()
        return taken

    def _settle(self) -> None:
        """Offsets jump over transaction markers, aborted records and compacted ones."""
        if not self.ready:
            self.position = min(self.fetched, self.stop)


def _stamp(batch: Any) -> int:
    """Zero for a gap, or a batch in a format from before Kafka 0.11."""
    if not hasattr(batch, "first_timestamp"):
        return 0
    is_log_append_time = batch.timestamp_type
    return int(batch.max_timestamp if is_log_append_time else batch.first_timestamp)
