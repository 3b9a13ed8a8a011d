"""One symbol's outcomes on their way into the queue."""

from typing import Final

from monitor.auction.messages import ABSENT, Half, Outcome, Reject, Source, Trade
from monitor.audit.backlog import Backlog
from monitor.audit.context import Context
from monitor.audit.intake.copies import COPY, LIKE, NEW, RecentOutcomes, goes_back, is_fine
from monitor.audit.intake.halves import Halves, alone, are_one_trade, paired
from monitor.audit.intake.origin import MAX_MOVES, Moves, Origin
from monitor.audit.intake.spread import Spread

_HISTORY: Final = 64
_REPEATS: Final = 20_000  # as far as trades are read ahead of their instructions


class Outcomes:
    def __init__(self, context: Context, moves: Moves) -> None:
        self.context = context
        self.queue: Backlog[Outcome] = Backlog(_HISTORY)
        self.origin = Origin(moves)
        self.recent = RecentOutcomes(context.remember)
        self.spread = Spread(context)
        self.halves = Halves(context)
        self.repeats: list[
            tuple[int, Outcome]
        ] = []  # dropped copies with no fine stamp, by position
        self.is_in_last_sequence = False  # every restart that has been read has been taken
        self.epoch = 0
        self.began_ts = ABSENT
        self.fresh: set[tuple[str, str]] = set()
        self.unpaired = 0
        self.busts = 0
        self.rejects = 0
        self.copies = 0
        self.heard_at = 0

    def accept_trade(self, trade: Trade) -> None:
        self._follow_source(trade)
        if not trade.trade_id or self._is_new(trade, self.recent.likeness_of_trade(trade)):
            self._admit(trade)

    def accept_half(self, half: Half) -> None:
        self._follow_source(half)
        if self.origin.is_lost and self.halves.goes_astray(half):
            self.unpaired += len(self.halves.astray) % 2
        elif self.halves.has_copy_of(half):
            self.copies += 1
        elif not half.trade_id:
            self._admit(half)
        elif self._is_new(half, self._likeness_of_half(half)):
            self._revive_other_side(half)
            self._admit(half)

    def accept_reject(self, reject: Reject) -> None:
        self._follow_source(reject)
        reject.source.has_rejects = True
        if self._is_new(reject, self.recent.likeness_of_reject(reject)):
            self.rejects += 1
            self._admit(reject)

    def release(self) -> None:
        """Queue what no longer waits for the other side of a fill."""
        while (outcome := self.halves.next_ready()) is not None:
            outcome.source.waiting -= 1
            if not isinstance(outcome, Half):
                self._enqueue(outcome)
            elif self._may_have_lost_its_side(outcome):
                self.unpaired += 1
                self.halves.mark_loss()
            else:
                self._enqueue(alone(outcome))

    def note_sequence(self, epoch: int, began_ts: int, is_under_way: bool) -> None:
        """Once ids may begin again, a repeat with no telling stamp may be new after all."""
        self.is_in_last_sequence = is_under_way
        if epoch == self.epoch:
            return
        self.epoch, self.began_ts = epoch, began_ts
        self.fresh.clear()
        repeats, self.repeats = self.repeats, []
        for position, outcome in reversed(repeats):
            index = position - self.queue.dropped
            if (
                index >= self.queue.start
                and not isinstance(outcome, Half)
                and self._may_follow_restart(outcome)
            ):
                outcome.may_be_copy = True
                outcome.source.waiting += 1
                self.queue.items.insert(index, outcome)
                self.copies -= 1

    def may_lack(self, following: Outcome | None) -> bool:
        """Whether outcomes may be missing just before `following`, or after the last one read."""
        if following is not None:
            return following.after_loss
        if self.halves.is_lost or self.context.trades_cut:
            return True
        if self.halves.waiting.size() and any(each.after_loss for each in self.halves.in_order()):
            return True
        return self.origin.may_lack(self.context.trade_losses)

    def may_lack_next(self) -> bool:
        return self.may_lack(self.queue.peek(0))

    def note_loss(self) -> None:
        """Some have been lost at this point of a partition."""
        self.halves.astray.clear()
        if self.spread.is_on:
            self.spread.note_loss(self.queue)

    def mark_loss(self, index: int) -> None:
        """Outcomes may be missing before this place in the queue."""
        following = self.queue.peek(index)
        if following is None:
            self.origin.is_lost = True
        else:
            following.after_loss = True

    def _may_have_lost_its_side(self, half: Half) -> bool:
        """To a loss, or by being taken for a copy when trade ids began again."""
        return half.after_loss or half.may_be_copy or self.halves.has_loss() or self.may_lack(None)

    def _is_new(self, outcome: Outcome, likeness: int) -> bool:
        is_near = self.epoch > 0 and self._may_follow_restart(outcome)
        may_be_anew = is_near and not self._is_fresh(outcome, likeness)
        if likeness != COPY or may_be_anew:
            outcome.may_be_copy = likeness != NEW
            return True
        self.copies += 1
        if not is_fine(outcome.ts):
            self._keep_repeat(outcome)
        return False

    def _may_follow_restart(self, outcome: Outcome) -> bool:
        """For a repeat: whether its stamp leaves open that it is of the latest sequence."""
        if outcome.ts == ABSENT:
            return True
        is_near = abs(outcome.ts - self.began_ts) <= self.context.tolerance
        return not is_fine(outcome.ts) and (is_near or self.began_ts == ABSENT)

    def _likeness_of_half(self, half: Half) -> int:
        """Where trade ids begin again, one side of a new trade can be just like an old one's."""
        likeness = self.recent.likeness_of_half(half)
        return LIKE if likeness == COPY and self.halves.is_awaited(half) else likeness

    def _revive_other_side(self, half: Half) -> None:
        position, last = self.repeats[-1] if self.repeats else (ABSENT, None)
        is_next = position == self.queue.taken() + self.queue.size()
        if is_next and isinstance(last, Half) and are_one_trade(last, half):
            self.repeats.pop()
            self.copies -= 1
            last.may_be_copy = True
            self._admit(last)

    def _is_fresh(self, outcome: Outcome, likeness: int) -> bool:
        """Whether it was first seen in the sequence that is under way."""
        if not self.is_in_last_sequence or not isinstance(outcome, Trade | Half):
            return False
        key = (outcome.trade_id, outcome.id if isinstance(outcome, Half) else "")
        if likeness == NEW:
            last = self.queue.items[-1] if self.queue.items else None
            has_begun_again = key in self.fresh or goes_back(last, outcome)
            if has_begun_again or len(self.fresh) >= self.context.remember:
                self.fresh.clear()
            self.fresh.add(key)
        return key in self.fresh

    def _keep_repeat(self, outcome: Outcome) -> None:
        first = self.repeats[-1][1] if self.repeats else None
        if isinstance(outcome, Half) and isinstance(first, Half):
            if first.trade_id == outcome.trade_id and first.is_bid != outcome.is_bid:
                outcome = paired(first, outcome)
            self.repeats.pop()
        self.repeats.append((self.queue.taken() + self.queue.size(), outcome))
        if len(self.repeats) > 2 * _REPEATS:
            del self.repeats[:_REPEATS]

    def _admit(self, outcome: Outcome) -> None:
        if self.origin.is_lost or self.halves.is_lost:
            outcome.after_loss = True
            self.origin.is_lost = self.halves.is_lost = False
            self.halves.astray.clear()
        outcome.arrived = self.context.instruction_clock
        self.heard_at = self.context.trade_clock
        if not outcome.may_be_copy:
            outcome.source.heard_at = self.heard_at
        if isinstance(outcome, Half) or self.halves.waiting.size():
            outcome.source.waiting += 1
            self.halves.add(outcome)
            self.release()
        else:
            self._enqueue(outcome)

    def _follow_source(self, outcome: Outcome) -> None:
        origin = self.origin
        if outcome.source is origin.source and outcome.source.losses == origin.losses:
            return
        self.halves.astray.clear()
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
        source = outcome.source
        source.waiting += 1
        if outcome.ts > source.latest_ts:
            source.latest_ts = outcome.ts
        if self.spread.is_on and outcome.cause != ABSENT:
            self.spread.insert(self.queue, outcome)
        else:
            self.queue.items.append(outcome)
