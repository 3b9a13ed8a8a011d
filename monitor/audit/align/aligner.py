"""One symbol's place in its two queues, and what is settled about the step at the front."""

from typing import Final

from monitor.auction.messages import (
    ABSENT,
    AMEND,
    ORDER,
    PHASE,
    RENAME,
    RESET,
    RESTART,
    TRIGGER,
    UNKNOWN,
    Instruction,
    Outcome,
    Reject,
    Trade,
)
from monitor.audit.align import past
from monitor.audit.align.blame import BEHIND, Blame
from monitor.audit.align.lookahead import Lookahead
from monitor.audit.align.partitions import Partitions
from monitor.audit.align.refusals import Refusals
from monitor.audit.align.window import Window
from monitor.audit.bounds import entry
from monitor.audit.bounds.book import KnownBook
from monitor.audit.context import Context
from monitor.audit.intake.instructions import HISTORY, Instructions
from monitor.audit.intake.outcomes import Outcomes
from monitor.audit.intake.statements import Statements
from monitor.audit.step import CARRIED_OUT, IN_DOUBT, REFUSED, Step

_NO_STAMP: Final = 2**63 - 1
_JUST_TAKEN: Final = 8


class Aligner:
    def __init__(
        self,
        instructions: Instructions,
        outcomes: Outcomes,
        statements: Statements,
        book: KnownBook,
        context: Context,
    ) -> None:
        self.instructions = instructions
        self.outcomes = outcomes
        self.statements = statements
        self.book = book
        self.lookahead = Lookahead(instructions, outcomes.queue, context)
        self.window = Window(instructions, outcomes, context)
        self.partitions = Partitions(self.window)
        self.blame = Blame(book, self.lookahead, outcomes.queue)
        self.refusals = Refusals(context.remember)
        self.placed: Outcome | None = None  # it has been found to be AHEAD
        self.last_to_trade = 0  # the position of the latest step that had a trade
        self.last_refused = ABSENT  # and of the latest that was refused in its turn
        # Since that trade, the latest stamp of the outcomes with a cause that were taken alone,
        self.unowned_ts = ABSENT
        self.trusted_reject_ts = ABSENT  # and of the rejects that refused a step by their cause
        self.outcomes_at_restart = 0  # how many had been taken when `seq` last began again
        # The number of the last step whose outcome another partition may have lost.
        self.loss_reaches_to = ABSENT
        self.needs_instructions = False  # the symbol waits for those, and not for trades
        # What has been settled about the current step, however often it is tried.
        self.fate = CARRIED_OUT
        self.spared: set[str] = set()  # adrift only by trades that it has been found not to own
        self.released: set[str] = set()  # adrift, and already widened for

    def is_under_way(self) -> bool:
        """Whether something has been settled about the current step."""
        return self.window.is_waiting or self.fate != CARRIED_OUT or bool(self.spared)

    def goes_step_by_step(self) -> bool:
        """Whether something must be looked at between any two steps."""
        return self.outcomes.spread.is_on or self.lookahead.context.may_have_statements

    def trusts_cause(self) -> bool:
        """Near a restart of `seq` a cause can mean two instructions, so it only rules steps out.

        A late join may have been just after one, until a step is seen to own a trade.
        """
        instructions = self.instructions
        if instructions.sequence.last_seq == ABSENT or self.is_at_join():
            return False
        return self.position_of(0) > instructions.ambiguous_until and not self.forgets_a_restart()

    def forgets_a_restart(self) -> bool:
        """Whether a step from before one may have trades to come, and be cut from the trail."""
        trail = self.book.trail
        return (
            trail.is_cut
            and trail.is_open
            and self.last_to_trade <= self.instructions.ambiguous_until
        )

    def may_have_refused_too_soon(self) -> bool:
        """A reject that was trusted before a restart of `seq` was read may be from after it."""
        earliest = self.instructions.sequence.began_ts - self.lookahead.context.tolerance
        is_pending = self.instructions.is_restart_pending()
        return is_pending and self.trusted_reject_ts > max(ABSENT, earliest)

    def is_at_join(self) -> bool:
        return not self.last_to_trade and self.lookahead.context.joined_late

    def has_cause(self, outcome: Outcome) -> bool:
        return outcome.cause != ABSENT and self.trusts_cause()

    def begin(self, instruction: Instruction) -> Step:
        """The step with no trades yet: what became of the instruction, and what may be lost."""
        trail, head = self.book.trail, self.outcomes.queue.peek(0)
        is_adrift = self.is_adrift(instruction)
        reject = self.refusal_of(instruction)
        if self.fate != CARRIED_OUT:
            fate = self.fate
        elif reject is not None:
            fate = REFUSED if self._is_surely_refused(instruction, reject, is_adrift) else IN_DOUBT
        else:
            fate = IN_DOUBT if is_adrift or self._is_unsure(instruction) else CARRIED_OUT
        may_be_adrift = is_adrift or instruction.kind == PHASE
        follows_loss = self.outcomes.may_lack(head) or (trail.after_loss and may_be_adrift)
        step = Step(instruction, fate, follows_loss)
        step.is_adrift = is_adrift
        if is_adrift and reject is None:
            step.is_accepted = self._doubts_only_its_trades(step)
        return step

    def is_adrift(self, instruction: Instruction) -> bool:
        """Whether an outcome that has been taken may after all be this instruction's."""
        adrift = self.book.trail.adrift.get(instruction.id)
        if adrift is None or instruction.id in self.spared:
            return False
        if adrift.may_refuse_anything() and self.book.holdings.get(instruction.id) is not None:
            return True
        may_trade = instruction.kind in (ORDER, AMEND, TRIGGER, UNKNOWN)
        return (may_trade and adrift.has_trades) or instruction.kind in adrift.refusable

    def may_own_a_namesakes_trades(self, placement: Instruction) -> bool:
        """The order that took them may have been refused unsaid, and left its id to this one."""
        if not self.book.has_silent_rejects:
            return False
        return any(
            isinstance(each, Trade) and each.names(placement.id) and not self.has_cause(each)
            for each in self.outcomes.queue.latest(_JUST_TAKEN)
        )

    def since_namesake(self, step: Instruction) -> list[Instruction]:
        """The steps that were judged as if an order was there whose trades may be this one's."""
        if step.kind != ORDER or not self.may_own_a_namesakes_trades(step):
            return []
        taken = self.instructions.queue.past()
        places = [at for at, each in enumerate(taken) if each.id == step.id and each.places()]
        return taken[max(places, default=-1) + 1 :]

    def forgotten_since(self, step: Instruction) -> list[Instruction]:
        """The steps after it, if an outcome that overtook its reject has ended the trail since."""
        taken = self.instructions.queue.past()
        is_forgotten = step in taken and step not in self.book.trail.index().places
        return taken[taken.index(step) + 1 :] if is_forgotten else []

    def may_be_refused_only(self, instruction: Instruction) -> bool:
        """Whether all that puts an order in doubt is a reject that an earlier step has taken."""
        adrift = self.book.trail.adrift.get(instruction.id)
        is_plain = instruction.kind == ORDER and self.fate == CARRIED_OUT
        is_free = self.book.bounds(instruction.id) is None
        has_trades = adrift is not None and adrift.has_trades
        return is_plain and is_free and self.is_adrift(instruction) and not has_trades

    def may_reuse(self, trade: Trade) -> bool:
        """Whether both its orders may be placed beyond the next restart of `seq`."""
        lookahead = self.lookahead
        start = lookahead.next_restart()
        return all(lookahead.may_place(key, start) for key in (trade.bid_id, trade.ask_id))

    def returning(self) -> list[str]:
        """The adrift orders, not yet released, whose outcomes may be a later or a lost step's."""
        adrift = self.book.trail.adrift
        if self.lookahead.has_gap():
            return [key for key in adrift if key not in self.released]
        named = self.lookahead.named_among(adrift.keys())
        return [key for key in named if key not in self.released and self._is_named(key)]

    def are_outcomes_ahead(self) -> bool:
        """Whether the stamps show that an outcome already read may have its instruction to come."""
        asked, answered = self.instructions.origin.source, self.outcomes.origin.source
        if asked is None or answered is None or self.lookahead.is_exhausted():
            return False
        return ABSENT < asked.latest_ts < answered.latest_ts

    def was_overtaken(self, outcome: Outcome) -> bool:
        """Whether its step has been taken, and another partition had gone past that."""
        last = self.instructions.queue.last()
        if last is None or outcome.may_be_copy or not ABSENT < outcome.cause <= last.number:
            return False
        return last.kind not in (RESET, RESTART) and self.outcomes.spread.is_passed(outcome)

    def outlasts_restart(self, outcome: Outcome) -> bool:
        """For one that is an earlier step's: whether its number is beyond this sequence's."""
        last = self.instructions.queue.last()
        is_beyond = last is not None and last.number < outcome.cause
        return is_beyond and self.instructions.has_just_restarted() and not outcome.may_be_copy

    def lacks_a_cause(self) -> bool:
        """Whether an outcome is that of an instruction which has not been read."""
        items, last = self.outcomes.queue.items, self.instructions.sequence.last_seq
        if items and items[-1].cause > last:
            return True
        return self.refusals.has_cause_beyond(last) or self.statements.has_cause_beyond(last)

    def lacks_a_placement(self) -> bool:
        """Whether, in a whole book, a trade behind the first names an order that is unread."""
        book, behind = self.book, self.outcomes.queue.upcoming(1, BEHIND)
        trades = [each for each in behind if isinstance(each, Trade) and not book.is_partial]
        ids = [key for trade in trades for key in (trade.bid_id, trade.ask_id)]
        return not all(book.has_seen(key) or self.lookahead.may_place(key, 0) for key in ids)

    def refusal_of(self, instruction: Instruction) -> Reject | None:
        if self.fate != CARRIED_OUT or self.book.engine.opening_price is not None:
            return None
        head = self.outcomes.queue.peek(0)
        if isinstance(head, Reject) and self.refuses(head, instruction):
            return head
        aside = self.refusals.of(instruction) if self.refusals.size else None
        if aside is None or aside.cause != ABSENT or not isinstance(head, Trade):
            return aside
        # A step that has traded was not refused, so that one is another's with the same id.
        return None if self.has_cause(head) and head.cause == instruction.seq else aside

    def refuses(self, reject: Reject, instruction: Instruction) -> bool:
        if reject.cause != ABSENT and self._passes_over(reject, instruction):
            return False
        if reject.denies_order and not self.has_cause(reject) and self._is_denied_later(reject):
            return False
        if reject.cause == ABSENT or instruction.seq == ABSENT:
            return past.may_refuse(reject, instruction)
        is_its_order = _names(reject, instruction)
        return reject.cause == instruction.seq and (is_its_order or self.trusts_cause())

    def use(self, reject: Reject, step: Step) -> None:
        """Take the reject that `begin` found."""
        self.fate = step.fate
        if step.fate != REFUSED or not self.has_cause(reject):
            self.note_unowned(reject)
        else:
            self.trusted_reject_ts = max(self.trusted_reject_ts, _stamp_of(reject))
        if step.fate == REFUSED and reject is self.outcomes.queue.peek(0):
            self.last_refused = self.instructions.queue.taken()
        if step.fate == REFUSED and step.instruction.id not in self.book.trail.adrift:
            self.spared.add(step.instruction.id)
        if reject is not self.outcomes.queue.peek(0):
            if _names(reject, step.instruction):  # or it may yet be a later sequence's
                self.refusals.remove(reject)
        elif self.has_cause(reject):
            self.pop(1, None)
            if reject.after_loss and not _names(reject, step.instruction):
                self.outcomes.mark_loss(0)  # it may be a later sequence's, and so may the loss
        else:
            self.remove(0)

    def end_of_own_trades(self, step: Step) -> int:
        """The place in the queue beyond a reading, and any further trades of the step's order."""
        index = len(step.trades)
        while isinstance(trade := self.outcomes.queue.peek(index), Trade):
            if not trade.names(step.instruction.id):
                break
            index += 1
        return index

    def position_of(self, place: int) -> int:
        """In the queue of instructions, for the step at that place on the trail."""
        return self.instructions.queue.taken() - len(self.book.trail.steps) + place

    def history(self) -> list[Instruction]:
        """The recent instructions, and the current one."""
        queue = self.instructions.queue
        return queue.items[queue.oldest() : queue.start + 1]

    def pop(self, count: int, owner: Instruction | None, is_sure: bool = True) -> None:
        """Only a trade that is surely no earlier step's shows how far its partition has come."""
        queue = self.outcomes.queue
        for _ in range(count):
            source = queue.pop().source
            source.waiting -= 1
            if owner is not None and is_sure:
                source.latest_step = owner
        if count and owner is not None:
            self.last_to_trade = self.instructions.queue.taken()
            if not self.outcomes.spread.is_on:  # in a merged order it shows nothing of the rest
                self.unowned_ts = self.trusted_reject_ts = ABSENT
        self.window.is_stalled = False

    def end_trades(self, step: Step, agrees: bool, lacks_trades: bool) -> None:
        """Take a judged step's trades off the queue."""
        is_sure = step.is_only_reading or (agrees and not step.may_be_earlier)
        self.pop(len(step.trades), step.instruction, is_sure)
        if step.trades and not step.trades[-1].names(step.instruction.id):
            self.note_unowned(step.trades[-1])  # nothing but its cause ties it to this step
        # Until a trade is surely a step's own, the steps after it may lack theirs too.
        is_lost = False
        for trade in [] if step.is_only_reading else step.trades:
            is_own = agrees and step.instruction.kind == ORDER and trade.names(step.instruction.id)
            is_lost = (is_lost or trade.after_loss) and not is_own
        # And a feed that stops is one fault: what follows is unverified until it goes on.
        if is_lost or (lacks_trades and step.following is None):
            self.outcomes.mark_loss(0)

    def remove(self, index: int) -> None:
        """Take an outcome out of its turn. A loss before it is now before the next."""
        outcome = self.outcomes.queue.remove(index)
        outcome.source.waiting -= 1
        if outcome.after_loss:
            self.outcomes.mark_loss(index)

    def place_new_loss(self) -> None:
        """What another partition has lost may be any step's so far, or one that is yet to come."""
        spread, instructions = self.outcomes.spread, self.instructions
        if spread.has_new_loss:
            latest = max(instructions.sequence.last_seq, instructions.count)
            self.loss_reaches_to, spread.has_new_loss = latest + HISTORY, False

    def claims_loss_elsewhere(self, verified: int) -> bool:
        """Call before a report. A loss in another partition may have been this symbol's."""
        if not self.partitions.take_loss_elsewhere(verified):
            return False
        self.outcomes.claim_loss()
        self.place_new_loss()
        return True

    def note_unowned(self, outcome: Outcome) -> None:
        if outcome.cause != ABSENT:
            self.unowned_ts = max(self.unowned_ts, _stamp_of(outcome))

    def end_step(self) -> None:
        step = self.instructions.queue.pop()
        step.source.waiting -= 1
        if step.kind in (RESET, RESTART):
            self._restart(step)
        self.fate = CARRIED_OUT
        if self.spared or self.released:
            self.spared, self.released = set(), set()

    def _is_surely_refused(self, step: Instruction, reject: Reject, is_adrift: bool) -> bool:
        """Out of turn, a cause is not enough if it may be that of another sequence's step."""
        is_first = reject is self.outcomes.queue.peek(0)
        is_contested = is_adrift or self.book.trail.lacks_steps()  # a lost one can own any reject
        is_in_turn = is_first and not is_contested and _is_plainly_of(reject, step)
        is_its_number = step.seq != ABSENT and not reject.may_be_copy
        is_numbered = self.has_cause(reject) and (is_first or is_its_number)
        return (is_in_turn or is_numbered) and _names(reject, step)

    def _doubts_only_its_trades(self, step: Step) -> bool:
        """For one that is adrift. A new order may still be turned away for its id."""
        amend = step.instruction
        if self.fate != CARRIED_OUT or step.follows_loss or amend.may_be_copy:
            return False
        return amend.kind == AMEND and not self.book.trail.adrift[amend.id].refusable

    def _is_denied_later(self, denial: Reject) -> bool:
        """If the order is here and is named again, its absence is what that step will find."""
        held = self.book.holdings.get(denial.id)
        if held is None or not self.book.is_firm(held):
            return False
        queue, places = self.instructions.queue, self.lookahead.mentions(denial.id, 1)
        numbers = [queue.upcoming(place, 1)[0].seq for place in places]
        return any(ABSENT in (seq, denial.cause) or seq == denial.cause for seq in numbers)

    def _is_unsure(self, instruction: Instruction) -> bool:
        if instruction.may_be_copy or entry.may_clash_unsaid(self.book, instruction):
            return True
        return instruction.kind == ORDER and self.may_own_a_namesakes_trades(instruction)

    def _is_named(self, order_id: str) -> bool:
        """By a waiting instruction that could own one of its adrift outcomes."""
        queue = self.instructions.queue
        places = self.lookahead.mentions(order_id, 1) if order_id else []
        if places and self.book.trail.adrift[order_id].may_refuse_anything():
            return True
        return any(self.is_adrift(queue.upcoming(place, 1)[0]) for place in places)

    def _restart(self, step: Instruction) -> None:
        """What was taken for a late outcome may have been read before the restart before it."""
        latest = max(self.unowned_ts, self.trusted_reject_ts)
        if latest > max(ABSENT, step.ts - self.lookahead.context.tolerance):
            self.outcomes.mark_loss(0)
        self.unowned_ts = self.trusted_reject_ts = ABSENT
        self.outcomes_at_restart = self.outcomes.queue.taken()

    def _passes_over(self, reject: Reject, instruction: Instruction) -> bool:
        """A gap has no number, nor has a cancel for every symbol. The cause may be another's."""
        if instruction.seq != ABSENT or instruction.id:
            return False
        sequence = self.instructions.sequence
        is_unread = ABSENT < sequence.last_seq < reject.cause and not self.lookahead.is_exhausted()
        return instruction.kind == UNKNOWN or is_unread or bool(sequence.find(reject.cause))


def _stamp_of(outcome: Outcome) -> int:
    """With none, it may be as late as any."""
    return _NO_STAMP if outcome.ts == ABSENT else outcome.ts


def _is_plainly_of(reject: Reject, instruction: Instruction) -> bool:
    is_its_kind = reject.of in (ABSENT, instruction.kind) and instruction.kind != RENAME
    return is_its_kind and bool(reject.id) and not reject.may_be_copy


def _names(reject: Reject, instruction: Instruction) -> bool:
    """Whether it names the instruction's order, or none."""
    return reject.id in ("", instruction.id, instruction.detail, instruction.old_id)
