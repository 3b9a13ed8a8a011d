"""Following the end of an auction."""

from monitor.auction.exact import INFINITY
from monitor.auction.messages import CONTINUOUS, Instruction
from monitor.auction.order import no_limit
from monitor.auction.properties import canonical, traded
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import bounds_of
from monitor.audit.bounds.trail import Former
from monitor.audit.follow import trades, widen
from monitor.audit.judge.verdict import VERIFIED, WRONG, Verdict


def follow(book: KnownBook, verdict: Verdict, history: list[Instruction]) -> None:
    """Apply each order's total, and doubt those that should have had another."""
    step, engine = verdict.step, book.engine
    expected, totals = traded(verdict.trial.forecast.owed), traded(canonical(step.trades))
    is_wrong = verdict.result == WRONG
    differing = {key for key in [*expected, *totals] if expected.get(key) != totals.get(key)}
    _take_off_the_doubtful(book, verdict, differing if is_wrong else set(), history)
    for key, total in totals.items():
        order = engine.book.orders.get(key)
        if order is not None:
            engine.matcher.take(order, total)
    engine.commit()
    for key in differing if is_wrong else []:
        widen.doubt(book, key)
    _end_call(book, verdict)
    doubt_what_crosses(book)
    engine.set_phase(step.instruction.detail)
    book.knows_phase = True
    if step.trades:
        widen.note_trading(book)
    if step.instruction.detail == CONTINUOUS and engine.shadows_stops:
        _wake_stops(book, verdict)


def _take_off_the_doubtful(
    book: KnownBook, verdict: Verdict, wrong: set[str], history: list[Instruction]
) -> None:
    """Trade by trade, for the orders that the shadow will not keep."""
    totals = traded(canonical(verdict.step.trades))
    for trade in verdict.step.trades:
        for is_bid in (True, False):
            key = trade.party(is_bid)
            order = book.engine.book.orders.get(key)
            if key in wrong:
                trades.distrust(book, trade, is_bid, totals[key], history)
            elif order is None or (order.shown and (verdict.loose or not book.is_firm(order))):
                trades.take_off(book, trade, is_bid)


def _end_call(book: KnownBook, verdict: Verdict) -> None:
    """What is left of the auction's market orders goes, or rests at the auction's price."""
    engine = book.engine
    price = _price(verdict)
    is_whole = verdict.result == VERIFIED and not verdict.trial.is_near_doubt
    # Market orders alone may trade or not, as the venue likes, and the trades may yet come.
    is_optional = not verdict.step.trades and engine.book.is_matchable()
    is_price_untold = price is None and (is_optional or bool(verdict.step.trades))
    for side in (engine.book.bids, engine.book.asks):
        for order in side.within(no_limit(side.is_bid)):
            if engine.matcher.is_limited(order) and (is_price_untold or not is_whole):
                widen.doubt(book, order.id)
            elif is_whole and not is_optional:
                book.trail.changes.append(order.copy())
            else:
                book.trail.changes.append(Former(order.id, bounds_of(order, False), True))
                widen.open_wide(book)
    engine.end_call(price)
    engine.commit()


def _price(verdict: Verdict) -> int | None:
    prices = {trade.price for trade in verdict.step.trades}
    return prices.pop() if len(prices) == 1 else None


def doubt_what_crosses(book: KnownBook) -> None:
    sides = book.engine.book
    while sides.is_matchable():
        best = [order for order in (sides.bids.top(), sides.asks.top()) if order is not None]
        for order in [order for order in best if not book.is_firm(order)] or best:
            widen.doubt(book, order.id)


def _wake_stops(book: KnownBook, verdict: Verdict) -> None:
    """The step is taken a second time for them, if the price that lets them in is known."""
    price = _price(verdict)
    if verdict.result == VERIFIED and price is not None:
        if book.holdings.stops_reached(price, price):
            book.engine.opening_price = price
    elif verdict.result == WRONG:
        widen.doubt_stops(book, -INFINITY, INFINITY)
    else:
        widen.doubt_stops_of(book, verdict.step.trades)
