"""What a person is told of each breach."""

from typing import Final

from monitor.auction.exact import INFINITY, to_text
from monitor.audit.breach import Breach
from monitor.audit.findings import PROPERTIES

_NO_LIMITS: Final = frozenset({INFINITY, -INFINITY})
_SENTENCES: Final = {
    "not_in_book": "{} traded {} but was not in the book",
    "overfilled": "{} traded {} but had only {}",
    "not_crossed": "{} at {} and {} at {} traded {} though they did not cross",
    "outside_limit": "{} traded at {}, outside its limit of {}",
    "overspent": "{} traded {} worth but had funds of only {}",
    "zero_size": "{} and {} made a trade of size zero",
    "one_sided": "{} was filled {} with no fill on the other side",
    "sides_differ": "the two sides of one trade differ: {} was filled {}, and {} {}",
    "no_taker": "no instruction made {} trade",
    "refused_after_trading": "{} was rejected after it had traded",
    "market_closed": "{} and {} traded while the phase was {}",
    "post_only_took": "post-only {} took {}",
    "fok_killed": "FOK {} was killed though the book could fill all {} of it, first with {} at {}",
    "fok_in_part": "FOK {} traded only {} of {}",
    "self_trade": "{} traded with {} of its own account",
    "past_own_order": "{} traded on past its own {} despite {}",
    "other_terms": "the trades are not those that the orders' terms allow",
    "passed_in_queue": "{} traded though {} was ahead of it at {}",
    "passed_price": "{} traded though {} offered {}",
    "passed_market_order": "{} traded though {} had a better price",
    "out_of_turn": "{} traded ahead of {}, whose turn it was",
    "left_crossed": "{} and {} crossed at {} but did not trade {}",
    "still_crossed": "{} and {} were left crossed at {}, with {} to trade",
    "not_resting_price": "{} and {} traded at {}, not the resting price {}",
    "not_within_limits": "{} and {} traded at {}, not within limits",
    "two_prices": "the auction traded at both {} and {}",
    "auction_price": "the auction's price is not within every traded limit",
    "wrong_leaves": "order {} was said to have {} left, but had {}",
    "too_many_leaves": "order {} was said to have {} left, but had at most {}",
    "negative_leaves": "order {} was said to have {} left",
    "wrong_removed": "order {} was said to lose {} without a trade, but lost {}",
    "denied_order": "{} was said not to be there, but had {} left",
    "wrong_size": "the depth showed {} at the {} of {}, where the book had {}",
    "too_small": "the depth showed {} at the {} of {}, where the book had at least {}",
    "too_large": "the depth showed {} at the {} of {}, where the book had at most {}",
    "missing_level": "the depth left out the {} of {}, where the book had {}",
    "ghost_level": "the depth showed the {} of {}, where the book had nothing",
    "unsorted": "the depth did not list its {}s best first, each price once",
    "wrong_entry": "the snapshot gave {} as {} at {}, but {} was {} at {}",
    "wrong_slice": "the snapshot gave {} a slice of {}, but it showed {}",
    "missing_entry": "the snapshot left out {}, which had {} at {}",
    "ghost_entry": "the snapshot listed {}, which was not in the book",
    "wrong_queue": "the snapshot put {} ahead of {}, which was first at {}",
}


def violates(breaches: list[Breach]) -> list[str]:
    if len(breaches) == 1:
        return [breaches[0].property]
    broken = {breach.property for breach in breaches}
    return [name for name in PROPERTIES if name in broken]


def first_of(breaches: list[Breach], name: str) -> Breach:
    return next(breach for breach in breaches if breach.property == name)


def sentence(breaches: list[Breach], broken: list[str]) -> str:
    """The first breach of each broken property."""
    return "; ".join([_clause(first_of(breaches, name)) for name in broken])


def amount(units: int) -> str:
    """A market order's limit is infinite."""
    return "market" if units in _NO_LIMITS else to_text(units)


def _clause(breach: Breach) -> str:
    facts = [fact if isinstance(fact, str) else amount(fact) for fact in breach.facts]
    return _SENTENCES[breach.kind].format(*facts)
