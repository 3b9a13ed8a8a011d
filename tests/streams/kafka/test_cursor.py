import struct
import tracemalloc

import pytest
from aiokafka import TopicPartition
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.legacy_records import LegacyRecordBatchBuilder
from aiokafka.record.util import calc_crc32c
from hypothesis import given
from hypothesis import strategies as st

from monitor.streams.kafka.batch import RUN
from monitor.streams.kafka.compression import GZIP, LZ4, MAX_UNPACKED_BYTES, SNAPPY, ZSTD
from monitor.streams.kafka.cursor import Cursor, Gap, RewrittenError

PARTITION = TopicPartition("orders", 0)
CONTROL = 0x20


def batch(offsets, producer=-1, codec=0, key=None, attributes=0, value=b"x" * 50):
    builder = DefaultRecordBatchBuilder(2, codec, producer >= 0, producer, 0, 0, 1 << 30)
    for offset in offsets:
        builder.append(offset - offsets[0], 1, key, value, [])
    data = builder.build()
    struct.pack_into(">q", data, 0, offsets[0])
    data[22] |= attributes
    return sealed(data)


def sealed(data):
    struct.pack_into(">I", data, 17, calc_crc32c(bytes(data[21:])))
    return bytes(data)


def marker(offset, producer, commit):
    return batch([offset], producer, key=struct.pack(">hh", 0, commit), attributes=CONTROL)


def drain(cursor, limit=1000):
    out = []
    while cursor.ready:
        taken = cursor.take(limit)
        out += [taken[:3]] if isinstance(taken, Gap) else [record.offset for record in taken]
    return out


def test_only_aborted_transactions_are_left_out():
    cursor = Cursor(PARTITION, 0)
    log = [batch([0, 1], 7), batch([2], 8), batch([3]), marker(4, 7, commit=False)]
    log += [batch([5], 7), marker(6, 8, commit=True), marker(7, 7, commit=True)]
    log += [batch([8], 7), marker(9, 7, commit=False)]
    cursor.receive(b"".join(log), aborted=[(7, 8), (7, 0)])
    assert drain(cursor) == [2, 3, 5]
    assert cursor.position == 10


@given(
    st.lists(st.integers(0, 60), min_size=1, unique=True).map(sorted),
    st.integers(1, 9),
    st.integers(1, 9),
    st.tuples(st.integers(0, 61), st.integers(0, 61)).map(sorted),
)
def test_any_range_is_handed_over_once_and_position_tells_the_truth(offsets, size, limit, span):
    start, stop = span
    cursor = Cursor(PARTITION, start, stop)
    data = b"".join(batch(offsets[at : at + size]) for at in range(0, len(offsets), size))
    cursor.receive(data + batch([70, 71])[:-5], [])  # a fetch may end in half a batch
    seen = []
    while cursor.ready:
        seen += [record.offset for record in cursor.take(limit)]
        assert seen == [offset for offset in offsets if start <= offset < cursor.position]
    assert seen == [offset for offset in offsets if start <= offset < stop]


def test_a_batch_that_fails_its_checksum_is_a_gap():
    cursor = Cursor(PARTITION, 0)
    damaged = bytearray(batch([1, 2]))
    damaged[23] ^= 0x40  # its count of records
    cursor.receive(batch([0]) + damaged + batch([3]), [])
    cursor.receive(batch([3]), [])
    assert drain(cursor) == [0, (1, 3, "malformed"), 3]


def test_a_batch_that_cannot_be_unpacked_is_a_gap():
    cursor = Cursor(PARTITION, 0)
    cursor.receive(batch([0]) + batch([1, 2], attributes=GZIP) + batch([3]), [])
    assert drain(cursor) == [0, (1, 3, "malformed"), 3]
    assert cursor.position == 4


@pytest.mark.parametrize("codec", [GZIP, SNAPPY, LZ4, ZSTD])
def test_no_codec_unpacks_past_the_limit(codec):
    cursor = Cursor(PARTITION, 0)
    half = bytes(MAX_UNPACKED_BYTES // 2)
    cursor.receive(batch([0, 1], codec=codec, value=half) + batch([2], codec=codec), [])
    assert drain(cursor) == [(0, 2, "limit_exceeded"), 2]


def test_many_large_batches_are_held_a_piece_at_a_time():
    """Twenty partitions each have two batches of 20 MB open at once."""
    data = b"".join(batch(range(n, n + 2000), codec=ZSTD, value=bytes(10_000)) for n in (0, 2000))
    cursors = [Cursor(PARTITION, 7) for _ in range(20)]
    tracemalloc.start()
    for cursor in cursors:
        cursor.receive(data, [])
        assert [record.offset for record in cursor.take(1)] == [7]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 30 << 20
    assert drain(cursors[0]) == list(range(8, 4000))


@pytest.mark.parametrize("magic", [0, 1])
def test_batches_from_before_kafka_0_11_are_read_within_the_limit(magic):
    def legacy(offsets, codec, value=b"x"):
        builder = LegacyRecordBatchBuilder(magic, codec, 1 << 30)
        for offset in offsets:
            builder.append(offset - offsets[0] if magic and codec else offset, 1, None, value)
        data = builder.build()
        struct.pack_into(">q", data, 0, offsets[-1])
        return bytes(data)

    cursor = Cursor(PARTITION, 0)
    large = legacy([3], GZIP, bytes(MAX_UNPACKED_BYTES))
    cursor.receive(legacy([0], 0) + legacy([1, 2], GZIP) + large + legacy([4], 0), [])
    assert drain(cursor) == [0, 1, 2, (3, 4, "limit_exceeded"), 4]


@given(st.integers(1, 9), st.integers(1, 4))
def test_a_bookmark_taken_anywhere_fits_its_own_log_and_no_other(count, limit):
    def log(value):
        return [batch(range(n, n + 3), value=value) for n in (0, 3, 6)]

    first = Cursor(PARTITION, 0)
    first.receive(b"".join(log(b"old")), [])
    while first.position < count:
        first.take(limit)
    at = first.position
    same, other = (Cursor(PARTITION, at, bookmark=first.bookmark) for _ in range(2))
    same.receive(b"".join(log(b"old")[(at - 1) // 3 :]), [], overlaps=True)
    assert drain(same) == list(range(at, 9))
    with pytest.raises(RewrittenError):
        other.receive(b"".join(log(b"new")[(at - 1) // 3 :]), [], overlaps=True)


def test_a_batch_that_compaction_has_thinned_is_the_same_log():
    cursor = Cursor(PARTITION, 0)
    cursor.receive(batch([0, 1, 2]), [])
    cursor.receive(batch([0, 2]) + batch([3]), [], overlaps=True)
    assert drain(cursor) == [0, 1, 2, 3]


def test_an_abort_marker_that_is_read_again_still_ends_its_transaction():
    cursor, abort = Cursor(PARTITION, 0), marker(1, 7, commit=False)
    cursor.receive(batch([0], 7) + abort, [(7, 0)])
    cursor.receive(abort + batch([2], 7) + marker(3, 7, commit=True), [(7, 0)], overlaps=True)
    assert drain(cursor) == [2]


def test_no_records_are_made_to_wait_for_a_later_turn():
    cursor = Cursor(PARTITION, 0)
    cursor.receive(batch(range(RUN + 7)) + batch(range(RUN + 7, 3 * RUN)), [])
    assert [len(cursor.take(RUN)) for _ in range(4)] == [RUN, 7, RUN, RUN - 7]
