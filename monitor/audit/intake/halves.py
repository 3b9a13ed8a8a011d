"""Pairing one-sided fills into trades: by `trade_id`, or else each with its neighbour."""

from monitor.auction.messages import ABSENT, Half, Outcome, Trade
from monitor.audit.backlog import Backlog
from monitor.audit.context import Context


class Halves:
    """A trade takes the place of its first side, so all that comes after that waits with it."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.waiting: Backlog[Outcome] = Backlog(0)
        self.is_lost = False  # outcomes may be missing after the last one released
        self._open: dict[str, int] = {}  # the position of each side that is alone, by trade id
        self._since = ABSENT  # when the first that waits was first seen to be followed

    def first(self) -> Outcome | None:
        return self.waiting.peek(0)

    def in_order(self) -> list[Outcome]:
        return self.waiting.upcoming(0, self.waiting.size())

    def add(self, outcome: Outcome) -> None:
        waiting = self.waiting
        end = waiting.taken() + waiting.size()
        position = self._open.pop(outcome.trade_id, ABSENT) if isinstance(outcome, Half) else ABSENT
        first = waiting.items[position - waiting.dropped] if position >= waiting.taken() else None
        if isinstance(outcome, Half) and isinstance(first, Half):
            is_neighbour = position == end - 1 and first.is_bid != outcome.is_bid
            if outcome.trade_id or (is_neighbour and not outcome.after_loss):
                waiting.items[position - waiting.dropped] = paired(first, outcome)
                outcome.source.waiting -= 1
                self.is_lost = self.is_lost or outcome.after_loss
                return
        if isinstance(outcome, Half):
            self._open[outcome.trade_id] = end
        waiting.items.append(outcome)

    def restore(self, outcome: Outcome) -> None:
        if isinstance(outcome, Half):
            self._open[outcome.trade_id] = self.waiting.taken() + self.waiting.size()
        outcome.source.waiting += 1
        self.waiting.items.append(outcome)

    def next_ready(self) -> Outcome | None:
        """Take the first, unless it is a side whose other side may yet come."""
        first = self.first()
        if first is None or (isinstance(first, Half) and not self._gives_up(first)):
            return None
        if isinstance(first, Half) and self._open.get(first.trade_id) == self.waiting.taken():
            del self._open[first.trade_id]
        self._since = ABSENT
        self.waiting.pop()
        self.waiting.compact()
        return first

    def mark_loss(self) -> None:
        first = self.first()
        if first is None:
            self.is_lost = True
        else:
            first.after_loss = True

    def has_loss(self) -> bool:
        return self.is_lost or any(each.after_loss for each in self.in_order())

    def _gives_up(self, half: Half) -> bool:
        """Silence is not evidence: something later must have come."""
        context, size = self.context, self.waiting.size()
        if context.trades_ended or size > context.lookahead:
            return True
        if size == 1:
            return False
        if self._since == ABSENT:
            self._since = context.trade_clock
        return not half.trade_id or context.trade_clock - self._since >= context.give_up


def paired(first: Half, second: Half) -> Trade:
    trade = alone(first)
    if first.is_bid:
        trade.ask_id = second.id
    else:
        trade.bid_id = second.id
    trade.price = second.price if first.price is None else first.price
    trade.cause = second.cause if first.cause == ABSENT else first.cause
    trade.may_be_copy = first.may_be_copy and second.may_be_copy
    is_same_price = second.price is None or second.price == trade.price
    agree = first.is_bid != second.is_bid and first.qty == second.qty and is_same_price
    trade.sides = None if agree else [first, second]
    return trade


def alone(half: Half) -> Trade:
    bid_id, ask_id = (half.id, "") if half.is_bid else ("", half.id)
    trade = Trade(half.source, half.offset, half.symbol, bid_id, ask_id, half.qty)
    trade.price, trade.trade_id, trade.cause = half.price, half.trade_id, half.cause
    trade.ts, trade.arrived = half.ts, half.arrived
    trade.after_loss, trade.may_be_copy = half.after_loss, half.may_be_copy
    trade.sides = [half]
    return trade
