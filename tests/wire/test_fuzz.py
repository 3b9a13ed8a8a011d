"""Whatever the bytes, a decoder gives messages or losses, and a file at worst a clear error."""

import json
from contextlib import suppress

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.auction.messages import BOTH, INSTRUCTIONS, TRADES, Lost, Source
from monitor.config.load import load
from monitor.errors import MonitorError
from monitor.runs.setup import decoder_factory
from monitor.wire.encode import as_native
from monitor.wire.native import NativeDecoder, Raw
from monitor.wire.paper import PaperDecoder
from support.inputs import Files, as_bytes, blocks, configured, day, shown

EXAMPLE = blocks("mapping.md", "toml")[0]
NEW = {"event": "NEW", "market": "X", "order": {"id": 7, "side": 2, "size": "1.5", "px": 10}}
FILLS = NEW | {"event": "F", "fills": [{"maker": 1, "size": 1, "px": 10}]}
SPOT = {"Id": 1, "ProductId": "X", "Type": "limit", "Side": "buy", "Size": "1", "Price": "2"}
COMMAND = {"type": "CANCEL_ORDER", "productId": "X", "orderId": "a"}
TERMS = {"tif": "ioc", "post_only": True, "display_qty": 1, "stop_price": 2, "stp": "decrement"}
INSTRUCTION, TRADE = day()[0][0], day()[1][0]

# A decoder, how its messages are written, and some that it understands.
FORMATS = {
    "native": (NativeDecoder, as_bytes, [INSTRUCTION, INSTRUCTION | TERMS, TRADE]),
    "mapped": (decoder_factory(configured(EXAMPLE)), as_bytes, [NEW, FILLS]),
    "msgpack": (
        decoder_factory(configured("mapping.format = 'msgpack'\n" + EXAMPLE)),
        msgspec.msgpack.encode,
        [NEW, FILLS],
    ),
    "spot": (decoder_factory(load(flags={"venue": "gitbitex-spot"})), as_bytes, [SPOT]),
    "new": (
        decoder_factory(load(flags={"venue": "gitbitex-new"})),
        lambda message: b"\x02" + as_bytes(message),
        [COMMAND],
    ),
}
PAPER = [b"Buy,1,0,50,1093\nSell,2,1,70,1021\nDel,1,2,1,0\n", b"80,95,14\n78,96,7;80,96,6\n"]
TABLES = [
    b"type,symbol,ts,id,side,qty,price\norder,X,2023-11-14T22:13:20Z,1,sell,1500,1.5\n",
    b'date;time;id;side;qty;price;note\n14.11.2023;22:13:20;1;B;1.500;1,5;"a\nb"\n',
    b"taker_id\tmaker_id\tmaker_side\tqty\tts\n1\t2\tsell\t5\t1700000000.5\n",
]
SPLINTERS = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"',-.0:;E[\\]{}\xff"),
    *(text.encode() for text in ["²", "٣", "\ufeff", "1e999999999999999999999", "\\ud800", "null"]),
    b"9" * 5000,
    b"[" * 3000,
]

scalars = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(2**63), 2**64 - 1),
    st.floats(allow_nan=False, allow_infinity=False),
    st.text(max_size=5),
    st.sampled_from(["order", "amend", "phase", "mass_cancel", "reject", "1e-19", "1e30", "0"]),
)
values = st.one_of(scalars, st.lists(scalars, max_size=2), st.dictionaries(st.just("id"), scalars))


@st.composite
def damaged(draw, seeds):
    data = draw(st.sampled_from(seeds))
    for _ in range(draw(st.integers(0, 3))):
        at = draw(st.integers(0, len(data)))
        patch = draw(st.sampled_from(SPLINTERS) | st.binary(max_size=3))
        data = data[:at] + patch + data[at + draw(st.integers(0, 6)) :]
    return data


@st.composite
def mistyped(draw, message):
    key = draw(st.sampled_from([*message, *message, *Raw.__struct_fields__]))
    inner = message.get(key)
    return message | {key: draw(mistyped(inner) | values if isinstance(inner, dict) else values)}


@pytest.mark.parametrize("name", FORMATS)
@given(data=st.data())
@settings(max_examples=250)
def test_a_record_never_raises_and_never_vanishes(name, data):
    new_decoder, encode, seeds = FORMATS[name]
    wrong_types = st.sampled_from(seeds).flatmap(mistyped).map(encode)
    payload = data.draw(damaged([encode(seed) for seed in seeds]) | wrong_types)
    decoder, out = new_decoder(Source("topic", 0, BOTH)), []
    decoder.read(payload, 5, (), out)
    assert out or decoder.ignored
    for message in out:
        assert message.offset == 5
        if not isinstance(message, Lost) and as_native(message).get("type") != "unknown":
            again = NativeDecoder(decoder.source).lines(json.dumps(as_native(message)).encode(), 5)
            assert shown(again) == shown([message])


@given(block=damaged(PAPER), carries=st.sampled_from([INSTRUCTIONS, TRADES]))
@settings(max_examples=400)
def test_the_papers_scanner_agrees_with_its_line_by_line_reader(block, carries):
    decoder, slowly = PaperDecoder(Source("file", -1, carries)), []
    block = block.replace(b"\r", b"")
    for number, line in enumerate(block.split(b"\n"), 1):
        if line.strip():
            decoder.read(line, number, (), slowly)
    assert shown(decoder.lines(block + b"\n", 1)) == shown(slowly)


@given(
    content=damaged([*PAPER, *TABLES, as_bytes((INSTRUCTION, TRADE))]),
    carries=st.sampled_from([INSTRUCTIONS, TRADES]),
)
@settings(max_examples=600)
def test_a_file_is_read_in_order_or_refused(tmp_path, content, carries):
    with suppress(MonitorError):
        lines = [message.offset for message in Files(tmp_path).messages(content, carries)]
        assert lines == sorted(lines)
