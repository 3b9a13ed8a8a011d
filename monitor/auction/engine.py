"""A correct exchange for one symbol: instructions in, transactions out."""

from heapq import heappop, heappush
from typing import Final

from monitor.auction.exact import INFINITY
from monitor.auction.holdings import Holdings
from monitor.auction.matcher import Matcher
from monitor.auction.messages import (
    ABSENT,
    AMEND,
    AUCTION,
    CANCEL,
    CONTINUOUS,
    EXPIRE,
    HALTED,
    MASS_CANCEL,
    ORDER,
    PHASE,
    REDUCE,
    RESET,
    TRIGGER,
    Instruction,
)
from monitor.auction.order import Fill, Order, no_limit
from monitor.auction.recent import Recent
from monitor.auction.rules import Rules

ALL_TURNS: Final = -1


class Engine:
    """`apply` is the whole interface of an exchange.

    The audit needs more: it tries a step with `execute`, looks at `fills` and `takers`, and then
    calls `commit` or, if the step's trades are not all there yet, `undo`.
    """

    def __init__(self, rules: Rules, remember: int = 10_000) -> None:
        self.rules = rules
        self.holdings = Holdings()
        self.book = self.holdings.book
        self.matcher = Matcher(self.holdings, rules)
        self.fills = self.matcher.fills
        self.takers: list[Order] = []  # the step's own order, then the stops it triggered
        self.entrants: list[Order] | None = None  # if set, takes a copy of each as it enters
        self.phase = CONTINUOUS
        self.opening_price: int | None = None  # of an uncross whose stops have yet to enter
        self.departed = Recent(remember)
        self.shadows_stops = rules.stops == "shadow"
        self.drops_repeats = rules.repeated_ids == "drop"
        self.ranks_by_id = rules.ties == "lower_id"
        self.is_open = True

    def apply(self, instruction: Instruction) -> list[Fill]:
        if instruction.kind in (CANCEL, EXPIRE, MASS_CANCEL):
            self.withdraw(instruction)
            return []
        if instruction.kind == RESET:
            self.reset()
            return []
        if instruction.old_id and not self.rename(instruction.old_id, instruction.id):
            return []
        if instruction.kind == PHASE:
            if self.uncrosses(instruction.detail):
                self.uncross()
                self.end_call(self.fills[0].price if self.fills else None)
            self.set_phase(instruction.detail)
            if self.fills and self.is_open:
                self.opening_price = self.fills[0].price
        if not self.ignores(instruction):
            self.execute(instruction, 0, ALL_TURNS)
        fills = self.fills.copy()
        self.commit()
        return fills

    def ignores(self, instruction: Instruction) -> bool:
        """Whether this places an order under an id that is taken."""
        if instruction.kind != ORDER:
            return False
        if self.holdings.get(instruction.id) is not None:
            return self.shadows_stops or instruction.id not in self.holdings.stops
        return self.drops_repeats and self.departed.has(instruction.id)

    def withdraw(self, instruction: Instruction) -> None:
        """Carry out a cancel, an expiry or a mass cancel. It needs no commit."""
        for order in self.holdings.withdrawn_by(instruction):
            self.discard(order)
        if instruction.id and self.drops_repeats:
            self.departed.add(instruction.id)

    def reset(self) -> None:
        for order in self.holdings.all():
            self.holdings.remove(order)
        self.departed.clear()
        self.set_phase(CONTINUOUS)

    def rename(self, old_id: str, new_id: str) -> bool:
        """False if there is no such order, or the new id is taken. It needs no commit."""
        order = self.holdings.get(old_id)
        if order is None or self.holdings.get(new_id) is not None:
            return False
        self.holdings.rename(order, new_id)
        self.departed.add(old_id)
        return True

    def waits_for_uncross(self, order: Order) -> bool:
        """Whether it is a market order that an auction collects, ahead of every limit."""
        if self.phase != AUCTION or not order.is_market() or order.is_by_funds():
            return False
        return not order.is_immediate()

    def end_call(self, price: int | None) -> None:
        """Drop what is left of the auction's market orders, or give them its price as a limit."""
        for side in (self.book.bids, self.book.asks):
            for order in side.within(no_limit(side.is_bid)):
                self._take_out(order)
                if price is not None and self.matcher.is_limited(order):
                    order.price = price
                    self.holdings.rest(order)

    def discard(self, order: Order) -> None:
        self.holdings.remove(order)
        self.note_departure(order)

    def note_departure(self, order: Order, is_cancelled: bool = False) -> None:
        if order.has_new_id:
            order.has_new_id = False
            self.departed.add_new(order.id, is_cancelled)
        else:
            self.departed.add(order.id)

    def rests_quietly(self, instruction: Instruction) -> bool:
        """Whether an order with a free id would do nothing but rest."""
        price = instruction.price
        if price is None or (not self.is_open and self.phase == HALTED):
            return False
        terms = instruction.terms
        if terms is not None and (terms.tif in ("ioc", "fok") or terms.stop_price is not None):
            return False
        return not (self.is_open and self.book.side(not instruction.is_bid).reaches(price))

    def new_order(self, instruction: Instruction) -> Order:
        price = instruction.price
        order = Order(
            instruction.id,
            instruction.is_bid,
            no_limit(instruction.is_bid) if price is None else price,
            INFINITY if instruction.qty == ABSENT else instruction.qty,
        )
        order.has_new_id = self.departed.watermark.is_below(instruction.id)
        order.account = instruction.account
        order.terms = instruction.terms
        order.seq = instruction.number
        if instruction.rank != ABSENT:
            order.rank = instruction.rank
        elif self.ranks_by_id and instruction.id.isdecimal():
            order.rank = int(instruction.id)
        return order

    def execute(self, instruction: Instruction, elsewhere: int, turns: int) -> None:
        """Try a step whose order has traded `elsewhere` with orders that the book lacks.

        At most `turns` takers enter, so 1 leaves the stops that it triggers waiting.
        """
        if instruction.kind == PHASE:
            if self.opening_price is not None:
                self._cascade(self.opening_price, self.opening_price, instruction.number, turns)
            return
        taker = self._entrant(instruction)
        if taker is None or turns == 0:
            return
        self.holdings.touch(taker)
        if elsewhere:
            self.matcher.count_fill(taker, elsewhere)
            taker.qty = max(0, taker.qty - elsewhere)
        self._enter(taker)
        if self.fills and self.holdings.stops and turns != 1:
            first, last = self.fills[0].price, self.fills[-1].price
            self._cascade(min(first, last), max(first, last), instruction.number, turns)

    def commit(self) -> None:
        holdings = self.holdings
        for change in holdings.changes:
            if change.order.qty == 0 or holdings.get(change.order.id) is None:
                self.note_departure(change.order)
        holdings.changes.clear()
        self.opening_price = None
        self._end_step()

    def undo(self) -> None:
        self.holdings.undo()
        self._end_step()

    def uncrosses(self, new_phase: str) -> bool:
        if self.phase == AUCTION:
            return new_phase != AUCTION
        return self.phase == HALTED and new_phase == CONTINUOUS

    def uncross(self) -> None:
        """Match the most competitive bid and ask while they are tradable, all at one price."""
        low = high = 0
        reference = self._best_limit()  # market orders alone have no price to trade at
        while reference is not None and self.book.is_matchable():
            bid, ask = self.book.bids.top(), self.book.asks.top()
            assert bid is not None and ask is not None
            low, high = ask.price, bid.price
            qty = min(bid.qty, ask.qty)
            self.fills.append(Fill(bid, ask, qty, 0))
            for order in (bid, ask):
                self.holdings.touch_resident(order)
                self.book.side(order.is_bid).resize(order, order.qty - qty, order.shown)
                self.matcher.count_fill(order, qty)
                if order.qty == 0:
                    self.holdings.remove(order)
        # Of the prices that every traded order accepts, the lowest that leaves no bid above it.
        best_bid = self.book.bids.top()
        price = low if best_bid is None else min(high, max(low, best_bid.price))
        if abs(price) == INFINITY:
            finite = [limit for limit in (high, low, reference) if limit is not None]
            price = next(limit for limit in finite if abs(limit) != INFINITY)
        for fill in self.fills:
            fill.price = price
        if self.fills:
            self._refresh_after_uncross(self.fills[-1].taker)
            self._refresh_after_uncross(self.fills[-1].maker)

    def set_phase(self, phase: str) -> None:
        self.phase = phase
        self.is_open = phase == CONTINUOUS

    def _best_limit(self) -> int | None:
        for side in (self.book.bids, self.book.asks):
            level = side.best
            if level is not None and abs(level.price) == INFINITY:
                level = side.below(level)
            if level is not None:
                return level.price
        return None

    def _refresh_after_uncross(self, order: Order) -> None:
        """An iceberg keeps its place for the whole uncross, and only then loses its slice."""
        if order.shown and order.qty:
            traded = sum(fill.qty for fill in self.fills if order in (fill.taker, fill.maker))
            self.book.side(order.is_bid).resize(order, order.qty + traded, order.shown)
            self.matcher.count_fill(order, -traded)
            self.matcher.take(order, traded)

    def _end_step(self) -> None:
        self.fills.clear()
        self.takers.clear()
        self.matcher.prevented = False

    def _entrant(self, instruction: Instruction) -> Order | None:
        """Do all that an instruction does short of matching; return the order that now enters."""
        holdings = self.holdings
        if instruction.kind == ORDER:
            replaced = holdings.stops.get(instruction.id) if holdings.stops else None
            if replaced is not None:
                self._take_out(replaced)
            order = self.new_order(instruction)
            if not self.is_open and self.phase == HALTED and self.rules.halted_orders == "drop":
                holdings.touch(order)
                return None
            if order.terms is None or order.terms.stop_price is None:
                return order
            self.park(order)
        elif instruction.kind == AMEND:
            amended = holdings.get(instruction.id)
            if amended is not None:
                return self._amend(amended, instruction)
        elif instruction.kind == TRIGGER and instruction.id in holdings.stops:
            stop = holdings.stops[instruction.id]
            self._take_out(stop)
            stop.seq = instruction.number
            return stop
        return None

    def _amend(self, order: Order, instruction: Instruction) -> Order | None:
        if instruction.detail == REDUCE:
            qty = max(0, order.qty - instruction.qty)
        else:
            qty = order.qty if instruction.qty == ABSENT else max(0, instruction.qty - order.filled)
        price = order.price if instruction.price is None else instruction.price
        is_waiting = order.id in self.holdings.stops
        if qty == 0:
            self._take_out(order)
            return None
        if price == order.price and qty <= order.qty and self._may_keep_place(instruction):
            if is_waiting:
                self.holdings.touch(order)
                order.qty = qty
            else:
                self.matcher.shrink(order, qty)
            return None
        self._take_out(order)
        order.price, order.qty, order.seq = price, qty, instruction.number
        if is_waiting:
            self.park(order)
            return None
        return order

    def _may_keep_place(self, amend: Instruction) -> bool:
        rule = self.rules.amend_keeps_priority
        if rule == "on_decrease" or amend.detail == REDUCE:
            return True
        return rule == "without_price" and amend.price is None

    def _take_out(self, order: Order) -> None:
        self.holdings.touch(order)
        self.holdings.remove(order)

    def park(self, order: Order) -> None:
        self.holdings.touch(order)
        self.matcher.arrivals += 1
        order.arrival = self.matcher.arrivals
        self.holdings.park(order)

    def _enter(self, taker: Order) -> None:
        self.takers.append(taker)
        if self.entrants is not None:
            self.entrants.append(taker.copy())
        if self.is_open:
            self.matcher.enter(taker)
        elif taker.qty and (taker.may_rest() or self.waits_for_uncross(taker)):
            self.matcher.rest(taker)

    def _cascade(self, low: int, high: int, seq: int, turns: int) -> None:
        """Let in the stops that trades from `low` to `high` trigger, and those that they do."""
        if not self.shadows_stops:
            return
        triggered: list[tuple[int, Order]] = []
        while len(self.takers) != turns:
            for stop in self.holdings.stops_reached(low, high):
                self._take_out(stop)
                heappush(triggered, (stop.arrival, stop))
            if not triggered:
                return
            stop = heappop(triggered)[1]
            stop.seq = seq
            start = len(self.fills)
            self._enter(stop)
            for fill in self.fills[start:]:
                low, high = min(low, fill.price), max(high, fill.price)
