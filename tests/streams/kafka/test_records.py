"""Our reader of a batch's records against aiokafka's."""

import pytest
from aiokafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.streams.kafka.batch import batches

HEADER_BYTES, GZIP = 61, 1
BYTES = st.none() | st.binary(max_size=200)
RECORD = st.tuples(
    st.integers(0, 2**45), BYTES, BYTES, st.lists(st.tuples(st.text(max_size=5), BYTES), max_size=3)
)


def built(records, codec=0):
    builder = DefaultRecordBatchBuilder(2, codec, 0, -1, -1, -1, 1 << 24)
    for number, (timestamp, key, value, headers) in enumerate(records):
        builder.append(3 * number, timestamp, key, value, headers)
    return bytes(builder.build())


def fields(records):
    return [(r.offset, r.timestamp, r.key, r.value, list(r.headers)) for r in records]


def ours(data):
    pending, found = batches(data), []
    while pending:
        records, _, rest = pending.pop(0).unpack()
        found += records
        pending = rest + pending
    return fields(found)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(RECORD, min_size=1, max_size=6), st.sampled_from([0, GZIP]), st.booleans())
def test_the_records_are_those_that_aiokafka_reads(records, codec, is_stamped_by_the_broker):
    data = bytearray(built(records, codec))
    data[22] |= 0x08 * is_stamped_by_the_broker
    assert ours(bytes(data)) == fields(DefaultRecordBatch(bytes(data)))


@pytest.mark.parametrize("codec", [0, GZIP])
def test_a_long_batch_is_read_whole_in_several_runs(codec):
    data = built([(number, None, b"%d" % number * 900, []) for number in range(1000)], codec)
    assert ours(data) == fields(DefaultRecordBatch(data))


def test_a_damaged_batch_is_refused_or_read_as_aiokafka_reads_it():
    whole, refused = built([(7, b"key", b"value", [("name", b"x")]), (5, None, None, [])]), 0
    for at in range(HEADER_BYTES - 4, len(whole)):
        for byte in (0, 1, 2, 0x7E, 0x80, 0xFF):
            data = whole[:at] + bytes([byte]) + whole[at + 1 :]
            try:
                read = ours(data)
            except ValueError:
                refused += 1
            else:
                # A record's attributes are one byte that means nothing; aiokafka reads a varint.
                assert read == ours(whole) or read == fields(DefaultRecordBatch(data))
    assert refused > 50
