"""One fetch from one leader: the request, and what its answer means for each cursor.

An offset is trusted only within one leader's term over one topic. After a restart, a failure or an
election, the fetch starts one offset early, and the batch there must be the one that was last read.
That shows a truncated log and a recreated topic alike. Brokers before Kafka 3.1 do not check which
topic of a name is meant, so there any pause between two fetches calls for the same.
"""

import random
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.protocol.api import Request
from aiokafka.protocol.fetch import FetchRequest_v5, FetchRequest_v10

from monitor.streams.kafka.client import FAILURES, describe
from monitor.streams.kafka.cluster import READ_COMMITTED, Cluster, label
from monitor.streams.kafka.cursor import DELETED, Cursor
from monitor.streams.kafka.metadata import PartitionState
from monitor.streams.kafka.protocol import FETCH, NO_TOPIC_ID, FetchRequestV13

# A broker sends the first batch of a fetch whatever its size, so this limits no record.
_PARTITION_BYTES = 1 << 20
_PAUSE_SECONDS = 0.5
_NEWER_ERRORS = {
    74: "FencedLeaderEpoch",
    75: "UnknownLeaderEpoch",
    78: "OffsetNotAvailable",
    100: "UnknownTopicId",
    103: "InconsistentTopicId",
}


class Ask(NamedTuple):
    cursor: Cursor
    state: PartitionState
    overlaps: bool

    @classmethod
    def of(cls, cursor: Cursor, state: PartitionState) -> "Ask":
        is_trusted = cursor.term == state.term and time.monotonic() < cursor.trusted_until
        return cls(cursor, state, not is_trusted and cursor.fetched_bookmark.crc is not None)

    def trust(self, is_by_topic_id: bool, since: float) -> None:
        self.cursor.term = self.state.term
        self.cursor.trusted_until = float("inf") if is_by_topic_id else since + _PAUSE_SECONDS


class Answer(NamedTuple):
    """A fetch's answer for one partition."""

    error_code: int
    high_water: int
    end: int  # the last stable offset
    aborted: list[tuple[int, int]]
    data: bytes
    is_by_topic_id: bool


class FetchRequest(Request[FetchRequest_v5 | FetchRequest_v10 | FetchRequestV13]):
    """Committed records, with no session. A broker refuses it in any other leader epoch."""

    API_KEY = FETCH

    def __init__(self, asks: list[Ask], wait: float, max_bytes: int) -> None:
        self._asks = random.sample(asks, len(asks))  # the broker fills its answer in this order
        self._topics: dict[str | bytes, dict[int, Ask]] = {}
        self._limits = (int(wait * 1000), 1, max_bytes)

    def prepare(self, versions: dict[int, tuple[int, int]]) -> Any:
        if FETCH in versions and any(ask.state.topic_id == NO_TOPIC_ID for ask in self._asks):
            oldest, newest = versions[FETCH]
            versions = {FETCH: (oldest, min(newest, FetchRequest_v10.API_VERSION))}
        return super().prepare(versions)

    def build(self, request_struct_class: Any) -> Any:
        version = request_struct_class.API_VERSION
        for ask in self._asks:
            topic, number = ask.cursor.partition
            self._topics.setdefault(ask.state.topic_id if version >= 13 else topic, {})[number] = (
                ask
            )
        tags: list[Any] = [{}] if version >= 13 else []
        topics = [
            (topic, [_wanted(ask, version) for ask in asks.values()], *tags)
            for topic, asks in self._topics.items()
        ]
        head, no_session = (-1, *self._limits, READ_COMMITTED), (0, -1)
        if version >= 13:
            return request_struct_class(*head, *no_session, topics, [], "", {})
        if version >= 10:
            return request_struct_class(*head, *no_session, topics, [])
        return request_struct_class(*head, topics)

    def answers(self, response: Any) -> Iterator[tuple[Ask, Answer]]:
        is_by_id = response.API_VERSION >= 13
        for topic, partitions, *_ in response.topics:
            for number, code, high_water, end, _, aborted, *more in partitions:
                transactions = [(producer, first) for producer, first, *_ in aborted or ()]
                data = more[1 if is_by_id else 0] or b""
                answer = Answer(code, high_water, end, transactions, data, is_by_id)
                yield self._topics[topic][number], answer


def _wanted(ask: Ask, version: int) -> tuple[Any, ...]:
    cursor, state, overlaps = ask
    number, offset = cursor.partition.partition, cursor.fetched - overlaps
    size = _PARTITION_BYTES + 2 * cursor.last_batch_bytes * overlaps
    if version >= 13:
        return number, state.epoch, offset, -1, -1, size, {}
    return (number, state.epoch, offset, -1, size) if version >= 10 else (number, offset, -1, size)


def fail(cursor: Cursor, trouble: str) -> None:
    if not cursor.trouble:
        cursor.troubled_since = time.monotonic()
    cursor.trouble, cursor.term = trouble, None


def error_name(code: int) -> str:
    return _NEWER_ERRORS.get(code) or errors.for_code(code).__name__


def accept(ask: Ask, answer: Answer, sent: float, patience: float) -> None:
    """Take in an answer that has no error. Raises `RewrittenError`."""
    cursor, name = ask.cursor, label(ask.cursor.partition)
    cursor.end, cursor.high_water, before = answer.end, answer.high_water, cursor.fetched
    if answer.data:
        try:
            cursor.receive(answer.data, answer.aborted, ask.overlaps)
        except errors.CorruptRecordException as error:
            return fail(cursor, f"cannot read {name}: {error}")
    cursor.trouble = ""
    if answer.data or not ask.overlaps:
        # Reading the last batch again can be slow, which must not call for reading it once more.
        ask.trust(answer.is_by_topic_id, time.monotonic() if ask.overlaps else sent)
    if cursor.fetched != before:
        cursor.obstacle = ""
    elif cursor.fetched > answer.high_water:
        cursor.obstruct(f"{name} ends before offset {cursor.fetched}, which was read", patience)
    elif cursor.fetched >= answer.end < answer.high_water:
        cursor.obstruct(f"an open transaction holds up {name} at offset {answer.end}", patience)
    elif cursor.fetched == answer.end:
        cursor.obstacle = ""
    return None


async def relocate(cluster: Cluster, ask: Ask, answer: Answer, request: object) -> None:
    """Find where to go on, when the last batch read is out of range, changed or missing."""
    cursor = ask.cursor
    partition, wanted, latest = cursor.partition, cursor.fetched, cursor.fetched_bookmark.timestamp
    try:
        # A new leader's high-water mark can lag behind its log for a moment.
        is_missing = not (answer.error_code or answer.data)
        if is_missing and (await cluster.log_ends([partition]))[partition] >= wanted:
            return None
        begin = (await cluster.beginnings([partition]))[partition]
        end = (await cluster.ends([partition]))[partition]
        # What is stamped no later than what was audited may repeat it, so it is passed over.
        later = (await cluster.offsets_at({partition: latest + 1}))[partition] if latest else -1
    except FAILURES as error:
        return fail(cursor, f"cannot read {label(partition)}: {describe(error)}")
    if cursor.request is not request:
        return None
    if wanted < begin:
        detail = f"offsets {wanted} to {begin - 1} were deleted before they were read"
        cursor.skip(begin, "offsets_lost", detail, DELETED)
    elif wanted == begin and ask.overlaps and answer.error_code:
        pass  # retention took just what had been read
    else:
        resume = end if later < 0 else later
        detail = (
            f"the partition no longer holds what was read before offset {wanted}: it was "
            f"truncated or created anew, and reading goes on at offset {resume}"
        )
        cursor.skip(resume, "offsets_lost", detail)
    cursor.trouble = ""
    ask.trust(answer.is_by_topic_id, time.monotonic())
    return None
