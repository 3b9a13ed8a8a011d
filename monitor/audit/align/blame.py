"""Which step to name, once no reading is lawful. Nothing here can make or excuse a finding."""

from typing import Final

from monitor.auction.messages import (
    ABSENT,
    AMEND,
    AUCTION,
    CANCEL,
    EXPIRE,
    ORDER,
    PHASE,
    Instruction,
    Outcome,
    Trade,
)
from monitor.auction.order import no_limit
from monitor.audit.align.lookahead import Lookahead
from monitor.audit.align.namesakes import placed_later, share_an_id
from monitor.audit.backlog import Backlog
from monitor.audit.bounds.book import KnownBook
from monitor.audit.step import Forecast, Step

# Whether an instruction still to be taken can own a trade.
NOBODY: Final = 0
POSSIBLY: Final = 1  # both its orders exist already
SURELY: Final = 2  # one of them does not exist until then

BEHIND: Final = 8
_MANY: Final = 64  # of the steps that name an order, no more are looked at


class _Party:
    """One of a trade's orders, followed through the instructions by its limit alone."""

    def __init__(self, book: KnownBook, trade: Trade, is_bid: bool, step: Step, own: Forecast):
        self.id = trade.party(is_bid)
        self.is_bid = is_bid
        is_own = self.id == step.instruction.id and own.own is not None
        bounds = own.own if is_own else book.bounds(self.id)
        self.limit = None if bounds is None else bounds.limit(is_bid)
        self.is_replaced = False

    def follow(self, instruction: Instruction) -> None:
        price = instruction.price
        if instruction.kind == ORDER:
            self.is_replaced = self.is_replaced or self.limit is None
            limit = no_limit(self.is_bid) if price is None else price
            self.limit = limit if instruction.is_bid == self.is_bid else None
        elif instruction.kind in (CANCEL, EXPIRE):
            self.limit = None
        elif instruction.kind == AMEND and price is not None and self.limit is not None:
            self.limit = price


class Blame:
    def __init__(self, book: KnownBook, lookahead: Lookahead, outcomes: Backlog[Outcome]) -> None:
        self.book = book
        self.lookahead = lookahead
        self.outcomes = outcomes

    def is_surely_later(self, trade: Trade, step: Step) -> bool:
        """Whether one of its orders is first placed after the step."""
        placements = placed_later(self.book, self.lookahead, trade, 1)
        return any(placement.id != step.instruction.id for placement in placements)

    def later_owner(self, trade: Trade, step: Step, forecast: Forecast) -> int:
        book, lookahead = self.book, self.lookahead
        places = lookahead.mentions(trade.bid_id, 1, _MANY)
        places += lookahead.mentions(trade.ask_id, 1, _MANY)
        if places and self.is_surely_later(trade, step):
            return SURELY
        if not book.engine.is_open or step.instruction.kind == PHASE:
            places += lookahead.breaks(1)
        if not places:
            return NOBODY
        bid = _Party(book, trade, True, step, forecast)
        ask = _Party(book, trade, False, step, forecast)
        for place in sorted(places)[:_MANY]:
            instruction = lookahead.queue.upcoming(place, 1)[0]
            if ABSENT < trade.ts < instruction.ts - lookahead.context.tolerance:
                return NOBODY
            for party in (bid, ask):
                if party.id == instruction.id:
                    party.follow(instruction)
            if _cross(bid, ask) and instruction.kind not in (CANCEL, EXPIRE):
                return SURELY if bid.is_replaced or ask.is_replaced else POSSIBLY
        return NOBODY if len(places) < _MANY else POSSIBLY

    def surplus(self, step: Step, forecast: Forecast) -> list[Trade]:
        """The trades just after a right step that look like more of its own."""
        found: list[Trade] = []
        while isinstance(trade := self.outcomes.peek(len(step.trades) + len(found)), Trade):
            if not self._is_named(trade, step, forecast) or self._is_stamped_as_before(trade, step):
                break
            owner = self.later_owner(trade, step, forecast)
            is_likely = self._is_stamped_now(trade) or self.fits(trade, step)
            is_likely = is_likely and len(found) < BEHIND and not self._is_stamped_later(trade)
            if owner != NOBODY and not is_likely:
                break
            found.append(trade)
        return found

    def wrong_trades(self, step: Step, forecast: Forecast) -> list[Trade] | None:
        """All that a wrong step most likely published. None if more instructions could say."""
        trades = step.trades.copy()
        while isinstance(trade := self.outcomes.peek(len(trades)), Trade):
            if trade.cause != ABSENT and ABSENT != step.instruction.seq != trade.cause:
                break
            owner = self.later_owner(trade, step, forecast)
            is_named = self._is_named(trade, step, forecast)
            may_have_owner = not is_named or self.names_a_stranger(trade, step)
            if owner == NOBODY and may_have_owner and not self.lookahead.has_seen_enough(trade):
                return None
            if not self._is_its_own(trade, owner, is_named, bool(trades)):
                break
            trades.append(trade)
        return trades

    def _is_its_own(self, trade: Trade, owner: int, is_named: bool, has_trades: bool) -> bool:
        if owner == SURELY:
            return is_named and self._is_stamped_now(trade)
        if owner == POSSIBLY:
            return is_named and not self._is_stamped_later(trade)
        return is_named or not (has_trades and self._is_stamped_later(trade))

    def fits(self, trade: Trade, step: Step) -> bool:
        """Whether it is what a new order would do to a resident one, were it not for its terms."""
        instruction, engine = step.instruction, self.book.engine
        if instruction.kind != ORDER or trade.party(instruction.is_bid) != instruction.id:
            return False
        maker = engine.book.orders.get(trade.party(not instruction.is_bid))
        if maker is None or maker.is_bid == instruction.is_bid or engine.phase == AUCTION:
            return False
        taker = engine.new_order(instruction)
        has_room = trade.qty <= min(taker.qty, maker.qty)
        return has_room and trade.price in (None, maker.price) and taker.accepts(maker.price)

    def names_a_stranger(self, trade: Trade, step: Step) -> bool:
        ids = (trade.bid_id, trade.ask_id)
        return any(key != step.instruction.id and not self.book.has_seen(key) for key in ids)

    def is_left_over(self, trade: Trade, step: Step, forecast: Forecast) -> bool:
        """Whether the trade at the front is an earlier step's, with this step's own behind it."""
        if not self.has_own_behind(forecast):
            return False
        behind = self.outcomes.peek(1)
        if behind is not None and ABSENT < trade.ts < min(behind.ts, step.instruction.ts):
            return True
        is_placed_now = step.instruction.kind == ORDER and trade.names(step.instruction.id)
        if step.trades or forecast.is_uncross or is_placed_now:
            return False
        if trade.names(step.instruction.id):
            return trade.ts == ABSENT and self._continues(trade)
        return self.later_owner(trade, step, forecast) == NOBODY

    def _is_stamped_as_before(self, trade: Trade, step: Step) -> bool:
        """Like the last trade taken, and so before this step."""
        earlier = self.outcomes.past()[-1:]
        if step.trades or not earlier or earlier[0].ts != trade.ts:
            return False
        if trade.ts != ABSENT:
            return trade.ts < step.instruction.ts
        is_reused = self.book.has_seen(step.instruction.id)
        return is_reused and self._continues(trade) and not self.fits(trade, step)

    def _continues(self, trade: Trade) -> bool:
        """Whether it shares an order with the last trade taken."""
        earlier = [each for each in self.outcomes.past() if isinstance(each, Trade)][-1:]
        return any(share_an_id(trade, each) for each in earlier)

    def has_own_behind(self, forecast: Forecast) -> bool:
        """Whether the step's right trades are queued behind the first outcome."""
        for other in self.outcomes.upcoming(1, BEHIND):
            if isinstance(other, Trade) and (other.bid_id, other.ask_id) in forecast.owed:
                return True
        return False

    def of_stray(self, trade: Trade, trusts_cause: bool, last_to_trade: int) -> Instruction | None:
        """The step taken that a trade which none can own is closest to."""
        past = self.lookahead.queue.past()
        numbered = [step for step in past if ABSENT < step.seq == trade.cause]
        if numbered or (trusts_cause and trade.cause != ABSENT):
            fitting = numbered
        elif trade.ts != ABSENT:
            fitting = [step for step in past if ABSENT < max(step.clock, step.ts) <= trade.ts]
        else:
            fitting = self._by_its_orders(trade, last_to_trade)
        steps = fitting or past
        return steps[-1] if steps else None

    def _by_its_orders(self, trade: Trade, last_to_trade: int) -> list[Instruction]:
        queue = self.lookahead.queue
        since = queue.past()[-max(1, queue.taken() - last_to_trade) :]
        if self._continues(trade):
            return since[:1]
        entering = [step for step in since if step.kind == ORDER and trade.names(step.id)]
        are_known = self.book.has_seen(trade.bid_id) and self.book.has_seen(trade.ask_id)
        return entering or (since[:1] if are_known else [])

    def _is_named(self, trade: Trade, step: Step, forecast: Forecast) -> bool:
        if forecast.is_uncross:
            return self.book.has_seen(trade.bid_id) and self.book.has_seen(trade.ask_id)
        if trade.bid_id in forecast.takers or trade.ask_id in forecast.takers:
            return True
        return trade.names(step.instruction.id)

    def _is_stamped_now(self, trade: Trade) -> bool:
        """Between the current instruction and the next."""
        current, following = self.lookahead.queue.peek(0), self.lookahead.queue.peek(1)
        if current is None or following is None:
            return False
        return ABSENT < current.ts <= trade.ts < following.ts

    def _is_stamped_later(self, trade: Trade) -> bool:
        current, following = self.lookahead.queue.peek(0), self.lookahead.queue.peek(1)
        if current is None or following is None:
            return False
        return ABSENT < current.ts < following.ts <= trade.ts


def _cross(bid: _Party, ask: _Party) -> bool:
    return bid.limit is not None and ask.limit is not None and bid.limit >= ask.limit
