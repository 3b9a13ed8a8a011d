import pytest
from aiokafka import TopicPartition
from hypothesis import given
from hypothesis import strategies as st

from monitor.errors import MonitorError
from monitor.streams.kafka.offset_range import Edge


@pytest.mark.parametrize(
    ("text", "milliseconds"),
    [
        ("2023-07-11T10:00:00+08:00", 1689040800000),
        ("2023-07-11t02:00:00z", 1689040800000),
        ("2023-07-11 02:00:00.0001Z", 1689040800001),
        ("1960-01-01T00:00:00Z", 0),
    ],
)
def test_times(text, milliseconds):
    assert Edge.parse("--from", text).milliseconds == milliseconds


def test_offsets():
    edge = Edge.parse("--to", "15, my.trades[2]@90")
    assert edge.instruction_offset == 15
    assert edge.offsets == {TopicPartition("my.trades", 2): 90}


@pytest.mark.parametrize(
    ("text", "words"),
    [("2023-07-11T10:00:00", "no time zone"), ("yesterday", "not a time"), ("-5", "not a time")],
)
def test_mistakes_are_named(text, words):
    with pytest.raises(MonitorError, match=words):
        Edge.parse("--from", text)


@given(st.text("0123456789-:+.TZ ,[]@a"))
def test_any_text_is_an_edge_or_is_refused(text):
    try:
        edge = Edge.parse("--from", text)
    except MonitorError:
        return
    assert edge.offsets or {edge.milliseconds, edge.instruction_offset} != {None}
