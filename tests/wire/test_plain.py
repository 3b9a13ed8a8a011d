"""The short way gives what the general one gives."""

from itertools import product

import msgspec
import pytest

from monitor.auction.messages import BOTH, INSTRUCTIONS, TRADES, Source
from monitor.wire.native import NativeDecoder
from support.inputs import shown

MESSAGES = [
    {"type": "order", "symbol": "X", "seq": 1, "ts": 2, "id": "a", "side": "buy", "qty": "3"},
    {"type": "order", "symbol": "X", "id": 7, "side": "sell", "qty": 1, "price": "0.5"},
    {"type": "cancel", "symbol": "X", "seq": 1, "ts": 2, "id": "a"},
    {"type": "amend", "symbol": "X", "seq": 1, "id": "a", "qty": "3"},
    {"symbol": "X", "ts": 2, "bid_id": "a", "ask_id": "b", "qty": 4, "price": 5, "cause": 6},
]
FIELDS = "type symbol seq ts id side qty price account trade_id bid_id ask_id cause tif post_only"
VALUES = [None, 0, -1, 9, 2**63 - 1, 2**63, 1.5, True, "", "9", "buy", "ioc", "x" * 300, []]


@pytest.mark.parametrize("carries", [INSTRUCTIONS, TRADES, BOTH])
def test_any_value_in_any_field(carries):
    def read(message):
        return shown(NativeDecoder(Source("f", -1, carries)).lines(msgspec.json.encode(message), 1))

    for message, field, value in product(MESSAGES, FIELDS.split(), VALUES):
        changed = message | {field: value}
        assert read(changed) == read(changed | {"an unknown field": 1}), changed
