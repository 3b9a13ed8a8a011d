"""One symbol's outcomes on their way into the queue."""

from typing import Final

from monitor.auction.messages import (
    ABSENT,
    Half,
    Instruction,
    Lost,
    Outcome,
    Reject,
    Source,
    Statement,
    Trade,
)
from monitor.audit.backlog import Backlog
from monitor.audit.context import Context
from monitor.audit.intake.copies import COPY, LIKE, NEW, RecentOutcomes, goes_back, is_fine
from monitor.audit.intake.halves import Halves, alone, are_one_trade, paired
from monitor.audit.intake.origin import MAX_MOVES, Moves, Origin
from monitor.audit.intake.spread import Spread, can_be_ordered

_HISTORY: Final = 64
_REPEATS: Final = 20_000  # as far as trades are read ahead of their instructions


class Outcomes:
    def __init__(self, context: Context, moves: Moves) -> None:
        self.context = context
        self.queue: Backlog[Outcome] = Backlog(_HISTORY)
        self.origin = Origin(moves)
        self.recent = RecentOutcomes(context.remember)
        self.halves = Halves(context)
        self.spread = Spread(context, self.queue, self.halves)
        # The dropped copies that have no fine stamp, by position.
        self.repeats: list[tuple[int, Outcome]] = []
        self.is_in_last_sequence = False  # every restart that has been read has been taken
        self.epoch = 0
        self.began_ts = ABSENT
        self.fresh: set[tuple[str, str]] = set()
        self.unpaired = 0
        self.busts = 0
        self.rejects = 0
        self.copies = 0
        self.heard_at = 0
        self.latest_ts = ABSENT  # of the last one read, which may have been taken out of the queue

    def accept_trade(self, trade: Trade) -> None:
        self._follow_source(trade)
        trade.source.has_trades = True
        if not trade.trade_id or self._is_new(trade, self.recent.likeness_of_trade(trade)):
            self._admit(trade)

    def accept_half(self, half: Half) -> None:
        self._follow_source(half)
        half.source.has_trades = True
        if self.origin.is_lost and self.halves.goes_astray(half):
            self.unpaired += len(self.halves.astray) % 2
            self.latest_ts = half.ts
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
                if self.spread.is_on:
                    self.spread.note_loss()
            else:
                self._enqueue(alone(outcome))

    def note_sequence(self, epoch: int, began_ts: int, is_under_way: bool) -> list[int]:
        """Once ids may begin again, a repeat with no telling stamp may be new after all.

        Gives the positions, as they were and lowest first, at which such repeats are put back.
        """
        self.is_in_last_sequence = is_under_way
        if epoch == self.epoch:
            return []
        self.epoch, self.began_ts = epoch, began_ts
        self.fresh.clear()
        side = self._repeated_side()
        repeats, self.repeats = self.repeats, []
        restored: list[int] = []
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
                restored.append(position)
        if side is not None:
            self._keep_repeat(side)  # its other side will show whether it is new
        return restored[::-1]

    def note_restart(self, before: Instruction | None, is_overdue: bool) -> None:
        """It is abrupt if outcomes from before it may wait, or still be on their way."""
        context = self.context
        if before is None:
            self.spread.note_restart(context.partial or context.joined_late)
        else:
            quiet = context.trade_clock - max(before.arrived, self.heard_at)
            self.spread.note_restart(is_overdue or self.queue.size() > 0 or quiet < context.give_up)
        self._give_up_if_unordered(None)

    def note_straggler(self) -> None:
        """One from before the latest restart has come after it, so that was abrupt after all."""
        self.spread.note_restart(True)
        self._give_up_if_unordered(None)

    def may_lack(self, following: Outcome | None) -> bool:
        """Whether outcomes may be missing just before `following`, or after the last one read."""
        if following is not None:
            return following.after_loss
        if self.spread.is_on and self.spread.is_lossy():
            return True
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
            self.spread.note_loss()

    def accept_loss(self, lost: Lost) -> None:
        """One of this symbol's. If it was in another partition, it has no place among the rest."""
        origin, usual = self.origin, self.origin.source
        origin.is_lost = self.spread.has_lost = True
        if usual is None:
            origin.source, origin.losses = lost.source, lost.source.losses
        elif lost.source is not usual and not self.spread.is_on:
            self.spread.mark_waiting()
            self.spread.has_new_loss |= lost.source.has_rejects or not lost.source.has_statements
        self.note_loss()

    def claim_loss(self) -> None:
        """One in another partition may have been this symbol's, and before all that waits."""
        self.spread.has_lost = self.spread.has_new_loss = True
        self._give_up_lone_fills()
        self.mark_loss(0)

    def sources(self) -> list[Source]:
        """Where its trades can come from. Before the first, that is anywhere."""
        own = self.origin.source
        return self.spread.sources() if own is None or self.spread.is_on else [own]

    def taken_trades(self) -> list[Trade]:
        """The last few, oldest first."""
        return [each for each in self.queue.past() if isinstance(each, Trade)]

    def count_before(self, statement: Statement) -> int:
        """How many were published before it, or `ABSENT` unless they all share its partition."""
        is_in_line = not self.origin.moves.count and self.sources() == [statement.source]
        return statement.outcomes_before if is_in_line else ABSENT

    def mark_loss(self, index: int) -> None:
        """Outcomes may be missing before this place in the queue."""
        following = self.queue.peek(index)
        if following is None:
            self.origin.is_lost = True
        else:
            following.after_loss = True

    def _may_have_lost_its_side(self, half: Half) -> bool:
        """To a loss, or by being taken for a copy when trade ids began again."""
        if half.after_loss or half.may_be_copy or self.spread.is_on:
            return True
        return self.halves.has_loss() or self.may_lack(None)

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

    def _repeated_side(self) -> Half | None:
        """The last outcome read, if it is a fill that was dropped as a copy."""
        position, last = self.repeats[-1] if self.repeats else (ABSENT, None)
        is_next = position == self.queue.taken() + self.queue.size()
        return last if is_next and isinstance(last, Half) else None

    def _revive_other_side(self, half: Half) -> None:
        last = self._repeated_side()
        if last is not None and are_one_trade(last, half):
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
        outcome.source.outcomes += 1
        self.latest_ts = outcome.ts
        self.spread.note(outcome)
        if self.spread.is_on:
            self.spread.look_for_loss()
            self._give_up_if_unordered(outcome)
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
        if outcome.source is not origin.source or outcome.source.losses != origin.losses:
            self._change_source(outcome)
        self.recent.has_one_order = not (self.spread.is_on or origin.moves.is_split())

    def _change_source(self, outcome: Outcome) -> None:
        origin = self.origin
        usual, last = origin.source, self._last_read()
        last = self.halves.astray[-1] if self.halves.astray else last
        self.halves.astray.clear()
        if usual is not None and usual is not outcome.source:
            if can_be_ordered(outcome) and (last is None or can_be_ordered(last)):
                if not self.spread.is_on:
                    self._start_spread(usual, _are_of_two_kinds(usual, last, outcome))
                origin.source, origin.losses = outcome.source, outcome.source.losses
                return
            if self._may_be_older(outcome, last) or _are_of_two_kinds(usual, last, outcome):
                origin.moves.count = max(origin.moves.count, MAX_MOVES)  # it is in both at once
            elif outcome.source.losses:
                self.spread.mark_waiting()
            self.spread.has_new_loss |= self.spread.has_lost
        origin.follow(outcome)

    def _start_spread(self, usual: Source, is_mixed: bool) -> None:
        # Just after a late join no cause is trusted, so a reject was taken for one from before it.
        self.spread.has_lost |= self.context.joined_late and self.rejects > 0
        self._give_up_lone_fills()
        self.spread.start(usual, is_mixed)

    def _give_up_lone_fills(self) -> None:
        """Their other sides may have been in another partition."""
        for index in reversed(range(self.queue.size())):
            waiting = self.queue.peek(index)
            if isinstance(waiting, Trade) and len(waiting.sides or []) == 1:
                self.queue.remove(index).source.waiting -= 1
                self.unpaired += 1
                self.spread.has_lost = True
                self.mark_loss(index)

    def _may_be_older(self, outcome: Outcome, last: Outcome | None) -> bool:
        if outcome.ts != ABSENT:
            return outcome.ts <= max(self.latest_ts, ABSENT if last is None else last.ts)
        is_waiting = self.queue.size() + self.halves.waiting.size() > 0 or isinstance(last, Half)
        if is_waiting or (self.origin.is_lost and self.origin.moves.count > 0):
            return True  # what the last move brought may have been given up
        return isinstance(outcome, Trade | Half) and goes_back(last, outcome)

    def _last_read(self) -> Outcome | None:
        items = self.halves.waiting.items if self.halves.waiting.size() else self.queue.items
        return items[-1] if items else None

    def _give_up_if_unordered(self, outcome: Outcome | None) -> None:
        why, moves = self.spread.why_unordered(outcome), self.origin.moves
        about = outcome or self._last_read()
        if why and about is not None and not moves.is_split():
            moves.give_up(about, why)

    def _enqueue(self, outcome: Outcome) -> None:
        source = outcome.source
        source.waiting += 1
        if outcome.ts > source.latest_ts:
            source.latest_ts = outcome.ts
        if self.spread.is_on and outcome.cause != ABSENT:
            self.spread.insert(outcome)
            self._give_up_if_unordered(None)
        else:
            self.queue.items.append(outcome)


def _are_of_two_kinds(usual: Source, last: Outcome | None, outcome: Outcome) -> bool:
    """Whether rejects seem to have a topic of their own. They leave the queue as they are taken."""
    was_reject = last is None or isinstance(last, Reject)
    return usual.name != outcome.source.name and was_reject != isinstance(outcome, Reject)
