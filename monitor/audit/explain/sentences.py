"""What a person is told of each breach."""

from typing import Final

from monitor.auction.exact import to_text
from monitor.audit.breach import Breach
from monitor.audit.findings import PROPERTIES

_SENTENCES: Final = {
    "not_in_book": "{} traded {} but was not in the book",
    "overfilled": "{} traded {} but had only {}",
    "not_crossed": "{} at {} and {} at {} traded {} though they did not cross",
    "outside_limit": "{} traded at {}, outside its limit of {}",
    "overspent": "{} traded {} worth but had funds of only {}",
    "zero_size": "{} and {} made a trade of size zero",
    "no_taker": "no instruction made {} trade",
    "refused_after_trading": "{} was rejected after it had traded",
    "market_closed": "{} and {} traded while the phase was {}",
    "post_only_took": "post-only {} took {}",
    "fok_in_part": "FOK {} traded only {} of {}",
    "self_trade": "{} traded with {} of its own account",
    "past_own_order": "{} traded on past its own {} despite {}",
    "other_terms": "the trades are not those that the orders' terms allow",
    "passed_in_queue": "{} traded though {} was ahead of it at {}",
    "passed_price": "{} traded though {} offered {}",
    "passed_market_order": "{} traded though {} had a better price",
    "out_of_turn": "{} traded ahead of {}, whose turn it was",
    "left_crossed": "{} and {} crossed at {} but did not trade {}",
    "not_resting_price": "{} and {} traded at {}, not the resting price {}",
    "not_within_limits": "{} and {} traded at {}, not within limits",
    "two_prices": "the auction traded at both {} and {}",
    "auction_price": "the auction's price is not within every traded limit",
}


def violates(breaches: list[Breach]) -> list[str]:
    broken = {breach.property for breach in breaches}
    return [name for name in PROPERTIES if name in broken]


def sentence(breaches: list[Breach]) -> str:
    """The first breach of each property."""
    firsts = {breach.property: breach for breach in reversed(breaches)}
    return "; ".join([_clause(firsts[name]) for name in violates(breaches)])


def _clause(breach: Breach) -> str:
    facts = [to_text(fact) if isinstance(fact, int) else fact for fact in breach.facts]
    return _SENTENCES[breach.kind].format(*facts)
