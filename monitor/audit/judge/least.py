"""Priority and spread against the least: only a firm order can be passed over or left crossed."""

from monitor.auction.book import Side
from monitor.auction.exact import INFINITY
from monitor.auction.order import Order, competitiveness
from monitor.audit.bounds.book import KnownBook
from monitor.audit.breach import Breach, named
from monitor.audit.judge.attempt import Attempt
from monitor.audit.judge.verdict import Verdict


class Least:
    """The firm orders after some trades. A spared account's may have gone as a taker's own."""

    def __init__(self, book: KnownBook, totals: dict[str, int], own_id: str) -> None:
        self.book = book
        self.totals = totals
        self.own_id = own_id  # the book still has it as it was before its amend
        self.spares_accounts = False
        self.spared_account = ""
        self.spares_market_orders = False  # an uncross drops them before its stops trade
        self.takes_turns = True  # an iceberg need give only its slice before the next order

    def best_left(self, side: Side, limit: int) -> Order | None:
        """The best firm order with quantity left that is tradable at `limit`."""
        order = side.top()
        while order is not None and order.accepts(limit):
            if self._counts(order) and self.totals.get(order.id, 0) < order.qty:
                return order
            order = side.after(order)
        return None

    def passed_over(self, side: Side) -> Breach | None:
        orders = self.book.engine.book.orders
        makers = [orders[key] for key in self.totals if key in orders and key != self.own_id]
        makers = [maker for maker in makers if maker.is_bid == side.is_bid]
        if not makers:
            return None
        last = max(makers, key=competitiveness)
        order = side.top()
        while order is not None and order is not last:
            is_turn = self.takes_turns and order.price == last.price
            due = (order.shown if is_turn else 0) or order.qty
            if self._counts(order) and self.totals.get(order.id, 0) < due:
                behind = [m for m in makers if competitiveness(m) > competitiveness(order)]
                jumper = min(behind, key=competitiveness)
                return passing(named(jumper.id, jumper.is_bid), jumper.price, order)
            order = side.after(order)
        return None

    def _counts(self, order: Order) -> bool:
        if order.account and (self.spares_accounts or order.account == self.spared_account):
            return False
        if self.spares_market_orders and order.is_market():
            return False
        return order.id != self.own_id and self.book.is_firm(order)


def passing(jumper: str, price: int, skipped: Order) -> Breach:
    name = named(skipped.id, skipped.is_bid)
    if skipped.price == price:
        return Breach("passed_in_queue", jumper, name, price)
    if skipped.is_market():
        return Breach("passed_market_order", jumper, name)
    return Breach("passed_price", jumper, name, skipped.price)


def in_a_turn(book: KnownBook, verdict: Verdict, totals: dict[str, int]) -> list[Breach | None]:
    step, own = verdict.step, verdict.trial.forecast.own
    own_id = "" if own is None else step.instruction.id
    least = Least(book, totals, own_id)
    origin = None if own is None else own.origin
    has_cascade = any(not trade.names(own_id) for trade in verdict.loose)
    least.spares_accounts = has_cascade or (own is not None and origin is None)
    # Under the other modes a taker ends its turn at its own order, and trades with none behind it.
    if origin is not None and book.engine.matcher.stp_of(origin) in ("cancel_maker", "decrement"):
        least.spared_account = origin.account
    sides = book.engine.book
    found = [least.passed_over(sides.bids), least.passed_over(sides.asks)]
    return [*found, _passed_by_price(least, verdict), _left_crossed(least, verdict)]


def _passed_by_price(least: Least, verdict: Verdict) -> Breach | None:
    """An uncertain maker's place in its queue is not known, but its price is."""
    book, own = least.book, verdict.trial.forecast.own
    if own is None or book.price_rule != "resting":
        return None
    for is_bid in (True, False):
        trades = [t for t in verdict.loose if t.party(not is_bid) == least.own_id]
        sign, side = 1 if is_bid else -1, book.engine.book.side(is_bid)
        priced = [(t.price, t.party(is_bid)) for t in trades if t.price is not None]
        worst = min([sign * price for price, _ in priced], default=INFINITY)
        skipped = least.best_left(side, sign * (worst + 1)) if priced else None
        for price, maker_id in priced:
            if skipped is not None and sign * price < sign * skipped.price:
                return passing(named(maker_id, is_bid), price, skipped)
    return None


def _left_crossed(least: Least, verdict: Verdict) -> Breach | None:
    """A firm taker goes on while it has room, unless its terms can end its turn unseen."""
    book, attempt = least.book, verdict.trial.attempt
    taker = None if attempt is None else attempt.own()
    if attempt is None or taker is None or _may_stop_short(book, attempt, taker):
        return None
    old, room = book.holdings.get(taker.id), taker.qty - least.totals.get(taker.id, 0)
    if room <= 0 or (old is not None and not book.is_firm(old)):
        return None
    maker = least.best_left(book.engine.book.side(not taker.is_bid), taker.price)
    if maker is None:
        return None
    bid, ask = (taker, maker) if taker.is_bid else (maker, taker)
    qty = min(room, maker.qty - least.totals.get(maker.id, 0))
    return Breach("left_crossed", named(bid.id, True), named(ask.id, False), maker.price, qty)


def _may_stop_short(book: KnownBook, attempt: Attempt, taker: Order) -> bool:
    stp = book.engine.matcher.stp_of(taker)
    if taker.is_post_only() or taker.is_by_funds() or book.engine.matcher.is_limited(taker):
        return True
    is_killable = taker.is_fok() and (bool(stp) or attempt.meets_presumed or not attempt.fills)
    return is_killable or stp not in ("", "cancel_maker")
