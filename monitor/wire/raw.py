"""Every field of the native format, as the JSON parser leaves it."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

_Whole = Annotated[int, Meta(ge=0, le=2**63 - 1)]
_Type = Literal[
    "order", "cancel", "amend", "reduce", "expire", "mass_cancel", "trigger", "reset",
    "trade", "reject", "fill", "bust",
]  # fmt: skip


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
    tif: Any = None
    post_only: Any = None
    trade_id: Any = None
    bid_id: Any = None
    ask_id: Any = None
    cause: Any = None
    display_qty: Any = None
    stop_price: Any = None
    stp: Any = None
    funds: Any = None
    phase: Any = None
    shown_qty: Any = None
    filled_qty: Any = None
    uncertain: Any = None
    of: Any = None
    new_id: Any = None
    sequence_epoch: Any = None
    reason: Any = None
    leaves: Any = None
    removed: Any = None
    after: Any = None
    levels: Any = None
    bids: Any = None
    asks: Any = None
    orders: Any = None


class _Step(Struct, gc=False, forbid_unknown_fields=True):
    """The fewer fields, the quicker a struct is to make and to read.

    The parser checks those that are typed, and makes no new string for a `Literal`.
    """

    symbol: Any = None
    seq: _Whole | None = None
    ts: _Whole | None = None
    id: Any = None


class _Order(_Step, gc=False):
    side: Literal["buy", "sell"] | None = None
    qty: Any = None
    price: Any = None
    account: Any = None
    tif: Any = None
    post_only: Any = None


class Plain(_Order, gc=False):
    """The fields of a simple order, a cancel and a trade."""

    trade_id: Any = None
    bid_id: Any = None
    ask_id: Any = None
    cause: _Whole | None = None
    type: _Type | None = None


class ShortCancel(_Step, gc=False, tag="cancel"):
    pass


class ShortOrder(_Order, gc=False, tag="order"):
    pass


class ShortAmend(_Order, gc=False, tag="amend"):
    pass


Short = ShortCancel | ShortOrder | ShortAmend  # told apart by `type`

for _kind in (Plain, ShortCancel, ShortOrder, ShortAmend):
    for _absent in set(Raw.__struct_fields__) - set(_kind.__struct_fields__):
        setattr(_kind, _absent, _kind.__struct_config__.tag if _absent == "type" else None)


class Named(Struct, gc=False):
    """Just enough to tell whose a message is."""

    symbol: Any = None
