"""The commonest step that trades: a plain limit order that meets plain, firm orders.

Its trades are compared with the book as it stands, and only then taken off. So there is nothing
to undo, and no object is made for a fill.
"""

from mypy_extensions import i64

from monitor.auction.engine import Engine
from monitor.auction.messages import ABSENT, Instruction, Outcome, Trade
from monitor.auction.order import Order
from monitor.audit.backlog import Backlog
from monitor.audit.bounds.book import KnownBook


def is_plain(book: KnownBook, placement: Instruction) -> bool:
    """Whether price and time alone decide its trades, and no earlier step can own them."""
    engine, trail = book.engine, book.trail
    if placement.terms is not None or not (engine.is_open and book.knows_phase):
        return False
    if book.holdings.stops or (placement.account and engine.matcher.default_stp):
        return False
    is_unsettled = trail.is_open or trail.had_unseen or trail.after_loss or bool(trail.adrift)
    return not (is_unsettled or book.has_doubts())


class PlainMatch:
    def __init__(self, engine: Engine, outcomes: Backlog[Outcome]) -> None:
        self.engine = engine
        self.outcomes = outcomes
        self.count: i64 = 0  # how many of the outcomes at the front are the order's
        self.left = 0  # and what remains of it after them

    def agrees(self, placement: Instruction, limit: int) -> bool:
        """Whether those outcomes are just the trades that the order must make."""
        side, left = self.engine.book.side(not placement.is_bid), placement.qty
        count: i64 = 0
        maker = side.top()
        while maker is not None and maker.accepts(limit):
            trade = self.outcomes.peek(count)
            if maker.shown or not isinstance(trade, Trade):
                return False
            is_last = left <= maker.qty
            if trade.qty != (left if is_last else maker.qty):
                return False
            bid_id, ask_id = (maker.id, placement.id) if maker.is_bid else (placement.id, maker.id)
            if not is_as_foreseen(trade, bid_id, ask_id, maker.price, placement.seq):
                return False
            count += 1
            left = 0 if is_last else left - trade.qty
            maker = None if is_last else side.after(maker)
        self.count, self.left = count, left
        return count > 0

    def carry_out(self, placement: Instruction) -> None:
        """For the order that `agrees` has just accepted."""
        engine, side = self.engine, self.engine.book.side(not placement.is_bid)
        for index in range(self.count):
            trade, maker = self._trade(index), side.top()
            assert maker is not None
            engine.matcher.count_fill(maker, trade.qty)
            if index + 1 < self.count or self.left or trade.qty == maker.qty:
                engine.discard(maker)
            else:
                side.resize(maker, maker.qty - trade.qty, 0)
        if self.left:
            engine.matcher.rest(self._remainder(placement))
        else:
            engine.departed.add(placement.id)

    def _remainder(self, placement: Instruction) -> Order:
        order = self.engine.new_order(placement)
        for index in range(self.count):
            self.engine.matcher.count_fill(order, self._trade(index).qty)
        order.qty = self.left
        return order

    def _trade(self, index: i64) -> Trade:
        trade = self.outcomes.peek(index)
        assert isinstance(trade, Trade)
        return trade


def is_as_foreseen(trade: Trade, bid_id: str, ask_id: str, price: int, seq: int) -> bool:
    """In all but its size, and with nothing about it in doubt."""
    if trade.bid_id != bid_id or trade.ask_id != ask_id:
        return False
    if trade.sides is not None or trade.after_loss or trade.may_be_copy:
        return False
    if trade.price is not None and trade.price != price:
        return False
    return trade.cause == ABSENT or seq == ABSENT or trade.cause == seq
