"""The loop for statuses, depths and snapshots, which runs between any two steps."""

from typing import Final

from monitor.auction.messages import (
    ABSENT,
    AUCTION,
    ORDER,
    Depth,
    Instruction,
    Outcome,
    Reject,
    Snapshot,
    Statement,
    Status,
    Trade,
)
from monitor.auction.order import Order
from monitor.audit.align import rejects, sequences
from monitor.audit.align import statements as timing
from monitor.audit.align.aligner import Aligner
from monitor.audit.backlog import Backlog
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.trail import Former, is_conditional
from monitor.audit.breach import Breach, named
from monitor.audit.explain.statements import of_statement
from monitor.audit.follow import healing, hindsight
from monitor.audit.follow import statements as follow
from monitor.audit.intake.statements import Statements
from monitor.audit.intake.venue_wide import VenueWide
from monitor.audit.judge import depth as levels
from monitor.audit.judge import orders
from monitor.audit.judge.recent import closest
from monitor.audit.last_doubts import gives_up_for_a_loss_elsewhere
from monitor.audit.step import REFUSED, Step
from monitor.audit.tally import Tally

NOTHING: Final = 0  # the next step may be taken
DONE: Final = 1
WAITING: Final = 2

_NEARBY: Final = 64

Mark = tuple[int, int, Order | Former | None]


class Reviewer:
    def __init__(
        self,
        aligner: Aligner,
        statements: Statements,
        book: KnownBook,
        tally: Tally,
        venue_wide: VenueWide,
    ) -> None:
        self.aligner = aligner
        self.statements = statements
        self.book = book
        self.tally = tally
        self.venue_wide = venue_wide
        self._searched: Statement | None = None  # the recent past has been searched for it
        self._put_off: tuple[Statement, int] | None = None  # at that step, to a later sequence

    def review(self, following: Instruction | None) -> int:
        """Take one statement about the steps taken so far, if one is due."""
        if self.book.engine.opening_price is not None:
            return NOTHING  # the step is only half taken
        for (_, is_placed), queue in self.statements.queues.items():
            if queue.size():
                answer = self._placed(queue, following) if is_placed else self._unplaced(queue)
                if answer == DONE:
                    self.statements.pop(queue)
                if answer != NOTHING:
                    return answer
        is_early = following and timing.must_wait(self.aligner, following)
        return WAITING if is_early else NOTHING

    def mark(self) -> Mark:
        """Where things stand before a step is tried."""
        aligner, changes = self.aligner, self.book.trail.changes
        steps = aligner.instructions.queue.taken()
        if self.book.published.is_logging:
            follow.start_logging(self.book, steps)
        return steps, aligner.outcomes.queue.taken(), changes[-1] if changes else None

    def note_step(self, mark: Mark) -> None:
        aligner, changes = self.aligner, self.book.trail.changes
        step, queue = timing.last_taken(aligner), aligner.outcomes.queue
        if self.book.engine.opening_price is not None:
            step = aligner.instructions.queue.peek(0)  # its uncross is taken, and its stops are not
        elif aligner.instructions.queue.taken() == mark[0]:
            return
        if step is None:
            return
        first = len(changes)
        while first and changes[first - 1] is not mark[2]:
            first -= 1
        taken = queue.items[max(0, mark[1] - queue.dropped) : queue.start]
        follow.note_step(
            self.book, step, [t for t in taken if isinstance(t, Trade)], changes[first:]
        )
        if self.book.published.is_logging:
            follow.log_levels(self.book, mark[0])

    def review_denial(self, step: Step, reject: Reject) -> bool:
        """For a reject in its turn that says the order is not there. False if it must wait."""
        aligner, instruction = self.aligner, step.instruction
        is_in_turn = reject is aligner.outcomes.queue.peek(0) or not self.book.trail.is_open
        if step.fate != REFUSED or instruction.kind == ORDER or not is_in_turn:
            return True
        breach = self._breach_by_denial(instruction)
        if breach is not None and timing.may_come_out_of_line(aligner, instruction):
            return False
        if not aligner.has_cause(reject):
            if breach is None or timing.is_near_gap(aligner):
                return True
            if not aligner.lookahead.has_seen_enough(reject):
                aligner.needs_instructions = True
                return False
            if rejects.may_be_of_an_unseen_step(aligner, reject):
                follow.denied(self.book, instruction.id, True)
                return True
        if breach is not None:
            self._report(reject, instruction, breach, instruction.id)
            self.tally.latest_fault = aligner.instructions.queue.taken()
        follow.denied(self.book, instruction.id, breach is not None)
        return True

    def _breach_by_denial(self, instruction: Instruction) -> Breach | None:
        breach = orders.of_denial(self.book, instruction.id)
        may_be_refused = breach and rejects.overtaken(self.aligner, instruction) != ABSENT
        return None if may_be_refused else breach

    def review_late_denial(self, reject: Reject) -> None:
        """Its step was taken after the window, as if it had found the order."""
        aligner, trail = self.aligner, self.book.trail
        step = aligner.instructions.sequence.latest_with(reject.cause)
        if step is None or not aligner.has_cause(reject) or trail.is_open or self.book.has_doubts():
            return
        former = trail.index().formers.get(step.id)
        if former is None or former.was_in_doubt or not _is_only_withdrawal(trail.steps, step):
            return
        origin = former.bounds.origin
        if origin is not None and origin.arrival and not former.bounds.may_wait:  # or it entered
            breach = Breach("denied_order", named(step.id, origin.is_bid), former.bounds.most)
            self._report(reject, step, breach, step.id)

    def abandon(self) -> None:
        for queue in self.statements.queues.values():
            while queue.size():
                self.statements.pop(queue)
                self.tally.unverified_statements += 1

    def _placed(self, queue: Backlog[Statement], following: Instruction | None) -> int:
        aligner, statement = self.aligner, queue.items[queue.start]
        turn = timing.turn_of(aligner, statement, following)
        if statement.may_be_copy and not self.tally.divergences:
            turn = timing.GONE_BY  # the first was right, and a redelivery is likelier than a twin
        if turn == timing.LATER:
            aligner.needs_instructions = aligner.needs_instructions or following is None
            return NOTHING
        if turn == timing.GONE_BY or _is_superseded(statement, queue):
            self.tally.unverified_statements += 1
            return DONE
        if aligner.outcomes.may_lack_next():
            hindsight.lose(self.book)
        if isinstance(statement, Status):
            answer = self._status(statement)
        elif isinstance(statement, Depth):
            answer = self._depth(statement)
        else:
            assert isinstance(statement, Snapshot)
            answer = self._snapshot(statement)
        is_put_off = self._put_off == (statement, aligner.instructions.queue.taken())
        return NOTHING if is_put_off and answer == WAITING else answer

    def _status(self, status: Status) -> int:
        book = self.book
        breach = None if status.id in book.otherwise else orders.of_status(book, status)
        if breach is None:
            self.tally.unverified_statements += not orders.is_exact(book, status.id)
            return DONE
        answer = self._accuse(status, breach, status.id)
        if answer == timing.YES:
            follow.wrong_status(book, status, self.aligner.instructions.queue.past())
        return WAITING if answer == timing.TOO_EARLY_TO_SAY else DONE

    def _depth(self, depth: Depth) -> int:
        book, known = self.book, self.book.published.wrong
        found = levels.compare(book, depth)
        fresh = {at: breach for at, breach in found.levels.items() if breach and at not in known}
        answer = timing.YES
        if fresh and not _is_indicative(book, depth):
            answer = self._accuse(depth, next(iter(fresh.values())), "")
        elif found.levels and self._is_for_a_later_sequence(depth):
            return WAITING
        elif found.levels:
            self.tally.unverified_statements += 1
            answer = timing.NO if fresh else timing.is_abreast(self.aligner, depth)
        if answer == timing.YES:
            right = [at for at in known if at not in found.levels and levels.covers(depth, at)]
            follow.note_levels(book, right, list(fresh), found.gone)
        return WAITING if fresh and answer == timing.TOO_EARLY_TO_SAY else DONE

    def _snapshot(self, snapshot: Snapshot) -> int:
        aligner, book = self.aligner, self.book
        breach, order_id = (None, "") if book.otherwise else orders.of_snapshot(book, snapshot)
        if breach is None and not book.has_doubts():
            return DONE
        sequence = self._sequence_of(snapshot)
        # One that may be true here is never put off, for it need not be true of a later step.
        if sequence == sequences.UNTOLD or (breach and sequence == sequences.A_LATER_ONE):
            return WAITING
        if breach is None:
            self.tally.unverified_statements += 1
        elif self._accuse(snapshot, breach, order_id) == timing.TOO_EARLY_TO_SAY:
            return WAITING
        if sequence == sequences.THIS and timing.is_at_one_place(aligner, snapshot):
            self._heal(snapshot)
        return DONE

    def _heal(self, snapshot: Snapshot) -> None:
        """A cancel for every symbol has passed this one by if no order of its account was known."""
        book, venue_wide = self.book, self.venue_wide
        news = [e for e in snapshot.orders if e.account and not orders.is_firm(book, e.id)]
        healing.heal(book, snapshot, timing.may_be_behind(self.aligner, snapshot))
        cancelled = venue_wide.accounts() if news else set()
        for entry in news:
            self.aligner.instructions.has_accounts = True
            venue_wide.note(entry.account, entry.is_bid, snapshot.symbol)
            if entry.account in cancelled:
                follow.may_have_gone(book, entry.id)

    def _unplaced(self, queue: Backlog[Statement]) -> int:
        """It must be true after some recent step. It waits at the front for the steps to come."""
        aligner, book, statement = self.aligner, self.book, queue.items[queue.start]
        steps = aligner.instructions.queue.taken()
        follow.start_logging(book, steps)
        is_over = timing.has_had_its_chance(aligner, statement)
        is_stuck = not aligner.instructions.queue.size() and statement is not self._searched
        if isinstance(statement, Status):
            is_true = orders.was_ever_true(book, statement)
        else:
            back_to = 0 if is_over else book.published.matched_at if is_stuck else steps
            self._searched = statement if is_stuck else self._searched
            is_true = self._was_ever_shown(statement, back_to, is_over)
        waited = aligner.lookahead.waited(statement) >= aligner.lookahead.context.give_up
        is_moot = book.has_doubts() or (waited and not aligner.instructions.queue.size())
        if not is_true and is_over and isinstance(statement, Status):
            self._accuse_status(statement)
        elif not is_true and is_moot:
            self.tally.unverified_statements += 1
        return DONE if is_true or is_over or is_moot else NOTHING

    def _was_ever_shown(self, statement: Statement, back_to: int, is_over: bool) -> bool:
        """True also once it has been dealt with."""
        aligner, book = self.aligner, self.book
        depth = statement if isinstance(statement, Depth) else None
        if depth is None:
            assert isinstance(statement, Snapshot)
            depth = levels.of_snapshot(book, statement)
        best = closest(book, depth, aligner.instructions.queue.taken(), back_to)
        if not best.differing:
            follow.note_match(book, best.steps)
        elif is_over and self._is_all_remembered():
            level, (size, displayed) = next(iter(best.differing.items()))
            past, distance = (
                aligner.instructions.queue.past(),
                aligner.instructions.queue.taken() - best.steps,
            )
            step = past[max(-len(past), -1 - distance)] if past else None
            self._report(statement, step, levels.exactly(level, size, displayed), "")
            follow.note_levels(book, [], list(best.differing), [])
        elif is_over:
            follow.note_miss(book)
            self.tally.unverified_statements += 1
        return not best.differing or is_over

    def _is_all_remembered(self) -> bool:
        """Call before a report."""
        aligner = self.aligner
        is_whole = timing.is_all_remembered(aligner)
        return is_whole and not gives_up_for_a_loss_elsewhere(aligner, self.tally)

    def _accuse_status(self, status: Status) -> None:
        aligner, book = self.aligner, self.book
        past = aligner.instructions.queue.past()
        breach = orders.of_unplaced_status(book, status)
        if not self._is_all_remembered():
            self.tally.unverified_statements += 1
            return
        named_by = [step for step in past if step.id == status.id] or past
        self._report(status, named_by[-1] if named_by else None, breach, status.id)
        follow.wrong_status(book, status, past)

    def _accuse(self, statement: Statement, breach: Breach, order_id: str) -> int:
        """Report it if the book is surely abreast of it, and its step has no finding yet."""
        aligner, tally = self.aligner, self.tally
        answer = self._is_sure_of(statement)
        position = aligner.instructions.queue.taken() - 1
        if answer == timing.YES and tally.latest_fault != position:
            tally.latest_fault = position
            self._report(statement, timing.last_taken(aligner), breach, order_id)
        tally.unverified_statements += answer == timing.NO
        return answer

    def _is_sure_of(self, statement: Statement) -> int:
        answer = timing.is_abreast(self.aligner, statement)
        if answer != timing.YES:
            return answer
        sequence = self._sequence_of(statement)
        if sequence == sequences.THIS:
            is_excused = gives_up_for_a_loss_elsewhere(self.aligner, self.tally)
            return timing.NO if is_excused else timing.YES
        return timing.NO if sequence == sequences.MAYBE_ANOTHER else timing.TOO_EARLY_TO_SAY

    def _is_for_a_later_sequence(self, depth: Depth) -> bool:
        """A second depth for one step may be for another step with that number."""
        before = self.statements.queues[depth.source, True].past()[-1:]
        is_second = any(isinstance(each, Depth) and each.cause == depth.cause for each in before)
        return is_second and self._sequence_of(depth) == sequences.A_LATER_ONE

    def _sequence_of(self, statement: Statement) -> int:
        queue = self.statements.queues[statement.source, True]
        sequence = sequences.sequence_of(self.aligner, statement, queue)
        if sequence == sequences.A_LATER_ONE:
            self._put_off = (statement, self.aligner.instructions.queue.taken())
            for behind in queue.upcoming(1, _NEARBY):
                behind.may_be_late = True  # it may be held up until its own step has gone by
        return sequence

    def _report(
        self, statement: Outcome, step: Instruction | None, breach: Breach, order_id: str
    ) -> None:
        history = self.aligner.instructions.queue.past()
        self.tally.report(of_statement(self.book, history, statement, step, breach, order_id))


def _is_only_withdrawal(steps: list[Instruction], step: Instruction) -> bool:
    """Whether nothing else among these can have removed the order first."""
    is_alone = sum(each.id == step.id and each.kind != ORDER for each in steps) == 1
    return is_alone and step.kind != ORDER and all(_spares_others(s) or s is step for s in steps)


def _spares_others(step: Instruction) -> bool:
    return bool(step.id) and not is_conditional(step)


def _is_superseded(statement: Statement, queue: Backlog[Statement]) -> bool:
    """Of several statuses for one order in one step, only the last is as the step ends."""
    if not isinstance(statement, Status):
        return False
    for later in queue.upcoming(1, _NEARBY):
        if later.cause != statement.cause:
            return False
        if isinstance(later, Status) and later.id == statement.id and not later.may_be_copy:
            return True
    return False


def _is_indicative(book: KnownBook, depth: Depth) -> bool:
    """In an auction a venue may show the book as the uncross would leave it."""
    is_crossed = bool(depth.bids and depth.asks) and depth.bids[0][0] >= depth.asks[0][0]
    return book.engine.phase == AUCTION and book.engine.book.is_matchable() and not is_crossed
