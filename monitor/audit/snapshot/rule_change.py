"""What a stored book is still worth when its symbol's rules have changed.

The old rules may have been wrong, so whatever they decided without a trade to show it is in doubt.
"""

from typing import Any

import msgspec

from monitor.auction.rules import Rules
from monitor.audit.follow import widen
from monitor.audit.symbol import Symbol

# These decide only trades, and each trade has been judged.
_SHOWN_BY_TRADES = {"lot", "trade_price", "contiguous_seq", "feed_priority", "unique_ids"}
_PLACE_IN_QUEUE = {"ties", "amend_keeps_priority"}


def adapt(symbol: Symbol, stored: dict[str, Any]) -> str:
    """Widen the restored book for the rules that it has now. Says what changed, if anything."""
    book = symbol.book
    old, new = msgspec.convert(stored, Rules), book.engine.rules
    changed = {key for key in Rules.__struct_fields__ if getattr(old, key) != getattr(new, key)}
    if not changed:
        return ""
    silent = changed - _SHOWN_BY_TRADES - (set() if old.post_only == "reprice" else {"tick"})
    if not silent:
        outcome = "its book is kept"
    elif silent <= _PLACE_IN_QUEUE:
        widen.presume_all(book)
        outcome = "its book is kept, but passing over one of those orders is no fault"
    else:
        widen.forget_orders(book)
        outcome = "its counts and pending messages are kept, but its resting orders are now unseen"
    return f"the rules of {symbol.name} have changed ({', '.join(sorted(changed))}): {outcome}"
