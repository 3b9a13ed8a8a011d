"""The rules that differ between venues."""

from decimal import Decimal
from typing import Literal

from msgspec import Struct

from monitor.auction.exact import from_text


class Rules(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    amend_qty: Literal["remaining", "total"] = "remaining"
    amend_keeps_priority: Literal["on_decrease", "never", "without_price"] = "on_decrease"
    post_only: Literal["drop", "reprice"] = "drop"
    stp: Literal["none", "cancel_taker", "cancel_maker", "cancel_both", "decrement"] = "none"
    trade_price: Literal["resting", "within_limits", "unchecked"] = "resting"
    ties: Literal["arrival", "lower_id"] = "arrival"
    stops: Literal["shadow", "venue", "none"] = "shadow"
    halted_orders: Literal["rest", "drop"] = "rest"
    repeated_ids: Literal["allow", "drop"] = "allow"
    market_orders: Literal["sweep", "to_limit"] = "sweep"
    feed_priority: Literal["venue", "suspect", "price"] = "venue"
    contiguous_seq: bool = False
    silent_rejects: bool = False
    unique_ids: bool = False
    tick: Decimal | None = None
    lot: Decimal | None = None

    def __post_init__(self) -> None:
        for name, size in (("tick", self.tick), ("lot", self.lot)):
            if size is not None and from_text(str(size)) <= 0:
                raise ValueError(f"{name} must be above zero")
        if self.post_only == "reprice" and self.tick is None:
            raise ValueError('post_only = "reprice" needs a tick')


class Rulebook(Struct, frozen=True):
    """The venue's rules, and the whole rules of each symbol that departs from them."""

    default: Rules = Rules()
    symbols: dict[str, Rules] = {}

    def of(self, symbol: str) -> Rules:
        return self.symbols.get(symbol, self.default)
