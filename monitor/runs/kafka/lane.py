"""One audit and the partitions that feed it: all of them, or in a group those of one number."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import msgspec
from aiokafka import TopicPartition

from monitor.auction.messages import INSTRUCTIONS, TRADES, Lost, Message, Source
from monitor.audit.audit import Audit
from monitor.audit.settings import SECOND
from monitor.audit.share import Share
from monitor.errors import MonitorError
from monitor.runs.kafka.context import Context
from monitor.runs.kafka.pacing import horizon
from monitor.runs.kafka.read_times import ReadTimes
from monitor.runs.setup import new_audit
from monitor.state.checkpoint import Position
from monitor.streams.kafka.batch import RUN
from monitor.streams.kafka.cluster import label
from monitor.streams.kafka.cursor import ENDLESS, Bookmark, Cursor, Gap
from monitor.streams.kafka.topics import Partitions
from monitor.wire.decoder import Decoder

# Records between turns of the event loop: a few milliseconds' work.
UNBROKEN = 1000
# And those of one partition before the next has its turn, so that its books stay in the cache too.
_TURN = 8000


@dataclass
class Feed:
    cursor: Cursor
    source: Source
    decoder: Decoder
    present: bool = True  # false while the cluster does not list the partition
    read_times: ReadTimes = field(default_factory=lambda: ReadTimes(time.monotonic()))


class Lane:
    """Between awaits, the audit holds exactly the records before the cursors' positions."""

    def __init__(self, context: Context, audit: Audit, positions: list[Position]) -> None:
        self.audit = audit
        self.feeds: dict[TopicPartition, Feed] = {}
        self.findings = 0
        self.screen: Callable[[list[Message]], list[Message]] | None = None
        # Given a feed and its next records: how many may be audited, or None for now.
        self.admit: Callable[[Lane, Feed, list[Any]], int | None] | None = None
        self._context = context
        self._add(positions)
        context.status.audits.append(audit)

    @classmethod
    async def afresh(cls, context: Context, positions: list[Position]) -> "Lane":
        """With no checkpoint. If these are not the streams' first offsets, the past is unknown."""
        config = context.config
        late = [position for position in positions if position.offset > 0]
        if late and config.audit.book is None:
            settings = msgspec.structs.replace(config.audit, partial=True)
            config = msgspec.structs.replace(config, audit=settings)
        audit = await asyncio.to_thread(new_audit, config)
        if config.audit.book is not None:
            message = f"starting from the book in {config.audit.book}, as there is no checkpoint"
            context.log.event("book_used", message=message)
        if late:
            audit.join_late()
            first = late[0]
            message = f"reading starts at {first.topic}[{first.partition}]@{first.offset}"
            if config.audit.partial:
                message += ", so trades against earlier orders are unverified"
            context.log.event("joined_late", "warning", message=message)
        return cls(context, audit, positions)

    def close(self) -> None:
        self._context.status.audits.remove(self.audit)
        self._context.reader.cursors -= {feed.cursor for feed in self.feeds.values()}

    def keep_to_partitions(self, share: Share) -> None:
        """Call before the first `read`."""
        for partition in [p for p in self.feeds if p.partition % share.count != share.index]:
            self._context.reader.cursors.discard(self.feeds.pop(partition).cursor)
            del self.audit.sources[partition]
        self.audit.context.review_sources()

    def keep_to_symbols(self, share: Share) -> None:
        self.audit.keep_to(share)
        for feed in self.feeds.values():
            feed.decoder.share = share

    def positions(self) -> list[Position]:
        return [
            Position(
                topic,
                number,
                feed.source.carries,
                feed.cursor.position,
                *feed.cursor.bookmark,
                feed.decoder.state(),
            )
            for (topic, number), feed in self.feeds.items()
        ]

    def decoders(self) -> list[Decoder]:
        return [feed.decoder for feed in self.feeds.values()]

    def follow(self, partitions: Partitions) -> None:
        """Read these from now on. A new one starts at offset 0, so that a loss there is seen."""
        log, cursors = self._context.log, self._context.reader.cursors
        if new := {p: carries for p, carries in partitions.items() if p not in self.feeds}:
            self._add(positions_at(dict.fromkeys(new, 0), new))
        for partition in new:
            log.event("partition_added", message=f"now also reading {label(partition)}")
        for partition, feed in self.feeds.items():
            if partition in partitions:
                cursors.add(feed.cursor)
            elif feed.present:
                cursors.discard(feed.cursor)
                log.event("partition_gone", "warning", message=f"{label(partition)} is gone")
                # The others of its kind keep the clock running, so its silence needs a reason. And
                # if it comes back, only a batch read before can show that it is another log.
                if feed.source.carries in partitions.values() or not feed.cursor.position:
                    self.audit.suspect_loss(feed.source, feed.source.carries)
            feed.present = partition in partitions

    def tick(self) -> None:
        """Tell the audit of the time that every partition of a kind has spent at its end."""
        passed = []
        for clock, kind in enumerate((TRADES, INSTRUCTIONS)):
            feeds = (f for f in self.feeds.values() if f.present and f.source.carries & kind)
            savings = [feed.cursor.quiet for feed in feeds]
            seconds = min((quiet[clock] for quiet in savings), default=0.0)
            for quiet in savings:
                quiet[clock] -= seconds
            passed.append(int(seconds * SECOND))
        if any(passed):
            for feed in self.feeds.values():
                if messages := feed.decoder.rest(min(passed)):
                    self._audit(messages)
            if not any(decoder.is_holding_back() for decoder in self.decoders()):
                self.audit.tick(*passed)
            self.report()

    async def read(self) -> None:
        """Audit a turn of each partition that has records, then apply back-pressure."""
        unbroken, horizons = 0, self._pace()
        for feed in self.feeds.values():
            cursor, until = feed.cursor, horizons[feed.source.carries]
            end, most_waiting = cursor.position + _TURN, feed.source.waiting + UNBROKEN
            while cursor.ready and cursor.position < end and not (cursor.paused or cursor.ahead):
                if unbroken >= UNBROKEN:
                    await asyncio.sleep(0)
                    unbroken = 0
                if not (count := self._read_slice(feed, until)):
                    break
                unbroken += count
                if feed.source.waiting >= most_waiting:  # back-pressure must have its say
                    break
        feeds = self.feeds.values()
        held = self.audit.throttle({f.source for f in feeds if f.cursor.idle or not f.present})
        for feed in feeds:
            feed.cursor.paused = feed.source in held
        self._pace()  # so that the reader knows whether to wait
        self.report()

    def oldest_waiting(self) -> list[tuple[int, float]]:
        """What each partition carries, and how many seconds its oldest message has waited."""
        offsets, now = self.audit.oldest_waiting(), time.monotonic()
        return [
            (feed.source.carries, feed.read_times.age(offsets.get(feed.source), now))
            for feed in self.feeds.values()
        ]

    def pause(self) -> None:
        """Until the next `read`."""
        for feed in self.feeds.values():
            feed.cursor.paused = True

    def report(self) -> None:
        if findings := self.audit.drain():
            self.findings += len(findings)
            self._context.publisher.publish(findings)

    def _read_slice(self, feed: Feed, until: int) -> int:
        """Gives how many records that was."""
        cursor = feed.cursor
        size = RUN if self.admit is None else UNBROKEN  # each admission may cost a fetch
        limit = self._admit(feed, cursor.peek(size, until))
        cursor.unadmitted = limit is None
        if limit is None:
            return 0
        feed.read_times.note(cursor.position, time.monotonic())
        taken = cursor.take(limit, until)
        if isinstance(taken, Gap):
            feed.decoder.interrupt()
            count = 0
            messages: list[Message] = [Lost(feed.source, taken.offset, taken.reason, taken.detail)]
        else:
            count, messages = len(taken), feed.decoder.records(taken)
        del taken  # now, while they are still in the cache
        self._audit(messages)
        self.report()
        return count

    def _audit(self, messages: list[Message]) -> None:
        self.audit.feed(self.screen(messages) if self.screen else messages)

    def _admit(self, feed: Feed, upcoming: list[Any]) -> int | None:
        """How many of the partition's next records may be audited, or None for now."""
        cursor, delay = feed.cursor, feed.decoder.delay(upcoming)
        cursor.delay = "" if delay is None else delay.reason
        if delay is not None:
            if delay.is_mistake and cursor.stop != ENDLESS:  # a replay; `run` outlasts a mistake
                raise MonitorError(delay.reason)
            return None
        if self.admit is None:
            return len(upcoming)
        limit = self.admit(self, feed, upcoming)
        return None if limit is None else min(limit, len(upcoming))

    def _pace(self) -> dict[int, int]:
        """Hold back partitions that are ahead of their kind. Gives each kind's horizon."""
        kinds: dict[int, list[Cursor]] = {}
        for feed in self.feeds.values():
            own = kinds.setdefault(feed.source.carries, [])
            if feed.present:
                own.append(feed.cursor)
        horizons = {kind: horizon(cursors, UNBROKEN) for kind, cursors in kinds.items()}
        for feed in self.feeds.values():
            cursor = feed.cursor
            cursor.ahead = cursor.ready and cursor.next_stamp > horizons[feed.source.carries]
        return horizons

    def _add(self, positions: list[Position]) -> None:
        for position in positions:
            partition = TopicPartition(position.topic, position.partition)
            source = self.audit.source(position.topic, position.partition, position.carries)
            cursor = Cursor(
                partition, position.offset, bookmark=Bookmark(position.crc, position.timestamp)
            )
            decoder = self._context.new_decoder(source)
            if position.decoder:
                decoder.restore(position.decoder)
            self.feeds[partition] = Feed(cursor, source, decoder)
            self._context.reader.cursors.add(cursor)
        # Instructions first: a symbol spread over partitions is then noticed before it is judged.
        self.feeds = dict(sorted(self.feeds.items(), key=lambda i: i[1].source.carries == TRADES))


def positions_at(offsets: dict[TopicPartition, int], partitions: Partitions) -> list[Position]:
    return [
        Position(partition.topic, partition.partition, carries, offsets[partition])
        for partition, carries in partitions.items()
    ]
