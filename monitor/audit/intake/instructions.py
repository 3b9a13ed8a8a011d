"""One symbol's instructions on their way into the queue."""

from typing import Final

from monitor.auction.messages import (
    ABSENT,
    INSTRUCTIONS,
    ORDER,
    RENAME,
    RESET,
    RESTART,
    UNKNOWN,
    Caveat,
    Instruction,
    Lost,
    Message,
    Terms,
)
from monitor.auction.rules import Rules
from monitor.audit.backlog import Backlog
from monitor.audit.context import Context
from monitor.audit.intake.caveats import Caveats
from monitor.audit.intake.origin import MAX_MOVES, Moves, Origin
from monitor.audit.intake.sequence import (
    COPY,
    JUMP,
    NEXT,
    RERUN,
    SHARED,
    UNTOLD,
    Sequence,
)
from monitor.audit.intake.venue_wide import VenueWide

HISTORY: Final = 256
# The `detail` of a gap where `seq` shows that only a cancel for every symbol can be missing.
PERHAPS_VENUE_WIDE: Final = "a lost mass cancel"


class Instructions:
    def __init__(
        self, name: str, rules: Rules, context: Context, moves: Moves, venue_wide: VenueWide
    ) -> None:
        self.name = name
        self.context = context
        self.queue: Backlog[Instruction] = Backlog(HISTORY)
        self.origin = Origin(moves)
        self.sequence = Sequence(self.queue, context.tolerance)
        self.caveats = Caveats()
        self.count = 0
        self.copies = 0
        self.heard_at = 0
        self.has_accounts = False
        self.ambiguous_until = ABSENT  # up to this position, a `cause` may mean two instructions
        self.untold: Instruction | None = None  # began a run that may be copies or a restart
        self._venue_wide = venue_wide
        self._is_contiguous = rules.contiguous_seq
        self._has_no_stops = rules.stops == "none"
        self._ranks_by_id = rules.ties == "lower_id"

    def accept(self, instruction: Instruction) -> None:
        origin, sequence = self.origin, self.sequence
        if instruction.source is not origin.source or instruction.source.losses != origin.losses:
            if instruction.source is not origin.source and sequence.goes_back(instruction):
                origin.moves.count = max(origin.moves.count, MAX_MOVES)  # it is in both at once
            origin.follow(instruction)
        if instruction.seq == ABSENT:
            instruction.number = self.count + 1
        else:
            relation = sequence.relate(instruction)
            if relation == NEXT:
                if origin.is_lost:
                    self._rule_out_loss(instruction)
                self.untold = None
            elif not self._is_new(instruction, relation):
                self.copies += 1
                return
            instruction.number = instruction.seq
        if origin.is_lost:
            self.mark_gap(instruction)
        if ABSENT < instruction.ts < sequence.latest_ts:
            self._note_regression(instruction)
        if instruction.terms is not None or instruction.kind == UNKNOWN or self._ranks_by_id:
            self._check_terms(instruction)
        self.count += 1
        self.heard_at = self.context.instruction_clock
        if instruction.old_id:
            self._enqueue_rename(instruction)
        self.enqueue(instruction)
        sequence.advance(instruction)
        if instruction.kind == RESET:
            self._start_again(instruction)

    def is_reached_by(self, reset: Instruction) -> bool:
        """For one that names no symbol. A repeat is a copy here if later instructions have come."""
        if reset.may_be_copy and ABSENT < reset.ts < self.sequence.latest_ts:
            return False
        return self.origin.source is reset.source or not self.count

    def accept_reset_for_all(self, reset: Instruction) -> None:
        """It names no symbol, so no number of this one's can show that nothing was lost before."""
        if self.origin.may_lack(self.context.instruction_losses):
            self.mark_gap(reset)
        own = self.stand_in(reset, RESET)
        own.ts = reset.ts
        self.enqueue(own)
        self._start_again(reset)

    def _start_again(self, at: Instruction) -> None:
        """`seq` may begin again after the last instruction in the queue."""
        self.sequence.restart(at)
        self.ambiguous_until = self.queue.taken() + self.queue.size()
        self.untold = None

    def accept_loss(self, lost: Lost) -> None:
        if lost.id:
            stand_in = Instruction(lost.source, lost.offset, self.name, UNKNOWN, lost.id)
            stand_in.seq = lost.seq
            self.accept(stand_in)
        else:
            self.origin.is_lost = True

    def accept_caveat(self, caveat: Caveat) -> None:
        last, following = self.sequence.last_seq, self.queue.peek(0)
        self.caveats.add(caveat, last, last if following is None else following.number)

    def enqueue(self, instruction: Instruction) -> None:
        sequence = self.sequence
        instruction.clock = sequence.latest_ts
        if sequence.epoch and instruction.ts <= sequence.earlier_ts:
            instruction.epoch = sequence.epoch
        instruction.arrived = self.context.trade_clock
        source = instruction.source
        source.waiting += 1
        if instruction.ts > source.latest_ts and source.carries == INSTRUCTIONS:
            source.latest_ts = instruction.ts
        self.queue.items.append(instruction)

    def stand_in(self, at: Message, kind: int) -> Instruction:
        """An instruction that was not sent for this symbol, numbered as the last that was."""
        instruction = Instruction(at.source, at.offset, self.name, kind, "")
        last = self.sequence.last_seq
        instruction.number = self.count if last == ABSENT else last
        return instruction

    def is_restart_pending(self) -> bool:
        """Whether `seq` begins again among the instructions that wait."""
        return self.queue.taken() < self.sequence.began_at

    def has_just_restarted(self) -> bool:
        """Whether the latest restart of `seq` waits, or is among those that are remembered."""
        sequence = self.sequence
        return sequence.epoch > 0 and self.queue.taken() <= sequence.began_at + HISTORY

    def last_before_restart(self) -> Instruction | None:
        end = max(0, self.sequence.began_at - self.queue.dropped)
        before = self.queue.items[max(0, end - HISTORY) : end]
        return next((step for step in reversed(before) if step.kind not in (RESET, RESTART)), None)

    def has_gone_past(self, seq: int) -> bool:
        """Whether this step has been taken and then a later one, or a restart, has come."""
        last, sequence = self.queue.last(), self.sequence
        if last is not None and (last.number > seq or (last.number == seq and sequence.epoch)):
            return True
        return sequence.epoch > self.is_restart_pending()

    def may_lack(self) -> bool:
        """Whether instructions may be missing after the last one read."""
        if self.untold is not None or self.context.instructions_cut:
            return True
        items = self.queue.items
        if items and items[-1].is_gap():
            return True  # nothing has shown where that gap ends
        return self.origin.may_lack(self.context.instruction_losses)

    def mark_gap(self, at: Message) -> None:
        """Stand in for lost instructions, which may have done anything."""
        self.origin.acknowledge(self.context.instruction_losses)
        self.enqueue(self.stand_in(at, UNKNOWN))

    def end_untold_run(self) -> None:
        """The run never came back to instructions that could be compared."""
        first, self.untold = self.untold, None
        if first is not None:
            text = (
                f"seq went back to {first.seq}, further than is remembered, and nothing shows "
                "those instructions to be copies; they were not audited"
            )
            self.context.anomaly("sequence_gap", text, first, first.seq)
            self.origin.is_lost = True

    def unsupported(self, instruction: Instruction, what: str) -> None:
        touched = f"order {instruction.id}" if instruction.id else "the whole book"
        text = f"{what} is not modelled, so {touched} is now uncertain"
        self.context.anomaly("unsupported", text, instruction, instruction.number)

    def _rule_out_loss(self, at: Instruction) -> None:
        """Whatever was lost has no number of this symbol's, but it may have concerned them all."""
        if not self.count and self.context.has_starting_book:
            return  # it may have been a reset, which emptied that
        if self.count and at.source in self._venue_wide.reset_sources:
            return  # this venue resets every symbol at once, and `seq` need not begin again
        self.origin.is_lost = False
        if not self.count:
            self.ambiguous_until = 0  # unless it was a reset, with the same number as this one
        if self.has_accounts:
            gap = self.stand_in(at, UNKNOWN)
            gap.detail = PERHAPS_VENUE_WIDE
            self.enqueue(gap)

    def _enqueue_rename(self, amend: Instruction) -> None:
        """From there on the audit knows the order by its new id, as the trades do."""
        rename = Instruction(amend.source, amend.offset, self.name, RENAME, amend.old_id)
        rename.seq, rename.number, rename.ts = amend.seq, amend.number, amend.ts
        rename.detail = amend.id
        self.enqueue(rename)

    def _is_new(self, instruction: Instruction, relation: int) -> bool:
        seq, last = instruction.seq, self.sequence.last_seq
        if relation == COPY:
            self._doubt_a_reset_among_copies()
            self.untold = None if self.sequence.remembers(seq) else self.untold
        elif relation == UNTOLD:
            self.untold = self.untold or instruction
        elif relation == JUMP:
            self.untold = None
            items = self.queue.items
            if items and items[-1].kind == RESET and seq > 1 and seq != items[-1].number + 1:
                last = items[-1].number  # it has neither begun again nor gone on
            if self._is_contiguous and last != ABSENT:
                text = f"seq jumped from {last} to {seq}, so every resting order is now uncertain"
                self.context.anomaly("sequence_gap", text, instruction, seq)
                self.origin.is_lost = True
        else:
            self._reuse_seq(instruction, relation)
        return relation not in (COPY, UNTOLD)

    def _doubt_a_reset_among_copies(self) -> None:
        """One for every symbol has no number of this one's, and may be part of the redelivery."""
        last = self.queue.items[-1] if self.queue.items else None
        if last is not None and last.kind == RESET and self.sequence.has_own_start:
            self.origin.is_lost = True

    def _reuse_seq(self, instruction: Instruction, relation: int) -> None:
        seq = instruction.seq
        self.end_untold_run()
        text = f"seq {seq} is used again by another instruction: both are audited"
        if relation != SHARED:
            text = f"seq went back from {self.sequence.last_seq} to {seq}: taken as a new sequence"
            if instruction.kind != RESET:
                self.enqueue(self.stand_in(instruction, RESTART))
            self.sequence.restart(instruction)
        if self._is_contiguous or relation == RERUN:
            self.origin.is_lost = True  # the old one's end or the new one's start may be gone
        self.ambiguous_until = self.queue.taken() + self.queue.size()
        if not self.origin.moves.is_split() and instruction.kind != RESET:
            self.context.anomaly("sequence_reset", text, instruction, seq)

    def _note_regression(self, instruction: Instruction) -> None:
        items = self.queue.items
        before = items[-1].ts if items else self.sequence.latest_ts
        if instruction.ts < before:
            text = f"stamped {before - instruction.ts} ns before the instruction that it follows"
            self.context.anomaly("timestamp_regression", text, instruction, instruction.number)

    def _check_terms(self, order: Instruction) -> None:
        if order.kind != ORDER:
            if order.kind == UNKNOWN and order.detail:
                self.unsupported(order, order.detail)
            return
        problem = ""
        if self._has_no_stops and order.terms is not None and order.terms.stop_price is not None:
            problem = 'a stop order under stops = "none"'
        if self._ranks_by_id and not order.id.isdecimal():
            problem = 'an id that is not a whole number under ties = "lower_id"'
        if problem:
            order.kind, order.terms = UNKNOWN, order.terms or Terms()
            self.unsupported(order, problem)
