"""One symbol's outcomes on their way into the queue."""

from typing import Final

from monitor.auction.messages import ABSENT, Outcome, Reject, Source, Trade
from monitor.audit.backlog import Backlog
from monitor.audit.context import Context
from monitor.audit.intake.copies import COPY, LIKE, RecentOutcomes
from monitor.audit.intake.origin import MAX_MOVES, Moves, Origin
from monitor.audit.intake.spread import Spread

_HISTORY: Final = 64


class Outcomes:
    def __init__(self, context: Context, moves: Moves) -> None:
        self.context = context
        self.queue: Backlog[Outcome] = Backlog(_HISTORY)
        self.origin = Origin(moves)
        self.recent = RecentOutcomes(context.remember)
        self.spread = Spread(context)
        self.rejects = 0
        self.copies = 0
        self.heard_at = 0

    def accept_trade(self, trade: Trade) -> None:
        self._follow_source(trade)
        if trade.trade_id:
            likeness = self.recent.likeness_of_trade(trade)
            if likeness == COPY:
                self.copies += 1
                return
            trade.may_be_copy = likeness == LIKE
        self._enqueue(trade)

    def accept_reject(self, reject: Reject) -> None:
        self._follow_source(reject)
        likeness = self.recent.likeness_of_reject(reject)
        if likeness == COPY:
            self.copies += 1
            return
        reject.may_be_copy = likeness == LIKE
        self.rejects += 1
        self._enqueue(reject)

    def may_lack(self, following: Outcome | None) -> bool:
        """Whether outcomes may be missing just before `following`, or after the last one read."""
        if following is not None:
            return following.after_loss
        return self.context.trades_cut or self.origin.may_lack(self.context.trade_losses)

    def note_loss(self) -> None:
        """Some have been lost at this point of a partition."""
        if self.spread.is_on:
            self.spread.note_loss(self.queue)

    def mark_loss(self, index: int) -> None:
        """Outcomes may be missing before this place in the queue."""
        following = self.queue.peek(index)
        if following is None:
            self.origin.is_lost = True
        else:
            following.after_loss = True

    def _follow_source(self, outcome: Outcome) -> None:
        origin = self.origin
        if outcome.source is origin.source and outcome.source.losses == origin.losses:
            return
        usual, items = origin.source, self.queue.items
        if usual is not None and usual is not outcome.source and items:
            if outcome.cause != ABSENT and items[-1].cause != ABSENT:
                self._start_spread(usual, outcome)
                return
            is_older = ABSENT < outcome.ts < items[-1].ts
            if is_older or (outcome.ts == ABSENT and self.queue.size()):
                origin.moves.count = max(origin.moves.count, MAX_MOVES)  # it is in both at once
        origin.follow(outcome)

    def _start_spread(self, usual: Source, outcome: Outcome) -> None:
        spread, origin = self.spread, self.origin
        if not spread.is_on:
            spread.is_on = True
            spread.causes[usual] = self.queue.items[-1].cause
            if outcome.source.losses or usual.losses != origin.losses:
                spread.note_loss(self.queue)
        origin.source, origin.losses = outcome.source, outcome.source.losses

    def _enqueue(self, outcome: Outcome) -> None:
        if self.origin.is_lost:
            outcome.after_loss = True
            self.origin.is_lost = False
        outcome.arrived = self.context.instruction_clock
        source = outcome.source
        source.waiting += 1
        if outcome.ts > source.latest_ts:
            source.latest_ts = outcome.ts
        self.heard_at = source.heard_at = self.context.trade_clock
        if self.spread.is_on and outcome.cause != ABSENT:
            self.spread.insert(self.queue, outcome)
        else:
            self.queue.items.append(outcome)
