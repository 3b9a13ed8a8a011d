"""The ways in which a step can be wrong, and the property that each breaks."""

from typing import Final

CONSERVATION: Final = "conservation"
ORDER_TERMS: Final = "order_terms"
PRIORITY: Final = "price_time_priority"
SPREAD: Final = "positive_spread"
TRADE_PRICE: Final = "trade_price"
ORDER_STATUS: Final = "order_status"
PUBLISHED_BOOK: Final = "published_book"

PROPERTY_OF: Final = {
    "not_in_book": CONSERVATION,
    "overfilled": CONSERVATION,
    "not_crossed": CONSERVATION,
    "outside_limit": CONSERVATION,
    "overspent": CONSERVATION,
    "zero_size": CONSERVATION,
    "one_sided": CONSERVATION,
    "sides_differ": CONSERVATION,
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
    "wrong_leaves": ORDER_STATUS,
    "too_many_leaves": ORDER_STATUS,
    "negative_leaves": ORDER_STATUS,
    "wrong_removed": ORDER_STATUS,
    "denied_order": ORDER_STATUS,
    "wrong_size": PUBLISHED_BOOK,
    "too_small": PUBLISHED_BOOK,
    "too_large": PUBLISHED_BOOK,
    "missing_level": PUBLISHED_BOOK,
    "ghost_level": PUBLISHED_BOOK,
    "unsorted": PUBLISHED_BOOK,
    "wrong_entry": PUBLISHED_BOOK,
    "wrong_slice": PUBLISHED_BOOK,
    "missing_entry": PUBLISHED_BOOK,
    "ghost_entry": PUBLISHED_BOOK,
    "wrong_queue": PUBLISHED_BOOK,
}
# A trade that is wrong in one of these ways is wrong whatever the book held.
OF_ONE_TRADE: Final = ("zero_size", "one_sided", "sides_differ")


class Breach:
    """One way of `PROPERTY_OF`, with the names and the exact amounts that show it."""

    def __init__(self, kind: str, *facts: str | int) -> None:
        self.kind = kind
        self.property = PROPERTY_OF[kind]
        self.facts = facts


def named(order_id: str, is_bid: bool) -> str:
    return f"{'buy' if is_bid else 'sell'} {order_id}"
