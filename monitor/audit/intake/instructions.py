"""One symbol's instructions on their way into the queue."""

from typing import Final

from monitor.auction.messages import (
    ABSENT,
    INSTRUCTIONS,
    ORDER,
    RESTART,
    UNKNOWN,
    Instruction,
    Lost,
    Message,
    Terms,
)
from monitor.auction.rules import Rules
from monitor.audit.backlog import Backlog
from monitor.audit.context import Context
from monitor.audit.intake.origin import MAX_MOVES, Moves, Origin
from monitor.audit.intake.sequence import (
    COPY,
    JUMP,
    NEXT,
    RESTARTED,
    SHARED,
    UNTOLD,
    Sequence,
)

HISTORY: Final = 256


class Instructions:
    def __init__(self, name: str, rules: Rules, context: Context, moves: Moves) -> None:
        self.name = name
        self.context = context
        self.queue: Backlog[Instruction] = Backlog(HISTORY)
        self.origin = Origin(moves)
        self.sequence = Sequence(self.queue, context.tolerance)
        self.count = 0
        self.copies = 0
        self.heard_at = 0
        self.ambiguous_until = ABSENT  # up to this position, a `cause` may mean two instructions
        self.untold: Instruction | None = None  # began a run that may be copies or a restart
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
                origin.is_lost = False  # whatever was lost, it was not this symbol's
                self.untold = None
            elif not self._is_new(instruction, relation):
                self.copies += 1
                return
            instruction.number = instruction.seq
        if origin.is_lost:
            self.mark_gap(instruction)
        if ABSENT < instruction.ts < sequence.latest_ts:
            self._note_regression(instruction)
        if instruction.kind == ORDER:
            if instruction.terms is not None or self._ranks_by_id:
                self._check_terms(instruction)
        elif instruction.kind == UNKNOWN and instruction.detail:
            self.unsupported(instruction, instruction.detail)
        self.count += 1
        self.heard_at = self.context.instruction_clock
        self.enqueue(instruction)
        sequence.advance(instruction)

    def accept_loss(self, lost: Lost) -> None:
        if lost.id:
            stand_in = Instruction(lost.source, lost.offset, self.name, UNKNOWN, lost.id)
            stand_in.seq = lost.seq
            self.accept(stand_in)
        else:
            self.origin.is_lost = True

    def enqueue(self, instruction: Instruction) -> None:
        instruction.clock = self.sequence.latest_ts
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

    def may_lack(self) -> bool:
        """Whether instructions may be missing after the last one read."""
        if self.untold is not None or self.context.instructions_cut:
            return True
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

    def _is_new(self, instruction: Instruction, relation: int) -> bool:
        seq, last = instruction.seq, self.sequence.last_seq
        if relation == COPY:
            self.untold = None if self.sequence.remembers(seq) else self.untold
        elif relation == UNTOLD:
            self.untold = self.untold or instruction
        elif relation == JUMP:
            self.untold = None
            if self._is_contiguous and last != ABSENT:
                text = f"seq jumped from {last} to {seq}, so every resting order is now uncertain"
                self.context.anomaly("sequence_gap", text, instruction, seq)
                self.origin.is_lost = True
        else:
            self._start_again(instruction, relation)
        return relation not in (COPY, UNTOLD)

    def _start_again(self, instruction: Instruction, relation: int) -> None:
        seq = instruction.seq
        self.end_untold_run()
        text = f"seq {seq} is used again by another instruction: both are audited"
        if relation != SHARED:
            assert relation == RESTARTED
            text = f"seq went back from {self.sequence.last_seq} to {seq}: taken as a new sequence"
            self.enqueue(self.stand_in(instruction, RESTART))
            self.sequence.restart()
        self.ambiguous_until = self.queue.taken() + self.queue.size()
        if not self.origin.moves.is_split():
            self.context.anomaly("sequence_reset", text, instruction, seq)

    def _note_regression(self, instruction: Instruction) -> None:
        items = self.queue.items
        before = items[-1].ts if items else self.sequence.latest_ts
        if instruction.ts < before:
            text = f"stamped {before - instruction.ts} ns before the instruction that it follows"
            self.context.anomaly("timestamp_regression", text, instruction, instruction.number)

    def _check_terms(self, order: Instruction) -> None:
        problem = ""
        if self._has_no_stops and order.terms is not None and order.terms.stop_price is not None:
            problem = 'a stop order under stops = "none"'
        if self._ranks_by_id and not order.id.isdecimal():
            problem = 'an id that is not a whole number under ties = "lower_id"'
        if problem:
            order.kind, order.terms = UNKNOWN, order.terms or Terms()
            self.unsupported(order, problem)
