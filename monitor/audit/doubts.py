"""Every way in which a step can seem wrong though the exchange is right.

Each is tried in turn. One that applies widens some bounds or moves an outcome, so it cannot apply
again, and the step is tried anew. A fault is what is left when none applies.
"""

from typing import Final

from monitor.auction.messages import ABSENT, ORDER, Instruction, Outcome, Reject, Trade
from monitor.audit.accuser import Accuser
from monitor.audit.align import namesakes, phase, placing, rejects, repeats
from monitor.audit.align.blame import BEHIND, NOBODY
from monitor.audit.align.places import PAST, UNTOLD
from monitor.audit.align.readings import MAX_READINGS
from monitor.audit.bounds import entry
from monitor.audit.follow import hindsight, quiet, unclaimed, widen
from monitor.audit.intake.spread import KEYED
from monitor.audit.judge.verdict import Verdict
from monitor.audit.last_doubts import gives_up_the_book
from monitor.audit.step import CARRIED_OUT, IN_DOUBT, Step
from monitor.audit.unowned import Unowned

NONE_LEFT: Final = 0
RETRY: Final = 1
WAIT: Final = 2


class Doubts:
    def __init__(self, accuser: Accuser, unowned: Unowned) -> None:
        self.aligner = accuser.aligner
        self.book = accuser.book
        self.tally = accuser.tally
        self.accuser = accuser
        self.unowned = unowned

    def about_step(self, verdict: Verdict) -> int:
        step, queue = verdict.step, self.aligner.outcomes.queue
        at_hand = queue.upcoming(0, len(step.trades) + 1)
        return (
            self._trades_may_be_late(verdict)
            or self._an_outcome_is_out_of_place(verdict, at_hand)
            or self._cause_may_be_of_a_new_sequence(verdict)
            or self._a_loss_reaches_here()
            or self._an_order_was_misread(
                queue.upcoming(0, self.aligner.end_of_own_trades(step) + 1)
            )
            or self._stops_are_mixed_with_an_uncross(verdict)
            or self._an_earlier_step_made_it(verdict)
            or self._an_outcome_was_taken_early(verdict)
            or self._order_may_be_a_repeat(verdict)
            or self._a_namesake_may_be_unread(verdict)
            or self._a_reject_may_follow_an_unread_reset()
            or self._trading_may_be_paused(verdict)
            or self._a_reject_may_be_on_its_way(step.instruction)
            or self._a_loss_elsewhere_may_be_ours()
            or self._the_input_may_be_at_fault(verdict)
        )

    def about_stray(self, trade: Trade) -> int:
        return (
            self._a_copy_is_in_the_way([trade])
            or self._a_loss_reaches_here()
            or self._an_order_was_misread([trade])
            or self._a_loss_has_misled(trade)
            or self._an_earlier_outcome_may_be_unread()
            or (self._a_loss_elsewhere_may_be_ours() if trade.sides else NONE_LEFT)
        )

    def _trades_may_be_late(self, verdict: Verdict) -> int:
        step, window, partitions = verdict.step, self.aligner.window, self.aligner.partitions
        following = step.following
        if verdict.lacks_trades:
            following = repeats.first_sure(self.aligner, len(step.trades))
        if step.following is None or following is None:
            has_trades = bool(step.trades)
            if verdict.lacks_trades:
                is_over = window.gives_up_on_trades(step.instruction, has_trades)
            else:
                is_over = window.has_passed(step.instruction, has_trades)
            if not is_over:
                window.put_off(max(len(step.trades), len(verdict.trial.forecast.owed)))
                return WAIT
        elif verdict.lacks_trades or not step.is_only_reading:
            is_keyed = self.tally.verified_trades >= KEYED
            return WAIT if partitions.may_bring_trades(step.instruction, is_keyed) else NONE_LEFT
        return WAIT if partitions.may_bring_more(step.instruction) else NONE_LEFT

    def _an_outcome_is_out_of_place(self, verdict: Verdict, at_hand: list[Outcome]) -> int:
        return (
            self._a_copy_is_in_the_way(at_hand)
            or self._a_reject_is_in_the_way(verdict)
            or self._a_reject_was_overtaken(verdict.step.instruction)
        )

    def _a_copy_is_in_the_way(self, at_hand: list[Outcome]) -> int:
        return RETRY if repeats.drop_one_too_many(self.aligner, at_hand) else NONE_LEFT

    def _a_reject_is_in_the_way(self, verdict: Verdict) -> int:
        """A separate risk check may publish a reject before its turn, or after it."""
        aligner, step = self.aligner, verdict.step
        index = aligner.end_of_own_trades(step)
        reject = aligner.outcomes.queue.peek(index)
        if not isinstance(reject, Reject):
            return NONE_LEFT
        is_late = rejects.is_past(aligner, reject, step.instruction)
        is_by_id = not aligner.has_cause(reject) and bool(reject.id)
        is_named = is_by_id and aligner.lookahead.next_mention(reject.id, 0) is not None
        is_untold = is_by_id and not (is_late or is_named)
        if reject is not step.following and not (is_late or is_untold):
            return NONE_LEFT
        self.unowned.take_reject(index, is_late or is_untold)
        may_be_ahead = is_named or (is_by_id and not aligner.lookahead.is_exhausted())
        if may_be_ahead and (is_untold or (is_late and index > 0)):
            self.unowned.set_aside(reject, False)  # or its instruction has yet to be taken
        return RETRY

    def _a_reject_was_overtaken(self, instruction: Instruction) -> int:
        aligner = self.aligner
        index = rejects.overtaken(aligner, instruction)
        reject = None if index == ABSENT else aligner.outcomes.queue.peek(index)
        if not isinstance(reject, Reject):
            return NONE_LEFT
        self.unowned.take_reject(index, not aligner.refuses(reject, instruction))
        return RETRY

    def _a_reject_may_be_on_its_way(self, instruction: Instruction) -> int:
        return WAIT if rejects.may_be_overtaken(self.aligner, instruction) else NONE_LEFT

    def _cause_may_be_of_a_new_sequence(self, verdict: Verdict) -> int:
        """A trade may follow an unread reset if it has an order never seen or another's ids.

        So may one that is not of the step's order, while instructions are known to be unread.
        """
        step, lookahead = verdict.step, self.aligner.lookahead
        if not (step.is_only_reading and step.trades):
            return NONE_LEFT
        is_uncross = verdict.trial.forecast.is_uncross
        repeated = repeats.with_repeated_ids(self.aligner, step.trades)
        is_behind = self.aligner.lacks_a_cause()
        for trade in step.trades:
            is_second = trade in repeated
            is_strange = self.aligner.blame.names_a_stranger(trade, step)
            fits = not is_strange if is_uncross else placing.is_in(step.instruction, trade)
            is_foreign = is_second or not fits
            if not (is_second or is_strange or (is_foreign and is_behind)):
                continue
            if is_foreign and lookahead.may_be_cut_off(trade):
                self.unowned.skip(step.trades[0])
                self.aligner.outcomes.mark_loss(0)
                return RETRY
            if not lookahead.has_seen_enough(trade):
                return self._wait_for_instructions()
            if (is_foreign or is_behind) and self._may_precede_its_owner(trade):
                return self._wait_for_instructions()
        return NONE_LEFT

    def _a_loss_reaches_here(self) -> int:
        """The first trades after it may have been taken too soon, or only copies lie before it."""
        outcomes = self.aligner.outcomes
        is_near = self.book.trail.after_loss or outcomes.may_lack(
            repeats.first_sure(self.aligner, 0)
        )
        if not is_near or outcomes.may_lack_next():
            return NONE_LEFT
        self.aligner.outcomes.mark_loss(0)
        hindsight.lose(self.book)
        return RETRY

    def _a_loss_has_misled(self, trade: Trade) -> int:
        """Until the streams are abreast again, only what was placed can rule a trade out."""
        history = self.aligner.history()
        if self.aligner.has_cause(trade) or not (trade.after_loss or self.book.trail.after_loss):
            return NONE_LEFT
        if not unclaimed.fits_as_placed(self.book, trade, history):
            return NONE_LEFT
        unclaimed.wrong_trades(self.book, [trade], history)
        self.tally.unverified_trades += 1
        self.aligner.remove(0)
        return RETRY

    def _an_earlier_outcome_may_be_unread(self) -> int:
        last = self.aligner.instructions.queue.last()
        return WAIT if last and self.aligner.partitions.may_bring_more(last) else NONE_LEFT

    def _an_order_was_misread(self, at_hand: list[Outcome]) -> int:
        trades = [each for each in at_hand if isinstance(each, Trade)]
        trades = [each for each in trades if not unclaimed.needs_two_lost_rejects(self.book, each)]
        named = [key for trade in trades for key in (trade.bid_id, trade.ask_id)]
        ids = [key for key in dict.fromkeys(named) if key in self.book.otherwise]
        if ids:
            unclaimed.revive(self.book, ids)
        return RETRY if ids else NONE_LEFT

    def _stops_are_mixed_with_an_uncross(self, verdict: Verdict) -> int:
        """Among orders in doubt, nothing tells its trades from those of the stops that follow."""
        trial, book = verdict.trial, self.book
        is_loose = trial.forecast.is_uncross and trial.forecast.is_cascade_loose
        if not (is_loose and trial.is_near_doubt and book.engine.shadows_stops):
            return NONE_LEFT
        near = self.aligner.outcomes.queue.upcoming(0, len(verdict.step.trades) + BEHIND)
        named = [key for t in near if isinstance(t, Trade) for key in (t.bid_id, t.ask_id)]
        stops = [key for key in named if key in book.holdings.stops]
        for key in stops:
            widen.doubt(book, key)
        return RETRY if stops else NONE_LEFT

    def _an_earlier_step_made_it(self, verdict: Verdict) -> int:
        aligner, instruction = self.aligner, verdict.step.instruction
        head = aligner.outcomes.queue.peek(0)
        if not isinstance(head, Trade):
            return NONE_LEFT
        has_own_behind = aligner.blame.has_own_behind(verdict.trial.forecast)
        place = placing.place_in_past(aligner, head, instruction, has_own_behind)
        if place == UNTOLD:
            return self._wait_for_instructions()
        if place != PAST:
            return NONE_LEFT
        if verdict.step.fate == CARRIED_OUT and placing.runs_away(aligner, head, instruction):
            return self._doubt_fate()
        if head.names(instruction.id):
            answer = self._shows_continuous_trading(head)
            if answer == namesakes.WAIT:
                return self._wait_for_instructions()
            if answer == namesakes.YES:
                quiet.note_continuous(self.book)
            self.accuser.keep_first_impression(verdict)
            if not any(key in self.book.trail.adrift for key in (head.bid_id, head.ask_id)):
                aligner.spared.add(instruction.id)
        self.unowned.take_late_trade(head)
        if max(len(verdict.step.trades), len(verdict.trial.forecast.owed)) > MAX_READINGS:
            self.unowned.take_all_that_may_be_late(instruction)
        return RETRY

    def _shows_continuous_trading(self, trade: Trade) -> int:
        """It can if one of its orders was placed after the join, for then so was the trade."""
        book, lookahead = self.book, self.aligner.lookahead
        is_seen = any(book.holdings.get(key) is not None for key in (trade.bid_id, trade.ask_id))
        if book.knows_phase or not is_seen:
            return namesakes.NO
        reuse = namesakes.reuses_ids(book, lookahead, trade)
        if reuse != namesakes.NO:
            return namesakes.WAIT if reuse == namesakes.WAIT else namesakes.NO
        return phase.is_continuous(book, lookahead, trade)

    def _an_outcome_was_taken_early(self, verdict: Verdict) -> int:
        """Then the next trade is further on still, and an adrift order is named before it."""
        aligner, step, trail = self.aligner, verdict.step, self.book.trail
        head = aligner.outcomes.queue.peek(0)
        is_all_released = all(key in aligner.released for key in trail.adrift)
        if is_all_released or (step.is_only_reading and step.trades):
            return NONE_LEFT
        told = head if isinstance(head, Trade) and aligner.lookahead.has_seen_enough(head) else None
        may_be_early = told is None or self._may_be_further_on(told, verdict)
        if may_be_early and (named := aligner.returning()):
            return self._release(named, verdict)
        if told is not None:
            is_untold = self._may_be_unread(told, step)
        else:
            is_untold = isinstance(head, Trade) or aligner.are_outcomes_ahead()
        return self._wait_for_instructions() if is_untold else NONE_LEFT

    def _may_be_unread(self, trade: Trade, step: Step) -> bool:
        """For a trade with no owner in sight. If that is unread, so may an adrift outcome's be."""
        aligner = self.aligner
        if aligner.has_cause(trade):
            return False
        rejected = {key: each for key, each in self.book.trail.adrift.items() if each.refusable}
        if not rejected:
            return aligner.lacks_a_placement() and self._may_precede_its_owner(trade)
        # An order that seemed to trade in spite of a reject may have had a later namesake's trade.
        is_odd = any(each.has_trades and trade.names(key) for key, each in rejected.items())
        is_odd = is_odd or aligner.blame.names_a_stranger(trade, step)
        if trade.names(step.instruction.id) and not is_odd:
            return False
        return self._may_precede_its_owner(trade)

    def _may_precede_its_owner(self, outcome: Outcome) -> bool:
        lookahead = self.aligner.lookahead
        if lookahead.has_gone_on(outcome):
            return False
        if isinstance(outcome, Trade):
            return not self.aligner.window.gives_up_on_instructions(outcome, False)
        return lookahead.waited(outcome) < lookahead.context.give_up

    def _release(self, order_ids: list[str], verdict: Verdict) -> int:
        for key in order_ids:
            self.aligner.released.add(key)
            hindsight.release(self.book, key, is_reached=False)
        own = verdict.trial.forecast.own
        if own is not None and own.origin is not None and self.book.consults_book(own.origin):
            return self._doubt_fate()  # what was taken off too early may be what stops it
        return RETRY

    def _may_be_further_on(self, trade: Trade, verdict: Verdict) -> bool:
        adrift = [self.book.trail.adrift.get(key) for key in (trade.bid_id, trade.ask_id)]
        if any(each is not None and each.refusable for each in adrift):
            return True  # its owner may be an order that is taken for refused
        owner = self.aligner.blame.later_owner(trade, verdict.step, verdict.trial.forecast)
        return owner != NOBODY or self.book.has_hidden_stops() or self.aligner.lookahead.has_gap()

    def _order_may_be_a_repeat(self, verdict: Verdict) -> int:
        step = verdict.step
        is_admitted = step.is_only_reading and bool(step.trades)
        if step.fate != CARRIED_OUT or is_admitted:
            return NONE_LEFT
        may_be_refused = self.book.has_silent_rejects and step.instruction.kind == ORDER
        lookahead = self.aligner.lookahead
        if may_be_refused and (not step.trades or lookahead.may_place(step.instruction.id, 1)):
            return self._doubt_fate()
        if not entry.may_be_repeat(self.book, step.instruction) or step.shows_admission(self.book):
            return NONE_LEFT
        return self._unless_it_is_a_reproduction()

    def _unless_it_is_a_reproduction(self) -> int:
        """That is a whole book and one instruction, and has no past in which an id was used."""
        instructions = self.aligner.instructions
        context = instructions.context
        if instructions.count > 1 or self.book.trail.reaches_unseen() or not context.trades_ended:
            return self._doubt_fate()
        return NONE_LEFT if context.instructions_ended else self._wait_for_instructions()

    def _a_namesake_may_be_unread(self, verdict: Verdict) -> int:
        """Where orders are refused unsaid, a trade may be that of an id's next placement."""
        book, head = self.book, self.aligner.outcomes.queue.peek(0)
        if not book.has_silent_rejects or book.has_unique_ids() or verdict.step.is_only_reading:
            return NONE_LEFT
        is_early = isinstance(head, Trade) and self._may_precede_its_owner(head)
        return self._wait_for_instructions() if is_early else NONE_LEFT

    def _a_reject_may_follow_an_unread_reset(self) -> int:
        """Then the step that it seemed to refuse was carried out."""
        aligner = self.aligner
        if aligner.trusted_reject_ts == ABSENT or aligner.instructions.is_restart_pending():
            return NONE_LEFT
        head = aligner.outcomes.queue.peek(0)
        is_early = (
            head is not None and aligner.lacks_a_cause() and self._may_precede_its_owner(head)
        )
        return self._wait_for_instructions() if is_early else NONE_LEFT

    def _trading_may_be_paused(self, verdict: Verdict) -> int:
        if self.book.knows_phase or verdict.step.fate != CARRIED_OUT:
            return NONE_LEFT
        head = self.aligner.outcomes.queue.peek(0)
        answer = phase.is_continuous(self.book, self.aligner.lookahead, head)
        if answer == namesakes.WAIT:
            return self._wait_for_instructions()
        is_uncross = verdict.trial.forecast.is_uncross
        return self._doubt_fate() if answer == namesakes.NO and not is_uncross else NONE_LEFT

    def _a_loss_elsewhere_may_be_ours(self) -> int:
        if not self.aligner.claims_loss_elsewhere(self.tally.verified_trades):
            return NONE_LEFT
        hindsight.lose(self.book)
        return RETRY

    def _the_input_may_be_at_fault(self, verdict: Verdict) -> int:
        is_excused = gives_up_the_book(self.aligner, self.tally, verdict)
        return self._doubt_fate() if is_excused else NONE_LEFT

    def _doubt_fate(self) -> int:
        self.aligner.fate = IN_DOUBT
        return RETRY

    def _wait_for_instructions(self) -> int:
        self.aligner.needs_instructions = True
        return WAIT
