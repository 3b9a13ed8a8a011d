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
    trades: list[Trade | Reject] = []
    faults: list[Injected] = []

    def count_trades(self) -> int:
        return sum(type(message) is Trade for message in self.trades)
