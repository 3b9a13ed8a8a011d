"""Record batches as they lie in a fetch. Their headers are read here."""

import struct
from collections.abc import Iterator
from typing import Any

from aiokafka.errors import CorruptRecordException
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.default_records import DefaultRecordBatch
from aiokafka.record.memory_records import MemoryRecords
from msgspec import Struct
from msgspec.structs import replace

from monitor.streams.kafka.compression import ZSTD, compress, decompress
from monitor.streams.kafka.records import Records
from monitor.wire.record import Record

PIECE_BYTES = 1 << 20  # a batch that unpacks to much more is handed over in pieces of this size
RUN = 500  # records that are made, decoded and audited at a time, so that they stay in the cache

_FRAME = struct.Struct(">qi4xb")  # base offset, length of the rest, magic
# Base offset, CRC, attributes, last offset delta, two timestamps, producer, count of records.
_HEADER = struct.Struct(">q9xIhiqqq6xi")
_LENGTH_FROM = 12
_MIN_LEGACY_BYTES = 26
_CODEC, _LOG_APPEND_TIME, _TRANSACTIONAL, _CONTROL = 0x07, 0x08, 0x10, 0x20


class Batch(Struct, gc=False):
    data: bytes
    parser: Any  # aiokafka's, for checksums, markers and the old formats
    first: int  # offset
    after: int  # the offset that follows its last
    crc: int
    attributes: int
    timestamp: int = 0  # of its first record, in milliseconds; 0 in formats before Kafka 0.11
    max_timestamp: int = 0
    producer: int = -1
    count: int = 1
    is_legacy: bool = False
    unread: Records | None = None  # once some of its records have been handed over

    @property
    def is_control(self) -> bool:
        return bool(self.attributes & _CONTROL)

    @property
    def is_transactional(self) -> bool:
        return bool(self.attributes & _TRANSACTIONAL)

    @property
    def is_compacted(self) -> bool:
        return self.count < self.after - self.first

    @property
    def next_run(self) -> int:
        """How many records `unpack` gives at most, unless the format is an old one."""
        return min(RUN, self.count if self.unread is None else self.unread.left)

    def is_intact(self) -> bool:
        return bool(self.parser.validate_crc())

    def is_abort_marker(self) -> bool:
        return any(ControlRecord.parse(record.key) == ABORT_MARKER for record in self.parser)

    def unpack(self) -> tuple[list[Record], int, list["Batch"]]:
        """Its first records, the bytes unpacked for them, and the rest as further batches.

        Those of a large batch are packed again, so a partition never holds much more than
        `PIECE_BYTES` unpacked. Raises `ValueError`.
        """
        codec = self.attributes & _CODEC
        try:
            if self.unread is not None:
                return self._run_of(self.unread, 0, [])
            if self.is_legacy:
                body = decompress(codec, _legacy_value(self.data)) if codec else self.data
                return [_from_legacy(record) for record in self.parser], len(body), []
            if not codec:
                records = self._records(self.data, _HEADER.size, self.count)
                return self._run_of(records, len(self.data), [])
            (count, head), *more = _pieces(decompress(codec, self.data[_HEADER.size :]), self.count)
            rest = [self._repacked(count, piece) for count, piece in more]
            return self._run_of(self._records(bytes(head), 0, count), len(head), rest)
        except (CorruptRecordException, IndexError, AssertionError) as error:
            raise ValueError(str(error)) from None

    def _records(self, data: bytes, at: int, count: int) -> Records:
        is_one_time = bool(self.attributes & _LOG_APPEND_TIME)
        return Records(data, at, count, self.first, self.timestamp, is_one_time)

    def _run_of(
        self, records: Records, size: int, rest: list["Batch"]
    ) -> tuple[list[Record], int, list["Batch"]]:
        """Records that are made long before they are read have left the processor's cache."""
        taken = records.take(RUN)
        return taken, size, [replace(self, unread=records), *rest] if records.left > 0 else rest

    def _repacked(self, count: int, body: memoryview) -> "Batch":
        data = self.data[: _HEADER.size] + compress(body)
        return replace(self, data=data, count=count, attributes=self.attributes & ~_CODEC | ZSTD)


def batches(data: bytes) -> list[Batch]:
    """The whole ones: a fetch may end in half a batch. Raises `CorruptRecordException`."""
    found: list[Batch] = []
    at, end = 0, len(data)
    while at + _FRAME.size <= end:
        first, length, magic = _FRAME.unpack_from(data, at)
        size = _LENGTH_FROM + length
        if size < (_HEADER.size if magic >= 2 else _MIN_LEGACY_BYTES):
            if found:  # the next fetch starts here, and raises
                break
            raise CorruptRecordException(f"the batch at offset {first} has {size} bytes")
        if at + size > end:
            break
        own = data[at : at + size]
        at += size
        if magic < 2:
            crc, parser = int.from_bytes(own[12:16]), MemoryRecords(own).next_batch()
            found.append(
                Batch(own, parser, first, first + 1, crc, own[17] & _CODEC, is_legacy=True)
            )
        else:
            _, crc, flags, last, stamp, latest, producer, count = _HEADER.unpack_from(own)
            stamp = latest if flags & _LOG_APPEND_TIME else stamp
            parser, after = DefaultRecordBatch(own), first + last + 1
            found.append(
                Batch(own, parser, first, after, crc, flags, stamp, latest, producer, count)
            )
    return found


def _pieces(body: memoryview, count: int) -> Iterator[tuple[int, memoryview]]:
    """Runs of whole records, with their counts. Each record begins with its length, a varint."""
    start = at = taken = 0
    while len(body) - start > 2 * PIECE_BYTES and taken + 1 < count:
        zigzag = shift = 0
        while body[at] & 0x80 and shift < 28:
            zigzag |= (body[at] & 0x7F) << shift
            at, shift = at + 1, shift + 7
        at += 1 + ((zigzag | body[at] << shift) >> 1)
        taken += 1
        if at - start >= PIECE_BYTES:
            yield taken, body[start:at]
            start, count, taken = at, count - taken, 0
    yield count, body[start:]


def _from_legacy(record: Any) -> Record:
    return Record(record.offset, record.timestamp or 0, record.key, record.value, ())


def _legacy_value(message: bytes) -> bytes:
    """Before Kafka 0.11, a compressed batch was the value of one message."""
    key_at = 26 if message[16] else 18
    key_bytes = max(int.from_bytes(message[key_at : key_at + 4], signed=True), 0)
    return message[key_at + 8 + key_bytes :]
