"""Pairing one-sided fills into trades: by `trade_id`, or else each with its neighbour."""

from typing import Final

from monitor.auction.messages import ABSENT, Half, Outcome, Trade
from monitor.audit.backlog import Backlog
from monitor.audit.context import Context

_NEARBY: Final = 8
_NEVER: Final = 1 << 40


class Halves:
    """A trade takes the place of its first side, so all that comes after that waits with it."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.waiting: Backlog[Outcome] = Backlog(0)
        self.is_lost = False  # outcomes may be missing after the last one released
        self._open: dict[str, int] = {}  # the position of each side that is alone, by trade id
        self.since_loss = _NEVER  # how many have been added since one followed a loss
        self.astray: list[Half] = []  # since a loss, each could pair with either neighbour
        self._since = ABSENT  # when the first that waits was first looked at

    def first(self) -> Outcome | None:
        return self.waiting.peek(0)

    def in_order(self) -> list[Outcome]:
        return self.waiting.upcoming(0, self.waiting.size())

    def add(self, outcome: Outcome) -> None:
        waiting = self.waiting
        self.since_loss = 0 if outcome.after_loss else self.since_loss + 1
        if not isinstance(outcome, Half):
            waiting.items.append(outcome)
            return
        end = waiting.taken() + waiting.size()
        position = self._open.get(outcome.trade_id, ABSENT)
        first = waiting.items[position - waiting.dropped] if position >= waiting.taken() else None
        if (
            first is not None
            and first.may_be_copy
            and not outcome.may_be_copy
            and end - position > 1
        ):
            outcome.after_loss = True  # its other side is that repeat, or is yet to come
        elif isinstance(first, Half) and self._may_pair(first, outcome, end - position):
            del self._open[outcome.trade_id]
            waiting.items[position - waiting.dropped] = paired(first, outcome)
            if first.may_be_copy != outcome.may_be_copy:
                self.since_loss = 0  # if the copy took its place, the true side will be left alone
            outcome.source.waiting -= 1
            return
        if first is None or first.may_be_copy or not outcome.may_be_copy:
            self._open[outcome.trade_id] = end
        waiting.items.append(outcome)

    def _may_pair(self, first: Half, second: Half, distance: int) -> bool:
        """Trade ids may have begun again in what was lost, or since what is repeated."""
        if self.since_loss < distance:
            return False
        if first.after_loss and first.trade_id:
            return are_one_trade(first, second)
        if first.may_be_copy or second.may_be_copy:
            # A venue may stamp each side as it is published, and then they are neighbours.
            return _fit(first, second) and (first.ts == second.ts or distance == 1)
        return bool(second.trade_id) or (distance == 1 and first.is_bid != second.is_bid)

    def has_copy_of(self, half: Half) -> bool:
        """Whether this very side already waits for its other side."""
        first = self._waiting_with(half.trade_id)
        return first is not None and _content(first) == _content(half)

    def is_awaited(self, half: Half) -> bool:
        first = self._waiting_with(half.trade_id)
        return first is not None and are_one_trade(first, half)

    def goes_astray(self, half: Half) -> bool:
        """After a loss, sides with no trade id pair again from the first two that cannot."""
        last = self.astray[-1] if self.astray else None
        if half.trade_id or (last and not (_agree(last, half) and last.cause == half.cause)):
            return False
        self.astray.append(half)
        return True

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
        return self.is_lost or self.since_loss <= 2 * self.waiting.size() + _NEARBY

    def _waiting_with(self, trade_id: str) -> Half | None:
        position = self._open.get(trade_id, ABSENT) if trade_id else ABSENT
        is_waiting = position >= self.waiting.taken()
        first = self.waiting.items[position - self.waiting.dropped] if is_waiting else None
        return first if isinstance(first, Half) else None

    def _gives_up(self, half: Half) -> bool:
        """Silence is not evidence: something later must have come."""
        context, size = self.context, self.waiting.size()
        if context.trades_ended or size > context.lookahead:
            return True
        if size > 1 and (half.after_loss or self.waiting.items[-1].after_loss):
            return True
        if self.waiting.items[-1].may_be_copy:
            self._since = ABSENT
            return False
        if self._since == ABSENT:
            self._since = context.trade_clock
        if size == 1 and half.source.heard_at <= self._since:
            return False
        is_cut_off = size > 1 and not half.trade_id
        return is_cut_off or context.trade_clock - self._since >= context.give_up


def paired(first: Half, second: Half) -> Trade:
    trade = alone(first)
    if first.is_bid:
        trade.ask_id = second.id
    else:
        trade.bid_id = second.id
    trade.price = second.price if first.price is None else first.price
    trade.cause = second.cause if first.cause == ABSENT else first.cause
    trade.may_be_copy = first.may_be_copy or second.may_be_copy
    trade.sides = None if _agree(first, second) else [first, second]
    return trade


def are_one_trade(first: Half, second: Half) -> bool:
    return first.ts == second.ts and _fit(first, second)


def _fit(first: Half, second: Half) -> bool:
    is_same_trade = first.trade_id == second.trade_id and first.cause == second.cause
    return is_same_trade and _agree(first, second)


def _content(half: Half) -> tuple[str, bool, int, int | None, int]:
    return half.id, half.is_bid, half.qty, half.price, half.cause


def _agree(first: Half, second: Half) -> bool:
    is_same_price = first.price is None or second.price is None or first.price == second.price
    return first.is_bid != second.is_bid and first.qty == second.qty and is_same_price


def alone(half: Half) -> Trade:
    bid_id, ask_id = (half.id, "") if half.is_bid else ("", half.id)
    trade = Trade(half.source, half.offset, half.symbol, bid_id, ask_id, half.qty)
    trade.price, trade.trade_id, trade.cause = half.price, half.trade_id, half.cause
    trade.ts, trade.arrived = half.ts, half.arrived
    trade.after_loss, trade.may_be_copy = half.after_loss, half.may_be_copy
    trade.sides = [half]
    return trade
