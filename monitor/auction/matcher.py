"""Matching one incoming order: the paper's algorithm, and around it the terms that bend it."""

from typing import Final

from monitor.auction.book import Side
from monitor.auction.exact import ONE, from_text
from monitor.auction.holdings import Holdings
from monitor.auction.order import Fill, Order
from monitor.auction.rules import Rules

_SLICES_BEFORE_SKIPPING: Final = 64


class Matcher:
    def __init__(self, holdings: Holdings, rules: Rules) -> None:
        self.holdings = holdings
        self.fills: list[Fill] = []
        self.prevented = False  # self-trade prevention has acted in this step
        self.arrivals = 0
        self.default_stp = "" if rules.stp == "none" else rules.stp
        self.lot = 0 if rules.lot is None else from_text(str(rules.lot))
        self._reprice_by = from_text(str(rules.tick)) if rules.post_only == "reprice" else 0
        self.limits_market_orders = rules.market_orders == "to_limit"
        self._counts_fills = rules.amend_qty == "total"

    def stp_of(self, order: Order) -> str:
        """The self-trade prevention that applies when `order` takes, or the empty string."""
        if not order.account:
            return ""
        terms = order.terms
        if terms is None or not terms.stp:
            return self.default_stp
        return "" if terms.stp == "none" else terms.stp

    def is_limited(self, order: Order) -> bool:
        """Whether it is a market order that will take the best price as its limit."""
        if not (self.limits_market_orders and order.is_market()):
            return False
        return not (order.is_by_funds() or order.is_post_only())

    def enter(self, taker: Order) -> None:
        """Trade `taker` with the opposite side, then let its remainder rest if it may."""
        opposite = self.holdings.book.side(not taker.is_bid)
        terms = taker.terms
        if self.limits_market_orders and opposite.best is not None and self.is_limited(taker):
            taker.price = opposite.best.price
        if not opposite.reaches(taker.price):
            pass
        elif terms is not None and terms.post_only:
            best = opposite.best
            if best is None or not self._reprice_by or taker.is_market():
                return
            taker.price = best.price + (-self._reprice_by if taker.is_bid else self._reprice_by)
        elif terms is not None and terms.tif == "fok":
            self._fill_or_kill(taker, opposite)
        elif not self._match(taker, opposite):
            return
        if taker.qty and taker.may_rest():
            self.rest(taker)

    def rest(self, order: Order) -> None:
        """Put an order at the back of its level."""
        self.note_arrival(order)
        self.holdings.rest(order)

    def note_arrival(self, order: Order) -> None:
        """Give it its time priority, and an iceberg a whole slice."""
        self.arrivals += 1
        order.arrival = self.arrivals
        if order.terms is not None:
            order.shown = min(order.terms.display_qty, order.qty)

    def take(self, maker: Order, qty: int) -> None:
        """Take a traded quantity off a resident order."""
        holdings = self.holdings
        holdings.touch_resident(maker)
        self.count_fill(maker, qty)
        if qty >= maker.qty:
            holdings.remove(maker)
            maker.qty = 0
        elif maker.shown and qty >= maker.shown:
            holdings.remove(maker)
            maker.qty -= qty
            self.rest(maker)
        else:
            shown = maker.shown - qty if maker.shown else 0
            holdings.book.side(maker.is_bid).resize(maker, maker.qty - qty, shown)

    def shrink(self, resident: Order, qty: int) -> None:
        """Leave a resident order its place and `qty`. An iceberg loses hidden quantity first."""
        self.holdings.touch_resident(resident)
        if qty == 0:
            self.holdings.remove(resident)
        else:
            self.holdings.book.side(resident.is_bid).resize(resident, qty, min(resident.shown, qty))

    def count_fill(self, order: Order, qty: int) -> None:
        order.has_traded = True
        if self._counts_fills:
            order.filled += qty

    def _match(self, taker: Order, opposite: Side) -> bool:
        """Trade with the most competitive order while it is tradable. False if STP ends it."""
        stp = self.stp_of(taker)
        funds = 0 if taker.terms is None or taker.is_fok() else taker.terms.funds
        by_funds = funds > 0
        cost = funds * ONE if by_funds else 0  # left to spend, in units of price times quantity
        slices = 0
        while taker.qty:
            maker = opposite.top()
            if maker is None or not taker.accepts(maker.price):
                break
            wanted = self._affordable(taker, cost, maker.price) if by_funds else taker.qty
            if wanted == 0:
                break
            if stp and maker.account == taker.account:
                qty = min(wanted, maker.qty)
                if not self._prevent(stp, taker, maker, qty):
                    return False
                if stp != "decrement":
                    continue
            elif maker.shown and slices >= _SLICES_BEFORE_SKIPPING:
                peers = _peers(maker)
                slices = -2 * len(peers)
                qty = self._skip_rounds(taker, peers, wanted, stp)
            else:
                slices += 1
                qty = min(wanted, maker.shown or maker.qty)
                self._trade(taker, maker, qty)
                self.take(maker, qty)
            if by_funds:
                cost -= qty * maker.price
        return True

    def _trade(self, taker: Order, maker: Order, qty: int) -> None:
        self.fills.append(Fill(taker, maker, qty, maker.price))
        taker.qty -= qty
        self.count_fill(taker, qty)

    def _affordable(self, taker: Order, cost: int, price: int) -> int:
        if price <= 0:
            return taker.qty
        qty = cost // price
        return min(taker.qty, qty - qty % (self.lot or 1))

    def _prevent(self, stp: str, taker: Order, maker: Order, overlap: int) -> bool:
        """Keep an account from trading with itself. True if the taker goes on."""
        self.prevented = True
        if stp == "decrement":
            self.shrink(maker, maker.qty - overlap)
            taker.qty -= overlap
        elif stp != "cancel_taker":
            self.shrink(maker, 0)
        return stp in ("decrement", "cancel_maker")

    def _fill_or_kill(self, taker: Order, opposite: Side) -> None:
        size = taker.qty
        if opposite.qty_within(taker.price) < size:
            return
        if _is_stopped_by_its_own(taker, opposite, self.stp_of(taker)):
            self.prevented = True
            return
        # Slices or a budget may still stop it: try, and take it back if it falls short.
        earlier = self.holdings.changes
        self.holdings.changes = []
        self.holdings.touch(taker)
        start = len(self.fills)
        self._match(taker, opposite)
        fills = self.fills[start:]
        cost = sum(fill.qty * fill.price for fill in fills)
        if sum(fill.qty for fill in fills) < size or not taker.is_within_budget(cost):
            self.holdings.undo()
            del self.fills[start:]
        earlier.extend(self.holdings.changes)
        self.holdings.changes = earlier

    def _skip_rounds(self, taker: Order, peers: list[Order], wanted: int, stp: str) -> int:
        """Trade many turns of a level of icebergs at once; a tiny slice could loop for years."""
        rounds = wanted
        per_round = 0
        for maker in peers:
            terms = maker.terms
            if terms is None or not maker.shown or maker.shown != terms.display_qty:
                return 0
            if stp and maker.account == taker.account:
                return 0
            per_round += maker.shown
            rounds = min(rounds, (maker.qty - 1) // maker.shown)
        rounds = min(rounds, wanted // per_round)
        if rounds:
            for maker in peers:
                self._trade(taker, maker, rounds * maker.shown)
                self.take(maker, rounds * maker.shown)
        return rounds * per_round


def _is_stopped_by_its_own(taker: Order, opposite: Side, stp: str) -> bool:
    """For one that the book could fill. Looking is far quicker than trading and undoing."""
    left, maker = taker.qty, opposite.top() if stp else None
    while left > 0 and maker is not None and taker.accepts(maker.price):
        if maker.account != taker.account:
            left -= maker.qty
        elif stp != "cancel_maker":
            break
        maker = opposite.after(maker)
    return bool(stp) and left > 0


def _peers(first: Order) -> list[Order]:
    """The orders that a refreshed slice of `first` would go behind, and itself."""
    peers: list[Order] = []
    order: Order | None = first
    while order is not None and order.rank == first.rank:
        peers.append(order)
        order = order.behind
    return peers
