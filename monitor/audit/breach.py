"""The ways in which a step can be wrong, and the property that each breaks."""

from typing import Final

CONSERVATION: Final = "conservation"
ORDER_TERMS: Final = "order_terms"
PRIORITY: Final = "price_time_priority"
SPREAD: Final = "positive_spread"
TRADE_PRICE: Final = "trade_price"

PROPERTY_OF: Final = {
    "not_in_book": CONSERVATION,
    "overfilled": CONSERVATION,
    "not_crossed": CONSERVATION,
    "outside_limit": CONSERVATION,
    "overspent": CONSERVATION,
    "zero_size": CONSERVATION,
    "no_taker": CONSERVATION,
    "refused_after_trading": CONSERVATION,
    "market_closed": ORDER_TERMS,
    "post_only_took": ORDER_TERMS,
    "fok_in_part": ORDER_TERMS,
    "self_trade": ORDER_TERMS,
    "past_own_order": ORDER_TERMS,
    "other_terms": ORDER_TERMS,
    "passed_in_queue": PRIORITY,
    "passed_price": PRIORITY,
    "passed_market_order": PRIORITY,
    "out_of_turn": PRIORITY,
    "left_crossed": SPREAD,
    "not_resting_price": TRADE_PRICE,
    "not_within_limits": TRADE_PRICE,
    "two_prices": TRADE_PRICE,
    "auction_price": TRADE_PRICE,
}


class Breach:
    """One way of `PROPERTY_OF`, with the names and the exact amounts that show it."""

    def __init__(self, kind: str, *facts: str | int) -> None:
        self.kind = kind
        self.property = PROPERTY_OF[kind]
        self.facts = facts


def named(order_id: str, is_bid: bool) -> str:
    return f"{'buy' if is_bid else 'sell'} {order_id}"
