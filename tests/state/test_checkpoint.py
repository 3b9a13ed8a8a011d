import gzip
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.config.load import Config
from monitor.errors import MonitorError
from monitor.report.status import FindingTimes
from monitor.state.checkpoint import (
    Checkpoint,
    DamagedError,
    Header,
    Position,
    fingerprint,
    pack,
    unpack,
)

SAMPLE = Checkpoint(
    Header(
        format=1,
        rules="0",
        cluster="c",
        positions=[Position("orders", 3, 1, 12)],
        found=FindingTimes({"ACME": 1.5}),
    ),
    [b'{"a":1}', b"[2]"],
)
PACKED = b"".join(pack(SAMPLE.header, SAMPLE.chunks))


def test_it_reads_back():
    assert unpack(PACKED) == SAMPLE


def test_a_cut_anywhere_is_damage():
    for size in range(len(PACKED)):
        with pytest.raises(DamagedError):
            unpack(PACKED[:size])


def test_a_flipped_bit_is_damage_or_changes_nothing():
    for bit in range(8 * len(PACKED)):
        changed = bytearray(PACKED)
        changed[bit // 8] ^= 1 << bit % 8
        try:
            assert unpack(bytes(changed)) == SAMPLE
        except DamagedError:
            continue


@given(st.binary())
def test_other_bytes_are_damage(content):
    for packed in (content, gzip.compress(content)):
        with pytest.raises(DamagedError):
            unpack(packed)


def test_a_newer_format_is_refused_whatever_its_shape():
    with pytest.raises(MonitorError, match=r"format 99 .* upgrade"):
        unpack(gzip.compress(b'{"format":99,"positions":"reshaped"}\n'))


def test_the_fingerprint_ignores_how_rules_are_written():
    plain = fingerprint(Config(rules={"tick": "0.01"}), 1)
    spelt_out = {"ties": "arrival", "tick": Decimal("0.010")}
    assert fingerprint(Config(rules=spelt_out, symbols={"A": {"stp": "none"}}), 1) == plain


def test_the_fingerprint_covers_the_mapping_and_in_format_1_the_rules():
    configs = [
        Config(),
        Config(rules={"ties": "lower_id"}),
        Config(rules={"tick": "10"}),
        Config(rules={"tick": "1"}),
        Config(symbols={"A": {"ties": "lower_id"}}),
        Config(mapping={"format": "msgpack"}),
    ]
    assert len({fingerprint(config, 1) for config in configs}) == len(configs)
    assert len({fingerprint(config) for config in configs}) == 2
