"""Every field of the native format, as the JSON parser leaves it."""

from typing import Any

from msgspec import Struct


class Raw(Struct, gc=False):
    """Untyped, because only then does the parser hand over a JSON number's own digits."""

    type: Any = None
    symbol: Any = None
    seq: Any = None
    ts: Any = None
    id: Any = None
    side: Any = None
    qty: Any = None
    price: Any = None
    account: Any = None
    trade_id: Any = None
    bid_id: Any = None
    ask_id: Any = None
    cause: Any = None
    tif: Any = None
    post_only: Any = None
    display_qty: Any = None
    stop_price: Any = None
    stp: Any = None
    funds: Any = None
    phase: Any = None
    shown_qty: Any = None
    filled_qty: Any = None
    uncertain: Any = None
    of: Any = None
