"""Under `post_only = "reprice"` an order may rest at any price up to the one that it asked for.

The shadow chose that price by its own book, so the choice falls with any doubt about that book.
"""

from monitor.auction.messages import ABSENT, AMEND, ORDER, UNKNOWN
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import Bounds


def as_last_asked(book: KnownBook, order_id: str, bounds: Bounds) -> Bounds:
    """An amend's price replaces the earlier ones, unless something may have refused it."""
    if not book.may_be_repriced(bounds.origin):
        return bounds
    trail = book.trail
    for step in reversed(trail.index().named.get(order_id, [])):
        if step.kind in (ORDER, UNKNOWN) or step.old_id or trail.if_carried_out(step) == ABSENT:
            break
        if step.kind == AMEND and step.price is not None:
            return _loosened(bounds, [step.price])
    return as_ever_asked(book, order_id, bounds)


def as_ever_asked(book: KnownBook, order_id: str, bounds: Bounds) -> Bounds:
    if not book.may_be_repriced(bounds.origin):
        return bounds
    return _loosened(bounds, book.trail.index().asked_prices(order_id))


def _loosened(bounds: Bounds, prices: list[int]) -> Bounds:
    loose = bounds.copy()
    for price in prices:
        for is_bid in bounds.sides():
            loose.loosen(is_bid, price)
    return loose
