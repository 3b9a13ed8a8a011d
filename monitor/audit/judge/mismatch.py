"""Which of the paper's properties a step breaks when its firm orders did not do as the shadow's."""

from monitor.auction.book import Side
from monitor.auction.messages import Trade
from monitor.auction.order import Fill, Order, competitiveness
from monitor.auction.properties import Matching, best_remaining, canonical, passed_over, traded
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.ledger import Ledger
from monitor.audit.bounds.order import bounds_of
from monitor.audit.breach import Breach, named
from monitor.audit.judge import terms
from monitor.audit.judge.least import passing
from monitor.audit.judge.verdict import Verdict


def agree(fills: list[Fill], trades: list[Trade], rule: str) -> bool:
    return canonical(fills) == canonical(trades) and _are_right(fills, trades, rule)


def is_part(fills: list[Fill], trades: list[Trade], rule: str) -> bool:
    """Whether more trades could make them agree."""
    expected = canonical(fills)
    has_room = all(qty <= expected.get(pair, 0) for pair, qty in canonical(trades).items())
    return has_room and _are_right(fills, trades, rule)


def diagnose(book: KnownBook, verdict: Verdict) -> list[Breach]:
    """Judge the first taker whose trades are wrong, on the book as that taker met it."""
    attempt = verdict.attempt
    takers = [] if attempt is None else attempt.entrants
    expected, observed = _by_turn(verdict, takers)
    turn = 0
    while turn < len(takers) and agree(expected[turn], observed[turn], book.price_rule):
        turn += 1
    if attempt is not None:
        attempt.perform(turn)
    found: list[Breach | None] = []
    if turn < len(takers):
        found = _of_turn(book, takers[turn], expected[turn], observed[turn])
    found += [_ledger(book, None).breach_by(observed[-1]), terms.market_closed(book, verdict.known)]
    book.engine.undo()
    return [breach for breach in found if breach is not None] or [Breach("other_terms")]


def _by_turn(verdict: Verdict, takers: list[Order]) -> tuple[list[list[Fill]], list[list[Trade]]]:
    """Each taker's fills and trades. A last list has the trades that name no taker."""
    turn_of = {taker.id: turn for turn, taker in enumerate(takers)}
    expected: list[list[Fill]] = [[] for _ in takers]
    observed: list[list[Trade]] = [[] for _ in range(len(takers) + 1)]
    for fill in [] if verdict.attempt is None else verdict.attempt.fills:
        expected[turn_of[fill.taker.id]].append(fill)
    for trade in verdict.known:
        observed[max(turn_of.get(trade.bid_id, -1), turn_of.get(trade.ask_id, -1))].append(trade)
    return expected, observed


def _are_right(fills: list[Fill], trades: list[Trade], rule: str) -> bool:
    """In what canonical form leaves out: each has a size, and a price that the rule allows."""
    by_pair = {(fill.bid_id, fill.ask_id): fill for fill in fills}
    for trade in trades:
        fill, price = by_pair.get((trade.bid_id, trade.ask_id)), trade.price
        if (
            not trade.qty
            or trade.sides
            or (fill and price is not None and not fill.accepts(price, rule))
        ):
            return False
    return True


def _ledger(book: KnownBook, taker: Order | None) -> Ledger:
    ledger = Ledger(book)
    ledger.lets_stops_in = False
    if taker is not None:
        ledger.orders[taker.id] = bounds_of(taker, False)
    return ledger


def _of_turn(
    book: KnownBook, taker: Order, expected: list[Fill], observed: list[Trade]
) -> list[Breach | None]:
    found = [_ledger(book, taker).breach_by(observed)]
    found += [terms.misprinted(book, taker, trade) for trade in observed]
    if not book.engine.is_open:
        return found
    domain = _Domain(book, taker, canonical(observed))
    due = sum(fill.qty for fill in expected)
    total = domain.totals.get(taker.id, 0)
    owed = canonical(expected)
    return [
        *found,
        terms.overspent(book, taker, observed),
        terms.post_only_took(taker, observed),
        terms.fok_in_part(taker, observed),
        terms.self_trade(book, taker, observed),
        _past_own_order(book, taker) if due < total <= taker.qty else None,
        domain.jumped(traded(owed)),
        domain.left_crossed(owed) if due > total else None,
    ]


def _past_own_order(book: KnownBook, taker: Order) -> Breach | None:
    stp = book.engine.matcher.stp_of(taker)
    for order in book.engine.book.side(not taker.is_bid).within(taker.price) if stp else []:
        if order.account == taker.account:
            names = named(taker.id, taker.is_bid), named(order.id, order.is_bid)
            return Breach("past_own_order", *names, stp)
    return None


class _Domain:
    """As much of the book as bears on one taker's matching, most competitive first."""

    def __init__(self, book: KnownBook, taker: Order, matching: Matching) -> None:
        self.matching = matching
        self.totals = traded(matching)
        self.taker = taker
        self._residents = book.engine.book.orders
        # A taker's own orders are not there for it to trade with or to pass over.
        self._hidden = taker.account if book.engine.matcher.stp_of(taker) else ""
        self.bids = self._side(book.engine.book.bids)
        self.asks = self._side(book.engine.book.asks)

    def jumped(self, expected: dict[str, int]) -> Breach | None:
        totals = self.totals
        for side in (self.bids, self.asks):
            makers = [order for order in side if order is not self.taker]
            if not any(order.shown for order in makers):
                if (pair := passed_over(side, totals)) is not None:
                    return passing(named(pair[1].id, pair[1].is_bid), pair[1].price, pair[0])
                continue
            # Icebergs take turns, so compare shares: one order got too little and another too much.
            under = [o for o in makers if totals.get(o.id, 0) < expected.get(o.id, 0)]
            over = [o for o in makers if totals.get(o.id, 0) > expected.get(o.id, 0)]
            if under and over:
                is_bid = over[0].is_bid
                return Breach("out_of_turn", named(over[0].id, is_bid), named(under[0].id, is_bid))
        return None

    def left_crossed(self, expected: Matching) -> Breach | None:
        totals = self.totals
        bid, ask = best_remaining(self.bids, totals), best_remaining(self.asks, totals)
        if bid is None or ask is None or bid.price < ask.price:
            return None
        pair = (bid.id, ask.id)
        qty = expected.get(pair, 0) - self.matching.get(pair, 0)
        if qty <= 0:
            qty = min(bid.qty - totals.get(bid.id, 0), ask.qty - totals.get(ask.id, 0))
        price = (bid if ask is self.taker else ask).price
        return Breach("left_crossed", named(bid.id, True), named(ask.id, False), price, qty)

    def _side(self, side: Side) -> list[Order]:
        taker = self.taker
        found = self._front(side)
        for order_id in self.totals:
            named_order = self._residents.get(order_id)
            if named_order is not None and named_order.is_bid == side.is_bid:
                found[order_id] = named_order
        found.pop(taker.id, None)
        orders = sorted(found.values(), key=competitiveness)
        if taker.is_bid == side.is_bid:
            orders.insert(sum(order.accepts(taker.price) for order in orders), taker)
        return orders

    def _front(self, side: Side) -> dict[str, Order]:
        """Down to the first order that was left with something to give."""
        found: dict[str, Order] = {}
        order = side.top()
        while order is not None:
            if order.id != self.taker.id and not (self._hidden and order.account == self._hidden):
                found[order.id] = order
                total = self.totals.get(order.id, 0)
                if total < (order.shown or order.qty) or (total < order.qty and not order.behind):
                    break
            order = side.after(order)
        return found
