"""Making the book whole from a snapshot."""

from monitor.auction.exact import INFINITY
from monitor.auction.messages import ORDER, Instruction, Snapshot
from monitor.auction.order import Order
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import bounds_of
from monitor.audit.bounds.trail import Former
from monitor.audit.follow import hindsight, uncross, widen
from monitor.audit.judge.orders import lists_stops
from monitor.audit.start import bounds_of_entry


def heal(book: KnownBook, snapshot: Snapshot, may_be_behind: bool) -> None:
    """`may_be_behind`: trades that it already shows may still be waiting."""
    published, trail = book.published, book.trail
    if trail.had_unseen:
        published.last = None  # a status of its step may yet come, for an order that was unseen
    has_stops = lists_stops(snapshot)
    is_omitted = not has_stops and any(book.is_firm(s) for s in book.holdings.stops.values())
    published.omits_stops = is_omitted or (published.omits_stops and not has_stops)
    orders = [(entry, _with_what_is_known(book, entry)) for entry in snapshot.orders]
    for key in [entry.id for entry in snapshot.orders if book.is_unseen(entry.id)]:
        trail.changes.append(Former(key, book.unseen(), True))
    _clear(book)
    for entry, order in orders:
        _put(book, entry, order)
    if book.engine.is_open:
        uncross.doubt_what_crosses(book)
    if not may_be_behind:
        hindsight.forget_steps(book)
    for key in trail.adrift:
        held = book.holdings.get(key)
        if held is not None:
            widen.presume(book, held)  # a trade that has been taken may be from after it
    if may_be_behind:
        trail.is_at_edge = True
        widen.open_wide(book)


def _with_what_is_known(book: KnownBook, entry: Instruction) -> Order:
    """A venue may leave out an order's account and terms, and how far along it is."""
    order, terms = book.engine.new_order(entry), entry.terms
    order.has_new_id = False  # the order that it replaces is about to leave
    bounds, held = book.bounds(entry.id), book.holdings.get(entry.id)
    origin = None if bounds is None else bounds.origin
    if origin is not None and origin.is_bid == order.is_bid:
        order.account, order.terms = order.account or origin.account, origin.terms or terms
        order.has_traded, order.seq = origin.has_traded, origin.seq
        order.rank = origin.rank
    is_same = held is not None and book.is_firm(held) and held.qty == order.qty
    if held is not None and is_same:
        order.shown, order.filled = held.shown, held.filled
    if terms is not None:
        order.shown = terms.shown_qty or order.shown
        if book.engine.rules.amend_qty == "total":
            order.filled = terms.filled_qty or order.filled
    return order


def _clear(book: KnownBook) -> None:
    keeps_stops = book.published.omits_stops
    for order in book.holdings.all():
        if not (keeps_stops and order.id in book.holdings.stops):
            is_stop = order.id in book.holdings.stops
            book.trail.changes.append(Former(order.id, bounds_of(order, is_stop), True))
            book.engine.discard(order)
    for key, bounds in list(book.uncertain.orders.items()):
        if not (keeps_stops and bounds.may_wait):
            book.trail.changes.append(Former(key, bounds, True))
            book.uncertain.remove(key)
            book.engine.departed.add(key)
    book.otherwise.clear()
    book.published.wrong.clear()
    book.end_presuming()
    if not keeps_stops:
        book.is_partial = False
        book.best_unseen_bid, book.best_unseen_ask = -INFINITY, INFINITY


def _put(book: KnownBook, entry: Instruction, order: Order) -> None:
    engine, terms = book.engine, entry.terms
    widen.take_out(book, entry.id)
    is_waiting = terms is not None and terms.stop_price is not None
    can_rest = order.may_rest() or engine.waits_for_uncross(order)
    if (
        entry.kind != ORDER
        or (terms is not None and terms.uncertain)
        or not (is_waiting or can_rest)
    ):
        bounds = bounds_of_entry(engine, entry)
        bounds.is_priced = False
        widen.put(book, entry.id, bounds)
    elif is_waiting:
        order.terms = terms if not order.is_stop() else order.terms
        engine.park(order)
        engine.holdings.changes.clear()
    else:
        shown = order.shown
        engine.matcher.rest(order)
        if order.shown and shown:
            engine.book.side(order.is_bid).resize(order, order.qty, min(shown, order.qty))
        elif order.shown:
            widen.presume(book, order)  # how much of its slice is left is not known
