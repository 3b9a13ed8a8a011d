"""The few ways in which bounds grow."""

from typing import Final

from monitor.auction.exact import INFINITY
from monitor.auction.messages import ABSENT, CONTINUOUS, ORDER, Trade
from monitor.auction.order import Order
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import Bounds, any_size, bounds_of, either
from monitor.audit.bounds.trail import Former
from monitor.audit.bounds.whereabouts import ANY_ACCOUNT

MAX_UNCERTAIN: Final = 100_000
_LONG_WALK: Final = 256
_FEW: Final = 16


def take_out(book: KnownBook, order_id: str) -> Bounds | None:
    """Remove an order that has been seen, wherever it is, and give its bounds."""
    held = book.holdings.get(order_id)
    if held is None:
        return book.uncertain.remove(order_id)
    bounds = bounds_of(held, order_id in book.holdings.stops)
    book.holdings.remove(held)
    return bounds


def put(book: KnownBook, order_id: str, bounds: Bounds) -> None:
    """List an order that is nowhere else as uncertain."""
    departed = book.engine.departed
    if len(book.uncertain.orders) >= MAX_UNCERTAIN:
        _stop_listing(book)
    if book.is_partial and bounds.is_unbounded():
        if not order_id:
            return  # it never counts as unseen, so each loss would put it on the trail again
        departed.discard(order_id)
        doubt_first_uses(book)  # this one's is now forgotten
        book.trail.changes.append(Former(order_id, bounds, True))  # or a reset would leave no trace
    elif bounds.most <= 0:
        departed.add(order_id)
    else:
        book.uncertain.put(order_id, bounds)
        if bounds.may_wait and book.engine.shadows_stops and book.removes_own(bounds.origin):
            _note_preventer(book, order_id, bounds)


def widen(book: KnownBook, order_id: str, bounds: Bounds) -> None:
    """Make an order uncertain: it is what it was known to be, or else within `bounds`."""
    if bounds.most > 0 and bounds.may_stay() and not book.is_unseen(order_id):
        put(book, order_id, either(take_out(book, order_id), bounds))


def forget_terms(book: KnownBook, order_id: str, bounds: Bounds) -> None:
    """It may be such an order, amended to any price and size."""
    for is_bid in bounds.sides():
        widen(book, order_id, any_size(is_bid, bounds.may_wait))


def doubt(book: KnownBook, order_id: str) -> None:
    """Make an order of the shadow uncertain."""
    if book.holdings.get(order_id) is not None:
        bounds = take_out(book, order_id)
        assert bounds is not None
        put(book, order_id, bounds)


def note_otherwise(book: KnownBook, order_id: str, bounds: Bounds) -> None:
    kept = book.otherwise
    kept[order_id] = either(kept.get(order_id), bounds)
    if not book.is_partial:
        if len(kept) > _FEW:  # each is looked at for every step
            oldest = next(iter(kept))
            widen(book, oldest, kept.pop(oldest))
        return
    if len(kept) > book.remember:
        del kept[next(iter(kept))]
    if bounds.bid is not None:
        book.best_unseen_bid = max(book.best_unseen_bid, bounds.bid)
    if bounds.ask is not None:
        book.best_unseen_ask = min(book.best_unseen_ask, bounds.ask)


def leave_id_to_the_unseen(book: KnownBook, order_id: str) -> None:
    """An order may have been refused because an unseen one has its id."""
    if book.is_partial and book.has_seen(order_id) and not book.has_unique_ids():
        note_otherwise(book, order_id, book.unseen())


def presume(book: KnownBook, order: Order) -> None:
    """It may have less than the shadow says, or have gone."""
    if order.id in book.holdings.stops:
        doubt(book, order.id)
    else:
        order.is_presumed = book.has_presumed = True


def presume_all(book: KnownBook) -> None:
    doubt_stops(book, -INFINITY, INFINITY)
    book.presumed_through = book.engine.matcher.arrivals
    book.has_presumed = True


def presume_reach(book: KnownBook, taker: Bounds) -> bool:
    """Presume all that it can have traded with. False if there is nothing."""
    is_found = False
    for is_bid in (True, False):
        limit = taker.limit(is_bid)
        if limit is not None:
            makers = _within(book, not is_bid, limit)
            is_found = is_found or makers != [] or book.reaches_doubt(is_bid, limit)
            if makers is None:
                presume_all(book)
            for maker in makers or []:
                presume(book, maker)
    return is_found


def presume_own(book: KnownBook, taker: Bounds) -> None:
    """Presume the orders that its self-trade prevention may have shrunk, with no trade to show."""
    if not book.removes_own(taker.origin):
        return
    account = ANY_ACCOUNT if taker.origin is None else taker.origin.account
    for is_bid in (True, False):
        limit = taker.limit(is_bid)
        makers = [] if limit is None else _within(book, not is_bid, limit)
        if makers is None:
            presume_account(book, account)
        for maker in makers or []:
            if maker.account and account in (ANY_ACCOUNT, maker.account):
                presume(book, maker)


def presume_account(book: KnownBook, account: str) -> None:
    book.has_presumed = True
    if account == ANY_ACCOUNT or len(book.account_presumed_through) >= book.remember:
        book.accounts_presumed_through = book.engine.matcher.arrivals
        book.account_presumed_through = {}
    else:
        book.account_presumed_through[account] = book.engine.matcher.arrivals


def doubt_stops(book: KnownBook, low: int, high: int) -> None:
    """Doubt the waiting stops that trades at these prices trigger."""
    if book.holdings.stops:
        for stop in book.holdings.stops_reached(low, high):
            doubt(book, stop.id)


def doubt_stops_of(book: KnownBook, trades: list[Trade]) -> None:
    """For trades whose cascade the shadow has not run."""
    for trade in trades if book.engine.shadows_stops else []:
        if trade.price is None:
            doubt_stops(book, -INFINITY, INFINITY)
        else:
            doubt_stops(book, trade.price, trade.price)


def note_trading(book: KnownBook) -> None:
    """Any trade may let in an unseen stop, which may remove its own account's orders unseen."""
    if book.is_partial and book.engine.shadows_stops:
        presume_account(book, ANY_ACCOUNT)


def note_fault(book: KnownBook) -> None:
    """Only an exchange that has gone wrong can make a trade with no taker."""
    book.has_gone_wrong = True


def make_partial(book: KnownBook) -> None:
    book.is_partial = book.trail.had_unseen = True
    allow_unseen_anywhere(book)


def allow_unseen_anywhere(book: KnownBook) -> None:
    """Forget which prices trades have shown to be free of unseen orders."""
    book.best_unseen_bid, book.best_unseen_ask = INFINITY, -INFINITY


def forget_orders(book: KnownBook) -> None:
    """Nothing is known of any order: a lost amend can have changed it at will."""
    trail = book.trail
    for key in [key for key in trail.index().placements if book.bounds(key) is not None]:
        trail.changes.append(Former(key, book.unseen(), True))  # or a reset would leave no trace
    for order in book.holdings.all():
        book.holdings.remove(order)
    _stop_listing(book)
    _start_as_joined(book)
    book.end_presuming()
    trail.unsettled = trail.lost = (len(trail.steps), len(trail.changes))


def forget_the_old(book: KnownBook) -> None:
    """The trail no longer shows what they may be. Those surely placed since keep their bounds."""
    trail = book.trail
    placed = [step for step in trail.index().placements.values() if step.kind == ORDER]
    ids = [s.id for s in placed if trail.if_carried_out(s) != ABSENT and book.has_seen(s.id)]
    kept = {key for key in ids if key not in trail.index().reused and key not in book.otherwise}
    for key in [*[order.id for order in book.holdings.all()], *book.uncertain.orders]:
        if key not in kept:
            take_out(book, key)
    _start_as_joined(book)
    forget_ids(book)
    for key in [key for key in ids if key in kept and not book.has_seen(key)]:
        book.engine.departed.add(key)
    make_partial(book)
    presume_all(book)


def _start_as_joined(book: KnownBook) -> None:
    book.otherwise.clear()
    book.engine.opening_price, book.placements = None, 0
    open_wide(book)


def forget_all(book: KnownBook) -> None:
    """The orders, and the phase too."""
    forget_orders(book)
    book.engine.set_phase(CONTINUOUS)
    book.knows_phase = False
    book.agreements, book.first_agreement_ts = 0, ABSENT


def forget_ids(book: KnownBook) -> None:
    book.engine.departed.clear()
    doubt_first_uses(book)


def doubt_first_uses(book: KnownBook) -> None:
    """An id that seems new may have been used, and a venue that drops repeats would know."""
    book.may_repeat = book.remember if book.engine.drops_repeats else 0


def open_wide(book: KnownBook) -> None:
    """Any trade that is possible at all may now belong to a step already taken."""
    book.trail.is_open = book.trail.is_wild = True
    book.trail.marks.clear()


def open_at_join(book: KnownBook) -> None:
    """The first trades may be from before a starting book, and of orders that it no longer has."""
    book.trail.is_at_edge = not book.is_partial
    open_wide(book)


def _stop_listing(book: KnownBook) -> None:
    """From here on, any order that the shadow does not hold is unseen."""
    for order_id in list(book.uncertain.orders):
        book.uncertain.remove(order_id)
    make_partial(book)
    forget_ids(book)


def _note_preventer(book: KnownBook, order_id: str, bounds: Bounds) -> None:
    account = ANY_ACCOUNT if bounds.origin is None else bounds.origin.account
    for is_bid in bounds.sides():
        book.uncertain.note_preventer(order_id, account, not is_bid)
    presume_own(book, bounds)


def _within(book: KnownBook, is_bid: bool, limit: int) -> list[Order] | None:
    """None if they are too many to walk again and again: a range of arrivals then stands in."""
    side = book.engine.book.side(is_bid)
    found: list[Order] = []
    order = side.top()
    while order is not None and order.accepts(limit):
        if len(found) == _LONG_WALK:
            return None
        found.append(order)
        order = side.after(order)
    return found
