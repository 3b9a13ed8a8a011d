"""Most steps are a plain order, cancel or amend with nothing in doubt near it.

They are judged by equality with the shadow, and no step, verdict or other object is made for them.
Whatever is taken here, the five stages would have taken in just the same way.
"""

from monitor.auction.messages import (
    ABSENT,
    AMEND,
    AUCTION,
    CANCEL,
    EXPIRE,
    ORDER,
    Instruction,
    Outcome,
    Reject,
    Trade,
)
from monitor.auction.order import Fill, Order
from monitor.audit.align import namesakes
from monitor.audit.align.aligner import Aligner
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import bounds_of
from monitor.audit.bounds.trail import Former
from monitor.audit.follow import hindsight, passing, quiet, widen
from monitor.audit.plain_match import PlainMatch, is_as_foreseen, is_plain
from monitor.audit.tally import Tally


class FastPath:
    def __init__(self, aligner: Aligner, book: KnownBook, tally: Tally) -> None:
        self.aligner = aligner
        self.instructions = aligner.instructions.queue
        self.outcomes = aligner.outcomes
        self.book = book
        self.engine = book.engine
        self.trail = book.trail
        self.tally = tally
        self._plain = PlainMatch(book.engine, aligner.outcomes.queue)
        # Whether anything is known of some id beyond what the shadow holds. Most often nothing is.
        self._has_notes = False
        # A step that agrees so far, and how many outcomes there were: the next will tell its end.
        self._unfinished: Instruction | None = None
        self._outcomes_then = 0

    def is_waiting(self, instruction: Instruction) -> bool:
        """Whether the step has been tried, and neither an outcome nor its window has come since."""
        queue = self.outcomes.queue
        if instruction is not self._unfinished or self.outcomes.may_lack(None):
            return False
        is_same = queue.size() == self._outcomes_then
        return is_same and not self.aligner.window.is_due(instruction, True)

    def run(self, head: Outcome | None) -> bool:
        """Take plain steps until one is not, or the outcome at the front must be placed anew."""
        aligner, queue, outcomes = self.aligner, self.instructions, self.outcomes.queue
        if self.outcomes.may_lack(head) or aligner.is_under_way():
            return False
        self._has_notes = self._look_for_notes() or isinstance(head, Reject)
        first, taken = queue.start, outcomes.start
        while queue.start < len(queue.items):
            instruction: Instruction = queue.items[queue.start]
            if not (self._may_take(instruction, head) and self._takes(instruction, head)):
                break
            if outcomes.start != taken:
                head, taken = outcomes.peek(0), outcomes.start
            self._end_step()
            if self.aligner.goes_step_by_step() or isinstance(head, Reject):
                break
            if head is not None and (head.may_be_copy or self.trail.is_about_to_be_cut()):
                break  # a reject may be behind it, or it may show the trail to be complete
        return queue.start > first

    def _takes(self, step: Instruction, head: Outcome | None) -> bool:
        if step.kind in (CANCEL, EXPIRE) and step.id:
            quiet.withdraw(self.book, step)
            return True
        if step.kind == AMEND:
            return self._amends(step, head)
        if step.kind != ORDER or not self._has_free_id(step):
            return False
        return self._rests(step, head) or self._matches_plainly(step) or self._trades(step)

    def _end_step(self) -> None:
        instruction: Instruction = self.instructions.pop()
        hindsight.record(self.book, instruction)
        instruction.source.waiting -= 1

    def _look_for_notes(self) -> bool:
        book = self.book
        return bool(self.aligner.refusals.size or self.trail.adrift or book.otherwise)

    def _may_take(self, instruction: Instruction, head: Outcome | None) -> bool:
        if instruction.may_be_copy:
            return False
        if head is None:
            if not self.aligner.window.is_due(instruction, False):
                return False
        elif ABSENT < head.cause < instruction.seq:
            return False
        return not self._has_notes or not self._is_noted(instruction, head)

    def _is_noted(self, instruction: Instruction, head: Outcome | None) -> bool:
        aligner = self.aligner
        if isinstance(head, Reject) and aligner.refuses(head, instruction):
            return True
        if aligner.refusals.size and aligner.refusals.of(instruction) is not None:
            return True
        return instruction.id in self.trail.adrift or instruction.id in self.book.otherwise

    def _has_free_id(self, placement: Instruction) -> bool:
        book, engine, order_id = self.book, self.engine, placement.id
        if book.holdings.get(order_id) is not None:
            return False
        if engine.drops_repeats and (book.may_repeat or engine.departed.has(order_id)):
            return False
        if book.has_silent_rejects and self._may_have_a_namesake(placement):
            return False
        if book.early_cancels and order_id in book.early_cancels:
            return False
        uncertain = book.uncertain
        if not uncertain.orders:
            return True
        return order_id not in uncertain.orders and not (placement.account and uncertain.preventers)

    def _may_have_a_namesake(self, placement: Instruction) -> bool:
        if self.book.is_unseen(placement.id) and self.book.may_have_namesakes():
            return True
        return self.aligner.may_own_a_namesakes_trades(placement)

    def _rests(self, placement: Instruction, head: Outcome | None) -> bool:
        book, engine = self.book, self.engine
        if not engine.rests_quietly(placement) or not self._is_later(head, placement, True):
            return False
        order = engine.new_order(placement)
        if engine.is_open and book.reaches_doubt(order.is_bid, order.price):
            if book.consults_book(order):
                return False
            if head is None or head.may_be_copy or not self.aligner.has_cause(head):
                hindsight.forget_if_complete(book, head)
                self.trail.is_open = True
        if self.trail.had_unseen:
            quiet.note_placement(book, book.is_reuse(placement.id))
        if head is None or not self._passes_through(order, head):
            engine.matcher.rest(order)
        return True

    def _passes_through(self, order: Order, head: Outcome) -> bool:
        """One that is cancelled at once is never put in the book. The cancel is then the step."""
        cancel = self.instructions.peek(1)
        if cancel is None or cancel.kind != CANCEL or cancel.id != order.id:
            return False
        if not self._may_take(cancel, head) or self.aligner.goes_step_by_step():
            return False
        self.engine.matcher.note_arrival(order)
        self._end_step()
        quiet.note_withdrawal(self.book, cancel, order)
        return True

    def _amends(self, amend: Instruction, head: Outcome | None) -> bool:
        book = self.book
        held = book.holdings.get(amend.id)
        if held is None:
            return not book.is_uncertain(amend.id) and self._is_later(head, amend, False)
        if not book.is_firm(held) or held.id in book.holdings.stops or held.is_market():
            return False
        if held.account and book.uncertain.preventers:
            return False
        before = held.copy()
        if not self._trades(amend):
            return False
        self.trail.changes.append(Former(held.id, bounds_of(before, False), False))
        return True

    def _matches_plainly(self, placement: Instruction) -> bool:
        plain, limit = self._plain, placement.price
        if (
            limit is None
            or not is_plain(self.book, placement)
            or not plain.agrees(placement, limit)
        ):
            return False
        following = self.outcomes.queue.peek(plain.count)
        if following is None:
            if self.outcomes.may_lack(None) or not self.aligner.window.is_due(placement, True):
                return False
        elif following.after_loss or not self._is_later(following, placement, plain.left > 0):
            return False
        hindsight.start_from_proof(self.book)
        plain.carry_out(placement)
        self.tally.verified_trades += plain.count
        self.aligner.pop(plain.count, placement)
        return True

    def _trades(self, placement: Instruction) -> bool:
        book, engine = self.book, self.engine
        if not self._is_foreseeable(placement):
            return False
        engine.execute(placement, 0, 2)  # a second taker is enough to show a cascade
        count = self._agreeing(placement)
        following = self.outcomes.queue.peek(count)
        taker = engine.takers[0] if engine.takers else None
        is_near = taker is not None and book.reaches_doubt(taker.is_bid, taker.price)
        is_open = is_near or self.trail.is_open or (taker is not None and book.has_hidden_stops())
        if (
            count < len(engine.fills)
            or not self._is_complete(placement, taker, following)
            or (is_open and not self._proves_itself(placement, taker, following))
        ):
            if count and following is None:
                self._unfinished, self._outcomes_then = placement, count
                self.aligner.window.put_off(len(engine.fills))
            engine.undo()
            return False
        self._keep(placement, taker, is_open, is_near)
        return True

    def _agreeing(self, placement: Instruction) -> int:
        """How many of the shadow's fills are the outcomes at the front."""
        count = 0
        for fill in self.engine.fills:
            trade = self.outcomes.queue.peek(count)
            if not isinstance(trade, Trade) or not _is_same(fill, trade, placement):
                break
            count += 1
        return count

    def _keep(
        self, placement: Instruction, taker: Order | None, is_open: bool, is_near: bool
    ) -> None:
        count = len(self.engine.fills)
        if self.trail.had_unseen and placement.kind == ORDER:
            quiet.note_placement(self.book, False)
        if not count:
            self.engine.commit()
        elif is_open:
            self._commit_near_doubt(placement, is_near, self.outcomes.queue.peek(count))
        else:
            self._commit(placement)
        if taker is not None and taker.qty and not taker.arrival:
            self.trail.changes.append(taker)

    def _commit(self, placement: Instruction) -> None:
        count = len(self.engine.fills)
        hindsight.start_from_proof(self.book)
        self.engine.commit()
        self.tally.verified_trades += count
        self.aligner.pop(count, placement)

    def _is_foreseeable(self, placement: Instruction) -> bool:
        book = self.book
        if not book.knows_phase or book.engine.phase == AUCTION or self.trail.after_loss:
            return False
        if self.trail.adrift or (self.trail.had_unseen and book.has_seen(placement.id)):
            return False
        if placement.price is None and book.engine.matcher.limits_market_orders:
            return False
        return placement.terms is None or not placement.terms.funds

    def _is_complete(
        self, placement: Instruction, taker: Order | None, following: Outcome | None
    ) -> bool:
        """Whether the shadow's step, which agrees so far, is all that its firm orders allow."""
        book, engine = self.book, self.engine
        if len(engine.takers) > 1 or engine.matcher.prevented or self.outcomes.may_lack(following):
            return False
        if taker is None:
            if placement.kind == ORDER and placement.id not in book.holdings.stops:
                return False
        elif not self._meets_only_firm(taker) or (
            placement.kind == AMEND and book.consults_book(taker) and not _is_held(book, taker)
        ):
            return False
        if following is None:
            return self.aligner.window.is_due(placement, bool(engine.fills))
        return self._is_later(following, placement, taker is None or taker.arrival > 0)

    def _meets_only_firm(self, taker: Order) -> bool:
        book = self.book
        if book.holdings.stops and book.price_rule != "resting":
            return False
        if not book.has_presumed:
            return True
        for change in book.holdings.changes:
            order = change.before if change.order.shown else change.order  # a new slice is younger
            if change.order is not taker and not book.is_firm(order):
                return False
        if not book.consults_book(taker):
            return True
        top = self.engine.book.side(not taker.is_bid).top()
        if taker.is_fok() and self.engine.matcher.stp_of(taker):
            return False
        return top is None or book.is_firm(top)

    def _proves_itself(
        self, placement: Instruction, taker: Order | None, following: Outcome | None
    ) -> bool:
        """Near orders in doubt: whether these trades are surely its own, and all of them."""
        book = self.book
        if taker is None or following is None or book.consults_book(taker):
            return False
        if book.otherwise or self.outcomes.spread.is_on:
            return False
        if self._has_causes(following):
            return True
        if placement.kind != ORDER or not self.engine.fills:
            return False
        if book.may_have_namesakes() or book.engine.departed.has(placement.id):
            return False
        if not isinstance(following, Trade) or following.names(placement.id):
            return False
        if namesakes.placed_later(book, self.aligner.lookahead, following, 1):
            return following.cause == ABSENT and not following.may_be_copy
        return False

    def _has_causes(self, following: Outcome) -> bool:
        """For the step's trades, and the outcome after them."""
        if following.may_be_copy or not self.aligner.has_cause(following):
            return False
        queue = self.outcomes.queue
        return all(each.cause != ABSENT for each in queue.upcoming(0, len(self.engine.fills)))

    def _commit_near_doubt(
        self, placement: Instruction, is_near: bool, following: Outcome | None
    ) -> None:
        book = self.book
        assert following is not None
        may_have_more = not self._has_causes(following) and (is_near or book.has_hidden_stops())
        for fill in self.engine.fills if is_near else []:
            self.tally.conditional_trades += book.reaches_doubt(fill.taker.is_bid, fill.price)
        for fill in self.engine.fills if is_near else []:
            passing.note_passed(book, fill.maker.is_bid, fill.price)
        fills = self.engine.fills.copy() if book.uncertain.waiting else []
        self._commit(placement)
        widen.note_trading(book)
        passing.note_triggers(book, fills)
        if may_have_more:
            self.trail.is_open, self.trail.lost = True, (0, 0)

    def _is_later(self, outcome: Outcome | None, placement: Instruction, rests: bool) -> bool:
        """Whether the next outcome is plainly not this step's."""
        if not isinstance(outcome, Trade):
            return True
        if outcome.cause != ABSENT and placement.seq != ABSENT:
            return outcome.cause != placement.seq
        if not outcome.names(placement.id):
            return True
        other = outcome.ask_id if outcome.bid_id == placement.id else outcome.bid_id
        if not rests or self.book.has_seen(other):
            return False
        mention = self.aligner.lookahead.next_mention(other, 1)
        return mention is not None and mention.places()


def _is_held(book: KnownBook, order: Order) -> bool:
    return book.holdings.get(order.id) is order


def _is_same(fill: Fill, trade: Trade, placement: Instruction) -> bool:
    is_same_size = trade.qty == fill.qty
    return is_same_size and is_as_foreseen(
        trade, fill.bid_id, fill.ask_id, fill.price, placement.seq
    )
