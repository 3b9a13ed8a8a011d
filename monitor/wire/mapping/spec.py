"""The [mapping] table."""

from typing import Annotated, Any, Generic, Literal, TypeVar

from msgspec import Meta, Struct

T = TypeVar("T")

Side = Literal["buy", "sell"]
Tif = Literal["gtc", "ioc", "fok", "gtd", "day"]
Stp = Literal["none", "cancel_taker", "cancel_maker", "cancel_both", "decrement"]
Phase = Literal["continuous", "auction", "halted"]
Refused = Literal["order", "cancel", "amend", "reduce", "expire", "mass_cancel", "trigger"]
Kind = Literal[
    "order", "cancel", "amend", "phase", "expire", "mass_cancel", "trigger", "unsupported",
    "reduce", "reset", "trade", "reject", "fill", "bust", "status", "depth", "snapshot", "ignore",
]  # fmt: skip


class Field(Struct, Generic[T], frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Where a field's value comes from, and what is done to it, in this order."""

    path: str | None = None
    join: list[str] = []
    const: T | None = None
    separator: str = ""
    pattern: str | None = None
    values: dict[str, T] = {}
    default: T | None = None
    zero_is_absent: bool = False
    scale: Annotated[int, Meta(ge=0, le=18)] = 0
    unit: Literal["s", "ms", "us", "ns", "rfc3339"] | None = None


Plain = str | Field[str | int] | None  # text alone is a path


class Fields(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    symbol: Plain = None
    seq: Plain = None
    ts: Plain = None
    id: Plain = None
    side: str | Field[Side] | None = None
    qty: Plain = None
    price: Plain = None
    account: Plain = None
    tif: str | Field[Tif] | None = None
    post_only: str | Field[bool] | None = None
    display_qty: Plain = None
    stop_price: Plain = None
    stp: str | Field[Stp] | None = None
    funds: Plain = None
    phase: str | Field[Phase] | None = None
    trade_id: Plain = None
    bid_id: Plain = None
    ask_id: Plain = None
    taker_id: Plain = None
    maker_id: Plain = None
    taker_side: str | Field[Side] | None = None
    maker_side: str | Field[Side] | None = None
    cause: Plain = None
    new_id: Plain = None
    of: str | Field[Refused] | None = None
    reason: Plain = None
    leaves: Plain = None
    removed: Plain = None
    after: Plain = None
    levels: Plain = None
    bids: str | None = None
    asks: str | None = None
    orders: str | None = None


class MessageSpec(Fields, frozen=True, kw_only=True, forbid_unknown_fields=True):
    type: Kind
    when: dict[str, Any] = {}
    has: list[str] = []
    each: str | None = None


class MappingSpec(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format: Literal["json", "msgpack"] = "json"
    skip: Annotated[int, Meta(ge=0, le=4096)] = 0
    split: Annotated[str, Meta(min_length=1)] | None = None
    decoder: str | None = None
    common: Fields = Fields()
    messages: list[MessageSpec] = []
