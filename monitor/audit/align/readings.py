"""The runs of waiting trades that can be one step's."""

from typing import Final

from monitor.auction.messages import ABSENT, PHASE, REDUCE, Outcome, Trade
from monitor.audit.align import namesakes
from monitor.audit.align.lookahead import Lookahead
from monitor.audit.align.past import needs_no_taker
from monitor.audit.backlog import Backlog
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.ledger import Ledger
from monitor.audit.step import Forecast, Step

MAX_READINGS: Final = 64
_FEW_STOPS: Final = 16

_TAKE: Final = 0
_STOP: Final = 1
_WAIT: Final = 2


class Claim:
    """The longest run, from the front of the queue, for which a step has room."""

    def __init__(
        self,
        book: KnownBook,
        lookahead: Lookahead,
        step: Step,
        forecast: Forecast,
        trusts_cause: bool,
    ) -> None:
        self.book = book
        self.lookahead = lookahead
        self.step = step
        self.forecast = forecast
        self.trusts_cause = trusts_cause
        self.takes_namesakes = False
        self.met_namesake = False  # it stopped at a trade with an order that is placed later
        self._ledger = Ledger(book)
        self._owed = forecast.owed
        self._has_loose = False
        self._strangers = 0  # trades with an unseen order, and not with the step's own

    def gather(self, queue: Backlog[Outcome]) -> Step | None:
        """None if only further instructions can say."""
        step, forecast = self.step, self.forecast
        self._ledger, self._owed, self._has_loose = Ledger(self.book), forecast.owed.copy(), False
        self._strangers = 0
        if forecast.own is not None:
            self._ledger.orders[step.instruction.id] = forecast.own
        trades: list[Trade] = []
        while isinstance(trade := queue.peek(len(trades)), Trade):
            answer = self._consider(trade)
            if answer == _WAIT:
                return None
            if answer == _STOP:
                break
            trades.append(trade)
        if not self._may_have_a_start(trades, queue.peek(len(trades))):
            trades = []
        return self.reading(trades, queue.peek(len(trades)))

    def reading(self, trades: list[Trade], following: Outcome | None) -> Step:
        step = self.step.reading(trades, following)
        outcomes = trades if following is None else [*trades, following]
        is_told = following is None or not following.may_be_copy  # a copy may come anywhere
        step.is_only_reading = is_told and bool(outcomes) and all(map(self._has_cause, outcomes))
        return step

    def cuts(self, longest: Step) -> list[int]:
        """The places of the trades that a later step may own, at each of which the run may end."""
        return [at for at, trade in enumerate(longest.trades) if self._may_be_later(trade)]

    def _consider(self, trade: Trade) -> int:
        seq = self.step.instruction.seq
        if trade.cause != ABSENT and seq != ABSENT:
            if trade.cause != seq:
                return _STOP
            if self.trusts_cause:
                return _TAKE
        pair = (trade.bid_id, trade.ask_id)
        is_owed = 0 < trade.qty <= self._owed.get(pair, 0)
        if is_owed and not self._has_loose:
            answer = _TAKE
        elif self._ledger.has_room_for(trade) and (is_owed or self._is_plausible(trade)):
            answer = self._unless_placed_later(trade)
        else:
            answer = _STOP
        if answer == _TAKE:
            self._ledger.add(trade)
            self._owed[pair] = self._owed.get(pair, 0) - trade.qty
            self._has_loose = self._has_loose or not is_owed
        return answer

    def _is_plausible(self, trade: Trade) -> bool:
        """For a trade that the shadow did not foresee."""
        forecast, own_id = self.forecast, self.step.instruction.id
        if forecast.is_uncross:
            return True
        if self.step.instruction.detail == REDUCE:
            return False
        if forecast.own is None or not trade.names(own_id):
            is_loose = forecast.is_cascade_loose or self._has_loose
            return is_loose and needs_no_taker(self._ledger, trade)
        other = trade.ask_id if trade.bid_id == own_id else trade.bid_id
        if other in self.book.holdings.stops:
            return forecast.is_cascade_loose or self._has_loose
        return not forecast.is_exact or self._has_loose or self.book.is_uncertain(other)

    def _unless_placed_later(self, trade: Trade) -> int:
        book, own_id = self.book, self.step.instruction.id
        if not any(key != own_id and book.is_unseen(key) for key in (trade.bid_id, trade.ask_id)):
            return _TAKE
        later = namesakes.placed_later(book, self.lookahead, trade, 1)
        later = [placement for placement in later if placement.id != own_id]
        if not later:
            if not trade.names(own_id) and self._may_be_out_of_sight(trade):
                return _STOP
            return _TAKE if self.lookahead.has_seen_enough(trade) else _WAIT
        self.met_namesake = True
        if not self.takes_namesakes:
            return _STOP
        answer = namesakes.allows(book, self.lookahead, trade, later)
        return _WAIT if answer == namesakes.WAIT else _TAKE if answer == namesakes.YES else _STOP

    def _may_be_out_of_sight(self, trade: Trade) -> bool:
        """For what seems an unseen stop's trade. So does every trade beyond a long quiet spell."""
        self._strangers += 1
        if self.forecast.is_uncross:
            return False
        is_beyond = self.lookahead.may_be_out_of_sight(trade, self._strangers > _FEW_STOPS)
        return is_beyond and not any(qty > 0 for qty in self._owed.values())

    def _may_have_a_start(self, trades: list[Trade], following: Outcome | None) -> bool:
        """Stops enter only once a trade has triggered them, but it may be listed after theirs."""
        instruction = self.step.instruction
        if instruction.kind == PHASE or self.step.follows_loss:
            return True
        if following is None or following.after_loss or following.may_be_copy:
            return True
        return any(self._may_come_first(t) or t.after_loss or self._has_cause(t) for t in trades)

    def _may_come_first(self, trade: Trade) -> bool:
        own_id = self.step.instruction.id
        other = trade.ask_id if trade.bid_id == own_id else trade.bid_id
        return trade.names(own_id) and other not in self.book.holdings.stops

    def _may_be_later(self, trade: Trade) -> bool:
        if self._has_cause(trade):
            return False
        if trade.after_loss:
            return True
        return not self.forecast.is_exact or (trade.bid_id, trade.ask_id) not in self.forecast.owed

    def _has_cause(self, outcome: Outcome) -> bool:
        has_seq = self.step.instruction.seq != ABSENT
        return self.trusts_cause and has_seq and outcome.cause != ABSENT
