from hypothesis import given
from hypothesis import strategies as st

from monitor.auction.messages import INSTRUCTIONS, TRADES, Instruction, Lost, Source
from monitor.wire.encode import as_native
from monitor.wire.paper import PaperDecoder


def shown(messages):
    return [
        (each.offset, each.detail)
        if isinstance(each, Lost)
        else (each.offset, as_native(each), isinstance(each, Instruction) and each.rank)
        for each in messages
    ]


def test_seq_is_the_line_and_the_timestamp_is_a_rank():
    decoder = PaperDecoder(Source("file", -1, INSTRUCTIONS))
    order, cancel = shown(decoder.lines(b"Buy,007,41,5,1.5\n\nDel,8,42,1,0\n", 10))
    fields = {"symbol": "STOCK", "seq": 10, "id": "007", "side": "buy", "qty": "5", "price": "1.5"}
    assert order == (10, {"type": "order", **fields}, 41)
    assert cancel[1] == {"type": "cancel", "symbol": "STOCK", "seq": 12, "id": "8"}


def test_one_bad_trade_loses_its_whole_line_and_no_other():
    decoder = PaperDecoder(Source("file", -1, TRADES))
    messages = decoder.lines(b"1,2,3;4,5,6\n1,2,3;4,5\n7,8,9\n", 1)
    assert [(type(each).__name__, each.offset) for each in messages] == [
        *[("Trade", 1)] * 2,
        ("Lost", 2),
        ("Trade", 3),
    ]


fields = st.sampled_from(
    ["0", "7", "07", "255", "256", "65535", "65536", "9" * 18, "9" * 19, "", "-1", "1.5", "x", " 2"]
)
rows = st.lists(fields, min_size=2, max_size=5).map(",".join)
instructions = st.tuples(st.sampled_from(["Buy,", "Sell,", "Del,", "Se", ""]), rows).map("".join)
trades = st.lists(rows, max_size=3).map(";".join)


@given(st.sampled_from([INSTRUCTIONS, TRADES]), st.lists(instructions | trades, max_size=8))
def test_the_quick_scan_agrees_with_reading_line_by_line(carries, lines):
    decoder, slowly = PaperDecoder(Source("file", -1, carries)), []
    for number, line in enumerate(lines, 1):
        if line.strip():
            decoder.read(line.encode(), number, (), slowly)
    assert shown(decoder.lines("\n".join([*lines, ""]).encode(), 1)) == shown(slowly)


def test_ids_of_one_value_keep_their_own_spelling():
    ids = ["7", "7", "07", "7", "0", "00"]
    block = "".join(f"Del,{each},1,1,1\n" for each in ids).encode()
    messages = PaperDecoder(Source("file", -1, INSTRUCTIONS)).lines(block, 1)
    assert [message.id for message in messages] == ids
