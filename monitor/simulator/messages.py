"""What the simulated exchange publishes. Encoded as JSON, each is a native message."""

from decimal import Decimal

from msgspec import Struct


class Instruction(Struct, omit_defaults=True, gc=False):
    type: str
    symbol: str = ""  # empty on a mass cancel for every symbol
    seq: int = 0
    ts: int | None = None
    id: str = ""
    side: str = ""
    qty: Decimal | None = None
    price: Decimal | None = None
    tif: str = "gtc"
    post_only: bool = False
    display_qty: Decimal | None = None
    stop_price: Decimal | None = None
    account: str = ""
    stp: str = ""
    funds: Decimal | None = None
    phase: str = ""
    new_id: str = ""


class Trade(Struct, omit_defaults=True, gc=False):
    """The engine fills in the first four fields, and the exchange the rest as it publishes."""

    bid_id: str
    ask_id: str
    qty: Decimal
    price: Decimal
    symbol: str = ""
    ts: int | None = None
    trade_id: str = ""
    cause: int | None = None


class Reject(Struct, omit_defaults=True, gc=False, tag_field="type", tag="reject"):
    symbol: str
    id: str = ""
    ts: int | None = None
    cause: int | None = None
    of: str = ""
    reason: str = ""


class Fill(Struct, omit_defaults=True, gc=False, tag_field="type", tag="fill"):
    symbol: str
    id: str
    side: str
    qty: Decimal
    price: Decimal
    trade_id: str
    ts: int | None = None
    cause: int | None = None


class Bust(Struct, omit_defaults=True, gc=False, tag_field="type", tag="bust"):
    symbol: str
    trade_id: str
    ts: int | None = None


class Status(Struct, omit_defaults=True, gc=False, tag_field="type", tag="status"):
    symbol: str
    id: str
    leaves: Decimal
    removed: Decimal | None = None
    ts: int | None = None
    cause: int | None = None


class Depth(Struct, omit_defaults=True, tag_field="type", tag="depth"):
    symbol: str
    bids: list[tuple[Decimal, Decimal]]
    asks: list[tuple[Decimal, Decimal]]
    levels: int | None = None
    ts: int | None = None
    after: int | None = None


class Snapshot(Struct, omit_defaults=True, tag_field="type", tag="snapshot"):
    symbol: str
    orders: list[dict[str, object]]
    ts: int | None = None
    after: int | None = None


Outcome = Trade | Reject | Fill | Bust | Status | Depth | Snapshot


class Injected(Struct, frozen=True):
    """A fault, at the first step that shows it, and a property that the step breaks."""

    name: str
    symbol: str
    seq: int
    violates: str
    orders: frozenset[str] = frozenset()  # those that traded in the step, or should have


class Batch(Struct):
    """A stretch of both streams. No step is split between two batches."""

    instructions: list[Instruction] = []
    trades: list[Outcome] = []
    faults: list[Injected] = []

    def count_trades(self) -> int:
        kinds = [type(message) for message in self.trades]
        return kinds.count(Trade) + kinds.count(Fill) // 2
