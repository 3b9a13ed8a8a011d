"""Taking an outcome that is not the current step's: a late one, an early one, or a lost step's."""

from monitor.auction.messages import ORDER, Instruction, Outcome, Reject, Trade
from monitor.audit.accuser import Accuser
from monitor.audit.align import placing, rejects, repeats
from monitor.audit.align.places import PAST
from monitor.audit.follow import hindsight, sway, unclaimed, widen


class Unowned:
    def __init__(self, accuser: Accuser) -> None:
        self.aligner = accuser.aligner
        self.book = accuser.book
        self.tally = accuser.tally
        self.accuser = accuser

    def allow_for_overtaken(self) -> None:
        """For the one at the front. The steps since its own were all followed without it."""
        widen.forget_all(self.book)
        self.aligner.outcomes.mark_loss(0)
        self.aligner.outcomes.mark_loss(1)

    def take_late_trade(self, trade: Trade) -> None:
        has_cause = self.aligner.has_cause(trade)
        unclaimed.late_trade(self.book, trade, has_cause)
        is_last_sequence = not self.aligner.instructions.is_restart_pending()
        if (
            trade.may_be_copy
            and is_last_sequence
            and repeats.has_taken_twin_of(self.aligner, trade)
        ):
            self.aligner.outcomes.copies += 1
        else:
            self.tally.unverified_trades += 1
        self.aligner.pop(1, None)
        if trade.after_loss and not (has_cause and self._names_its_cause(trade)):
            self.aligner.outcomes.mark_loss(0)  # it may be a later step's, and so may the loss

    def take_all_that_may_be_late(self, step: Instruction) -> None:
        """For a step too large to try again after each trade. Some may be its own after all."""
        aligner = self.aligner
        while isinstance(trade := aligner.outcomes.queue.peek(0), Trade) and trade.names(step.id):
            if trade.after_loss or placing.place_in_past(aligner, trade, step) != PAST:
                break
            aligner.spared.discard(step.id)
            self.take_late_trade(trade)

    def _names_its_cause(self, trade: Trade) -> bool:
        step = self.aligner.instructions.sequence.latest_with(trade.cause)
        return step is not None and placing.is_in(step, trade)

    def take_reject(self, index: int, is_late: bool) -> None:
        aligner, book = self.aligner, self.book
        reject = aligner.outcomes.queue.peek(index)
        assert isinstance(reject, Reject)
        has_cause = aligner.has_cause(reject)
        rejects.note_if_overtaken(aligner, reject, index)
        aligner.remove(index)
        if is_late:
            refused = aligner.instructions.sequence.latest_with(reject.cause) if has_cause else None
            if refused is not None and refused.kind == ORDER and _is_surely_of(reject, refused):
                self.accuser.accuse_if_traded(refused, reject)
            if refused is not None:
                hindsight.note_refused(book, refused)
                sway.doubt_the_swayed(book, aligner.forgotten_since(refused))
            unclaimed.late_reject(book, reject, refused)
        if is_late and not has_cause:
            aligner.spared.discard(reject.id)  # the step did not own a trade, but it may own this
            unclaimed.note_refusal(book, reject, None, None)
            if rejects.may_follow_the_join(aligner, reject):
                self.set_aside(reject, False)
        elif not is_late:
            self.set_aside(reject, has_cause or rejects.is_first(aligner, reject))

    def set_aside(self, reject: Reject, trusts_cause: bool) -> None:
        """One that waits through so many others refuses nothing, unless instructions stall."""
        aligner = self.aligner
        reject.may_be_copy |= aligner.is_at_join()  # its number may be an earlier sequence's
        forgotten = aligner.refusals.add(reject, trusts_cause)
        if forgotten is not None and aligner.instructions.heard_at <= forgotten.arrived:
            aligner.outcomes.mark_loss(0)

    def skip(self, outcome: Outcome) -> None:
        """Leave the outcome at the front unjudged. Its instruction may be lost, or yet to come."""
        if isinstance(outcome, Trade):
            self.tally.unverified_trades += 1
            hindsight.set_trades_adrift(self.book, [outcome])
        elif isinstance(outcome, Reject):
            unclaimed.note_refusal(self.book, outcome, None, None)
        self.aligner.remove(0)


def _is_surely_of(reject: Reject, placement: Instruction) -> bool:
    """Where `seq` has begun again, a cause may be that of another sequence's order."""
    return not reject.may_be_copy and reject.id in ("", placement.id)
