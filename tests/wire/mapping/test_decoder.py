from datetime import UTC, datetime

import msgspec
import pytest

from monitor.auction.messages import BOTH, INSTRUCTIONS, TRADES, Source
from monitor.runs.setup import decoder_factory
from support.inputs import blocks, configured, decoded

EXAMPLE = blocks("mapping.md", "toml")[0]
NEW = {"event": "NEW", "market": "X", "order": {"id": 7, "side": 2, "size": "1.5", "px": 1012500}}
PLACED = {"type": "order", "symbol": "X", "id": "7", "side": "sell", "qty": "1.5"}
CANCELLED = {"type": "cancel", "symbol": "X", "id": "7"}


def cancels(top="", **keys):
    fields = {"symbol": "{ const = 'X' }", "id": "'id'"} | keys
    lines = [f"{key} = {value}" for key, value in fields.items()]
    return "\n".join(["[mapping]", top, "[[mapping.messages]]", "type = 'cancel'", *lines])


def orders(top="", **keys):
    fields = {"side": "{ const = 'buy' }", "qty": "{ const = 1 }"} | keys
    return cancels(top, **fields).replace("'cancel'", "'order'")


def test_the_documented_example_reads_each_kind():
    assert decoded(EXAMPLE, NEW) == [PLACED | {"price": "101.25"}]
    assert decoded(EXAMPLE, NEW | {"order": NEW["order"] | {"px": 0}}) == [PLACED]
    assert decoded(EXAMPLE, NEW | {"event": "CANCEL"}) == [CANCELLED]
    assert decoded(EXAMPLE, {"event": "HEARTBEAT", "order": "none", "fills": 3}, BOTH) == []
    fills = [{"maker": 1, "size": 1, "px": 10000}, {"maker": 2, "size": "0.5", "px": 20000}]
    assert decoded(EXAMPLE, NEW | {"event": "FILLS", "fills": fills}, BOTH) == [
        {"symbol": "X", "bid_id": "1", "ask_id": "7", "qty": "1", "price": "1"},
        {"symbol": "X", "bid_id": "2", "ask_id": "7", "qty": "0.5", "price": "2"},
    ]


@pytest.mark.parametrize(
    ("toml", "payload", "more"),
    [
        (cancels("skip = 5"), b'\0\0\0\0\x07{"id":7}', {}),
        (cancels("skip = 1", when='{ "$prefix" = "\\u0002" }'), b'\x02{"id":7}', {}),
        (cancels("split = '#'", when="{ '$prefix' = 'a.Cancel' }"), 'a.Cancel#{"id":7}', {}),
        (cancels(when="{ '$header.k' = 'c' }"), {"id": 7}, {"headers": [("k", b"c")]}),
        (cancels(when="{ '$topic' = 'cancels_*' }"), {"id": 7}, {"topic": "cancels_X"}),
        (cancels(when="{ a.b = [1, true] }"), {"id": 7, "a": {"b": True}}, {}),
        (cancels(has="['why']"), {"id": 7, "why": {}}, {}),
    ],
)
def test_framing_and_what_tells_the_kind(toml, payload, more):
    assert decoded(toml, payload, **more) == [CANCELLED]
    if "when" in toml or "has" in toml:
        other = {"skip = 1": b'\x01{"id":7}', "split": 'a.Order#{"id":7}'}
        payload = next((other[key] for key in other if key in toml), {"id": 7})
        assert "no rule of the mapping fits" in decoded(toml, payload)[0]


@pytest.mark.parametrize(
    ("keys", "payload"),
    [
        ({"id": "'legs.1.id'"}, {"legs": [{"id": 1}, {"id": 7}]}),
        ({"id": "'1'"}, ["cancel", 7]),
        ({"id": r"'a\.b'"}, {"a.b": 7}),
        ({"id": "'say \"id\"'"}, {'say "id"': 7}),
        ({"symbol": "{ path = '$topic', pattern = '^orders_(.+)' }"}, {"id": 7}),
        ({"symbol": "{ path = 's', values = { 12 = 'X' } }"}, {"id": 7, "s": 12}),
        ({"symbol": "{ path = 's', default = 'X' }"}, {"id": 7}),
    ],
)
def test_paths_and_symbols(keys, payload):
    assert decoded(cancels(**keys), payload, topic="orders_X") == [CANCELLED]


def test_a_symbol_joined_from_fields():
    toml = cancels(symbol="{ join = ['pair.left', 'pair.right'], separator = '_' }")
    (message,) = decoded(toml, {"id": 7, "pair": {"left": "BTC", "right": "USDT"}})
    assert message["symbol"] == "BTC_USDT"


@pytest.mark.parametrize(
    ("spec", "value", "price"),
    [
        ("'o.p'", "123456789012.123456789012345678", "123456789012.123456789012345678"),
        ("'o.p'", '"1e-8"', "0.00000001"),
        ("{ path = 'o.p', scale = 8 }", "123456789012345678901", "1234567890123.45678901"),
        ("{ path = 'o.p', scale = 2 }", '"-150"', "-1.5"),
        ("{ path = 'o.p', zero_is_absent = true }", '"0.000"', None),
        ("{ path = 'o.p', zero_is_absent = true }", '"0E-16"', None),
        ("{ path = 'o.p', zero_is_absent = true }", "0e-8", None),
        ("{ path = 'o.p', zero_is_absent = true }", '"100"', "100"),
        ("'o.p'", "0", "0"),
    ],
)
def test_numbers_are_exact(spec, value, price):
    (order,) = decoded(orders(price=spec), f'{{"id":7,"o":{{"p":{value}}}}}')
    assert order.get("price") == price


@pytest.mark.parametrize(
    ("unit", "value"),
    [
        ("s", "1700000000.25"),
        ("ms", "1700000000250"),
        ("us", '"1700000000250000"'),
        ("ns", "1700000000250000000"),
        ("rfc3339", '"2023-11-14T22:13:20.25Z"'),
        ("rfc3339", '"2023-11-15T06:13:20.250000000+08:00"'),
        ("rfc3339", '"2023-11-14 22:13:20.25"'),
    ],
)
def test_times(unit, value):
    toml = cancels(ts=f"{{ path = 't', unit = '{unit}' }}")
    assert decoded(toml, f'{{"id":7,"t":{value}}}')[0]["ts"] == 1_700_000_000_250_000_000


@pytest.mark.parametrize(
    ("whose", "flag", "bid"),
    [("taker", True, "t"), ("taker", False, "m"), ("maker", True, "m"), ("maker", False, "t")],
)
def test_parties_in_an_array_at_the_root(whose, flag, bid):
    toml = f"""
        [[mapping.messages]]
        type = "reject"
        each = "$"
        has = ["refused"]
        symbol = "s"
        id = "refused"
        [[mapping.messages]]
        type = "trade"
        each = "$"
        symbol = "s"
        qty = "q"
        taker_id = "t"
        maker_id = "m"
        {whose}_side = {{ path = "up", values = {{ true = "buy", false = "sell" }} }}
    """
    fill = {"s": "X", "q": 1, "t": "t", "m": "m", "up": flag}
    trade, lost, reject = decoded(toml, [fill, fill | {"q": -1}, {"s": "X", "refused": 9}], TRADES)
    assert (trade["bid_id"], {trade["bid_id"], trade["ask_id"]}) == (bid, {"t", "m"})
    assert "`qty` must not be negative" in lost
    assert reject == {"type": "reject", "symbol": "X", "id": "9"}


def test_messagepack_is_exact_or_refused():
    toml = orders("format = 'msgpack'", price="'p'", ts="{ path = 't', unit = 'ms' }")
    when = datetime(2023, 11, 14, 22, 13, 20, tzinfo=UTC)
    (order,) = decoded(toml, msgspec.msgpack.encode({"id": 7, "p": "0.1", "t": when}))
    assert (order["price"], order["ts"]) == ("0.1", 1_700_000_000 * 10**9)
    assert (
        "`price` is a binary float" in decoded(toml, msgspec.msgpack.encode({"id": 7, "p": 0.1}))[0]
    )


def test_messagepack_with_numbers_for_keys():
    toml = cancels("format = 'msgpack'", id="'37'")
    assert decoded(toml, msgspec.msgpack.encode({37: 7})) == [CANCELLED]


def test_a_loss_is_narrowed_to_its_order_and_takes_nothing_from_the_one_before():
    decoder = decoder_factory(configured(EXAMPLE))(Source("topic", 0, BOTH))
    bad = {"event": "NEW", "market": "Y", "order": {"id": 8, "side": 1, "size": "many"}}
    nameless = {"event": "NEW", "order": {"side": 1, "size": 1}}
    _, narrow, wide = decoder.lines(b"\n".join(map(msgspec.json.encode, [NEW, bad, nameless])), 1)
    assert (narrow.symbol, narrow.id, narrow.carried) == ("Y", "8", INSTRUCTIONS)
    assert (wide.symbol, wide.id) == ("", "")


def test_an_unknown_kind_is_named_and_never_passed_over():
    assert "event is 'SPLIT'" in decoded(EXAMPLE, {"event": "SPLIT"})[0]
    toml = cancels().replace("'cancel'", "'unsupported'")
    assert decoded(toml, {"id": 7}) == [CANCELLED | {"type": "unknown"}]
