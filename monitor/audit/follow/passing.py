"""What a trade that is surely its step's own shows of the orders in doubt.

This is the one way in which doubt ends with no instruction. Without it a single doubtful order at
the front of the book would make every later order that meets it doubtful too.
"""

from monitor.auction.order import Fill
from monitor.audit.bounds import entry
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.trail import Former
from monitor.audit.follow import widen


def note_passed(book: KnownBook, maker_is_bid: bool, price: int) -> None:
    """A trade at this price shows that no better order is left on its maker's side."""
    book.uncertain.pass_to(maker_is_bid, price)
    for order_id, bounds in [] if book.is_partial else list(book.otherwise.items()):
        limit = bounds.limit(maker_is_bid)
        if bounds.rests_at_one_price() and limit != price and bounds.accepts(maker_is_bid, price):
            del book.otherwise[order_id]
            former = Former(order_id, bounds, True)  # its trade may be listed later
            book.trail.changes.append(former)
    if book.engine.shadows_stops or book.engine.rules.stops == "venue":
        return  # an unseen stop may yet enter at any price
    if maker_is_bid:
        book.best_unseen_bid = min(book.best_unseen_bid, price)
    else:
        book.best_unseen_ask = max(book.best_unseen_ask, price)


def note_triggers(book: KnownBook, fills: list[Fill]) -> None:
    """An uncertain stop that these reach waits no longer. Call once their step is followed."""
    if not (book.uncertain.waiting and book.engine.shadows_stops and book.price_rule == "resting"):
        return
    prices = [fill.price for fill in fills]
    for order_id in book.uncertain.pop_stops_reached(min(prices), max(prices)):
        bounds = book.uncertain.remove(order_id)
        assert bounds is not None and bounds.origin is not None
        book.trail.changes.append(Former(order_id, bounds, True))  # its trades may be yet to come
        entered = bounds.copy()
        entered.may_wait = False
        entered.is_priced = entry.entering(book, bounds.origin, False).is_priced
        if entered.may_stay():
            widen.put(book, order_id, entered)
        else:
            book.engine.departed.add(order_id)
