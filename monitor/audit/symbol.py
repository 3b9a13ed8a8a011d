"""The audit of one symbol: the loop that runs the five stages. Start reading here.

Each turn of the loop does one of three things, or finds that it must wait.

1. The outcome at the front cannot be the next instruction's or a later one's. `Unowned` takes it
   alone, as an earlier step's or as nobody's.
2. The next instruction is taken with the outcomes that are its own, on the first reading that the
   judge finds lawful.
3. No reading is lawful. `Doubts` then goes through every way in which the steps already taken may
   have been misread. Each widens some bounds, and the instruction is tried again. Only when none
   is left is there a fault, and `Accuser` chooses the step to name.

A step that has been taken is never taken back. The trail in the known book holds what is needed to
widen after the fact instead.

A market-by-order feed's steps arrive aligned, so they skip this loop for the one in `Feed`.
"""

from monitor.auction.feed import Event
from monitor.auction.messages import (
    CANCEL,
    EXPIRE,
    INSTRUCTIONS,
    MASS_CANCEL,
    ORDER,
    PHASE,
    RENAME,
    RESET,
    RESTART,
    TRADES,
    UNKNOWN,
    Bust,
    Caveat,
    Half,
    Instruction,
    Lost,
    Message,
    Outcome,
    Reject,
    Statement,
    Trade,
)
from monitor.auction.rules import Rules
from monitor.audit.accuser import Accuser
from monitor.audit.align import amends, placing, repeats
from monitor.audit.align.aligner import Aligner
from monitor.audit.align.places import AHEAD, IN_GAP, PAST, STRAY, UNTOLD
from monitor.audit.bounds import entry
from monitor.audit.bounds.book import KnownBook
from monitor.audit.context import Context
from monitor.audit.doubts import NONE_LEFT, WAIT, Doubts
from monitor.audit.explain import oddities
from monitor.audit.explain.archive import Archive
from monitor.audit.explain.casebook import Casebook
from monitor.audit.fast_path import FastPath
from monitor.audit.feed.loop import Feed
from monitor.audit.findings import SymbolStatus
from monitor.audit.follow import hindsight, quiet, steps, sway, unclaimed, widen
from monitor.audit.intake.instructions import Instructions
from monitor.audit.intake.origin import MAX_MOVES, Moves
from monitor.audit.intake.outcomes import Outcomes
from monitor.audit.intake.statements import Statements
from monitor.audit.intake.venue_wide import VenueWide
from monitor.audit.judge.trial import is_uncross, must_trade
from monitor.audit.judge.verdict import VERIFIED, WRONG, Verdict
from monitor.audit.reviewer import DONE, NOTHING, Reviewer
from monitor.audit.search import best_reading
from monitor.audit.step import CARRIED_OUT, REFUSED, Step
from monitor.audit.tally import Tally
from monitor.audit.unowned import Unowned


class Symbol:
    def __init__(self, name: str, rules: Rules, context: Context, venue_wide: VenueWide) -> None:
        self.name = name
        self.context = context
        self.is_touched = False  # by the batch being fed
        self._awaits_outcomes = False  # and has none
        self.moves = Moves(context)
        self.instructions = Instructions(name, rules, context, self.moves, venue_wide)
        self.outcomes = Outcomes(context, self.moves)
        self.statements = Statements(context)
        self.book = KnownBook(rules, context.remember)
        self.aligner = Aligner(
            self.instructions, self.outcomes, self.statements, self.book, context
        )
        self.archive = Archive(name, self.instructions.queue, self.outcomes.queue, context)
        self.tally = Tally(context, Casebook(self.archive, self.book))
        self.fast_path = FastPath(self.aligner, self.book, self.tally)
        self.accuser = Accuser(self.aligner, self.book, self.tally)
        self.unowned = Unowned(self.accuser)
        self.doubts = Doubts(self.accuser, self.unowned)
        self.reviewer = Reviewer(self.aligner, self.statements, self.book, self.tally, venue_wide)
        self.feed: Feed | None = None  # made by the first event of a market-by-order feed
        if context.partial:
            widen.forget_all(self.book)
        if context.has_starting_book:
            widen.doubt_first_uses(self.book)
        if context.joined_late:
            self.join_late()

    def accept(self, message: Message) -> None:
        """Anything but an instruction or a trade, which go straight to their intake."""
        if isinstance(message, Event):
            (self.feed or self.start_feed()).take(message)
        elif isinstance(message, Reject):
            self.outcomes.accept_reject(message)
        elif isinstance(message, Half):
            self.outcomes.accept_half(message)
        elif isinstance(message, Statement):
            message.may_be_late = self.instructions.has_gone_past(message.cause)
            self.statements.accept(message, self.outcomes)
        elif isinstance(message, Bust):
            self.outcomes.busts += 1
        elif isinstance(message, Lost):
            self._accept_loss(message)
        elif isinstance(message, Caveat):
            self.instructions.accept_caveat(message)

    def start_feed(self) -> Feed:
        self.archive.close()
        self.feed = Feed(self.book, self.instructions, self.statements, self.tally)
        return self.feed

    def was_just_reset(self) -> bool:
        items = self.instructions.queue.items
        return bool(items) and items[-1].kind == RESET

    def join_late(self) -> None:
        self.outcomes.origin.is_lost = True
        widen.open_at_join(self.book)

    def advance(self) -> None:
        """Take all that can be judged now."""
        self.aligner.needs_instructions = False
        if self.outcomes.halves.waiting.size():
            self.outcomes.release()
        if self.outcomes.spread.is_on:
            self.outcomes.spread.look_for_loss()
        self.aligner.place_new_loss()
        if self.instructions.sequence.epoch:
            self._follow_sequence()
        if self.moves.is_split():
            self.abandon()
        while self._take_next():
            pass
        self.instructions.queue.compact()
        self.outcomes.queue.compact()
        self.archive.trim()
        is_asked = self.instructions.queue.size() > 0 and not self.aligner.needs_instructions
        self._awaits_outcomes = is_asked and self.waiting() == self.instructions.queue.size()

    def may_advance(self) -> bool:
        """After a new instruction. One that only joins the wait for outcomes changes nothing."""
        if self._awaits_outcomes and not self.context.may_have_statements:
            return self.instructions.sequence.epoch > 0 or self.moves.is_split()
        return True

    def abandon(self) -> None:
        """Let everything that waits go unjudged."""
        queue = self.outcomes.queue
        self.tally.unverified_steps += self.instructions.queue.size()
        while self.instructions.queue.size():
            self.aligner.end_step()
        for outcome in queue.upcoming(0, queue.size()):
            self.unowned.skip(outcome)
        self.reviewer.abandon()
        widen.forget_all(self.book)
        self.outcomes.mark_loss(0)
        self.aligner.window.end_step(None, False)

    def waiting(self) -> int:
        outcomes = self.outcomes.queue.size() + self.outcomes.halves.waiting.size()
        return self.instructions.queue.size() + outcomes + self.statements.waiting

    def fronts(self) -> list[Message]:
        """The message that has waited longest in each queue."""
        outcomes = [self.outcomes.queue.peek(0), self.outcomes.halves.first()]
        fronts = [self.instructions.queue.peek(0), *outcomes, *self.statements.fronts()]
        return [message for message in fronts if message is not None]

    def status(self) -> SymbolStatus:
        tally, book = self.tally, self.book
        return SymbolStatus(
            symbol=self.name,
            phase=book.engine.phase,
            instructions=self.instructions.count,
            verified_trades=tally.verified_trades,
            unverified_trades=tally.unverified_trades + self.outcomes.unpaired,
            divergent_trades=tally.divergent_trades,
            unverified_steps=tally.unverified_steps,
            redelivered_instructions=self.instructions.copies,
            redelivered_trades=self.outcomes.copies,
            divergences=tally.divergences.copy(),
            overdue=self.aligner.window.is_overdue,
            partial=book.is_partial,
            bids=book.engine.book.bids.count,
            asks=book.engine.book.asks.count,
            uncertain_orders=len(book.uncertain.orders),
            waiting_instructions=self.instructions.queue.size(),
            waiting_trades=self.outcomes.queue.size(),
            statements=self.statements.count,
            unverified_statements=tally.unverified_statements,
            busts=self.outcomes.busts,
            suspects=tally.suspects,
            cases=list(tally.casebook.cases.values()),
            rejects=self.outcomes.rejects,
            conditional_trades=tally.conditional_trades,
        )

    def _follow_sequence(self) -> None:
        instructions, outcomes = self.instructions, self.outcomes
        sequence = instructions.sequence
        if sequence.epoch != outcomes.epoch:
            is_overdue = self.aligner.window.is_overdue
            outcomes.note_restart(instructions.last_before_restart(), is_overdue)
        elif not instructions.has_just_restarted():
            outcomes.spread.is_near_restart = False
        is_under_way = not instructions.is_restart_pending()
        restored = outcomes.note_sequence(sequence.epoch, sequence.began_ts, is_under_way)
        self.statements.count_restored(restored)

    def _take_next(self) -> bool:
        aligner = self.aligner
        instruction = self.instructions.queue.peek(0)
        head = self.outcomes.queue.peek(0)
        if head is not None and placing.may_be_astray(aligner, head, instruction):
            if self.outcomes.spread.is_on and aligner.was_overtaken(head):
                self.unowned.allow_for_overtaken()
            if head.after_loss:
                hindsight.lose(self.book)
            place = placing.place(aligner, head, instruction)
            if place != AHEAD:
                return self._take_alone(head, place) or self._review(instruction) == DONE
            if self.book.trail.is_open and placing.rules_out_the_past(aligner, head):
                hindsight.close(self.book)
        if self.context.may_have_statements:
            answer = self._review(instruction)
            if answer != NOTHING:
                return answer == DONE
        if instruction is None or not aligner.window.is_ready(instruction, head):
            return False
        return not self.fast_path.is_waiting(instruction) and self._try(instruction, head)

    def _try(self, instruction: Instruction, head: Outcome | None) -> bool:
        is_full = self.book.trail.is_about_to_be_cut()
        if is_full and placing.is_surely_to_come(self.aligner, instruction):
            hindsight.end_before_the_cut(self.book)
        if repeats.drop_before_reject(self.aligner, instruction):
            return True
        if not self.context.may_have_statements:
            return self.fast_path.run(head) or self._take_step(instruction)
        mark = self.reviewer.mark()
        has_moved = self.fast_path.run(head) or self._take_step(instruction)
        self.reviewer.note_step(mark)
        return has_moved

    def _review(self, instruction: Instruction | None) -> int:
        return self.reviewer.review(instruction) if self.context.may_have_statements else NOTHING

    def _accept_loss(self, lost: Lost) -> None:
        if lost.reason == "split_symbol":
            self.moves.count = MAX_MOVES + 1
        if lost.carried & TRADES:
            self.outcomes.accept_loss(lost)
        if lost.carried & INSTRUCTIONS:
            self.instructions.accept_loss(lost)

    def _take_alone(self, outcome: Outcome, place: int) -> bool:
        if place == UNTOLD:
            self.aligner.needs_instructions = True
            return False
        self.aligner.note_unowned(outcome)
        if place != STRAY and self.aligner.outlasts_restart(outcome):
            self.outcomes.note_straggler()
        if isinstance(outcome, Reject):
            if place == PAST and outcome.denies_order:
                self.reviewer.review_late_denial(outcome)
            self.unowned.take_reject(0, place == PAST)
            return True
        assert isinstance(outcome, Trade)
        if place == PAST:
            self.unowned.take_late_trade(outcome)
        elif place == IN_GAP:
            self.instructions.mark_gap(outcome)
            self.unowned.skip(outcome)
        else:
            answer = self.doubts.about_stray(outcome)
            if answer == NONE_LEFT:
                self.accuser.accuse_stray(outcome)
            return answer != WAIT
        return True

    def _take_step(self, instruction: Instruction) -> bool:
        aligner, book = self.aligner, self.book
        if aligner.window.is_put_off() or self.fast_path.is_waiting(instruction):
            return False
        if not amends.spare_if_in_vain(aligner, instruction):
            return False
        step = aligner.begin(instruction)
        quiet.prepare(book, step, self.context.tolerance)
        sway.doubt_the_swayed(book, aligner.since_namesake(instruction))
        reject = aligner.refusal_of(instruction)
        if reject is not None:
            if reject.denies_order and not self.reviewer.review_denial(step, reject):
                return False
            self._take_refusal(step, reject)
        if _is_quiet(book, step):
            self._take_quiet(step)
            return True
        verdict = best_reading(aligner, book, step)
        if verdict is not None and verdict.result == WRONG:
            answer = self.doubts.about_step(verdict)
            if answer != NONE_LEFT:
                return answer != WAIT
            if not self.accuser.is_ready(verdict):
                return False
            if self.accuser.accuses_earlier(verdict):
                return True
            verdict = self.accuser.accuse_step(verdict)
        elif verdict is not None and not self.accuser.suspect_surplus(verdict):
            verdict = None
        if verdict is not None:
            self._conclude(verdict)
        return verdict is not None

    def _take_quiet(self, step: Step) -> None:
        is_reset = step.instruction.kind == RESET and step.fate == CARRIED_OUT
        ends_unseen = is_reset and self.book.trail.had_unseen
        if ends_unseen and placing.is_surely_to_come(self.aligner, step.instruction):
            hindsight.start_from_reset(self.book)
        quiet.take(self.book, step)
        if step.follows_loss:
            hindsight.lose(self.book)
        self._end_step(step)

    def _take_refusal(self, step: Step, reject: Reject) -> None:
        aligner = self.aligner
        book, instruction = self.book, step.instruction
        if instruction.old_id:
            unclaimed.late_reject(book, reject, instruction)  # its order has taken the new id
        elif step.fate == REFUSED and reject is self.outcomes.queue.peek(0):
            hindsight.forget_if_complete(book, reject)
        aligner.use(reject, step)
        hindsight.note_refused(book, instruction)
        if step.fate == REFUSED and not reject.denies_order:
            self.archive.note_refusal()
        is_sure = aligner.has_cause(reject) or (step.fate == REFUSED and must_trade(book, step))
        if not is_sure:
            unclaimed.note_refusal(
                book, reject, instruction, entry.after_or_before(book, instruction)
            )

    def _conclude(self, verdict: Verdict) -> None:
        aligner, book, step = self.aligner, self.book, verdict.step
        instruction = step.instruction
        if instruction.kind == ORDER and step.fate != REFUSED:
            oddities.of_placement(book, self.context, instruction)
        step.may_precede_the_edge = placing.may_precede_the_edge(aligner, step)
        step.may_be_earlier = step.may_precede_the_edge or placing.may_be_earlier(aligner, step)
        is_wrong = verdict.result == WRONG
        steps.follow(book, verdict, aligner.history() if is_wrong else [])
        self.accuser.after_step()
        if is_wrong:
            self.tally.latest_fault = self.instructions.queue.taken()
        self.tally.count(verdict)
        aligner.window.end_step(instruction, verdict.result == VERIFIED)
        aligner.end_trades(step, verdict.agrees(), is_wrong and verdict.lacks_trades)
        if book.engine.opening_price is None:
            aligner.end_step()

    def _end_step(self, step: Step) -> None:
        self.aligner.window.end_step(step.instruction, False)
        self.aligner.end_step()


def _is_quiet(book: KnownBook, step: Step) -> bool:
    """Whether it is of a kind that never trades."""
    instruction = step.instruction
    if instruction.kind == PHASE:
        is_opening = book.engine.opening_price is not None
        return step.fate != CARRIED_OUT or not (is_opening or is_uncross(book, step))
    if instruction.kind == UNKNOWN:
        return not instruction.id
    return instruction.kind in (CANCEL, EXPIRE, MASS_CANCEL, RESTART, RESET, RENAME)
