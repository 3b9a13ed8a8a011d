"""From a fault that is certain to one finding, at the step most likely to blame."""

from monitor.auction.messages import ABSENT, ORDER, Instruction, Reject, Trade
from monitor.audit.align import causes
from monitor.audit.align.aligner import Aligner
from monitor.audit.align.blame import BEHIND, NOBODY
from monitor.audit.bounds.book import KnownBook
from monitor.audit.explain import evidence
from monitor.audit.findings import Divergence
from monitor.audit.follow import unclaimed
from monitor.audit.judge.judge import weigh, weigh_stray
from monitor.audit.judge.verdict import WRONG, Verdict
from monitor.audit.step import Step
from monitor.audit.tally import Tally


class Suspicion:
    """A finding that is held back. It is made while the book is still as its step met it."""

    def __init__(self, divergence: Divergence, position: int, count: int) -> None:
        self.divergence = divergence
        self.position = position  # of its first trade that was left in the queue
        self.count = count
        self.ts = ABSENT  # of its step
        self.is_likely = False  # the step has traded, or the trade looks just like its own


class Accuser:
    def __init__(self, aligner: Aligner, book: KnownBook, tally: Tally) -> None:
        self.aligner = aligner
        self.book = book
        self.tally = tally
        # Trades that look like an earlier step's surplus, should no later step own them.
        self.surplus: Suspicion | None = None
        # The current step as it first looked, before its trades were tried as earlier steps'.
        self.first_impression: Suspicion | None = None
        self.taken_back: list[str] = []  # its orders, once it is reported

    def suspect_surplus(self, verdict: Verdict) -> bool:
        """For a lawful step that is about to be taken. False if it must wait."""
        aligner, step = self.aligner, verdict.step
        trade = step.following
        if not isinstance(trade, Trade) or aligner.has_cause(trade):
            return True
        surplus = aligner.blame.surplus(step, verdict.trial.forecast)
        if not surplus or not self._is_likelier(step, trade):
            return True
        if not self._has_context(len(step.trades), len(surplus)):
            return False
        wrong = self._with_trades(verdict, step.trades + surplus)
        if wrong.result == WRONG:
            position = aligner.outcomes.queue.taken() + len(step.trades)
            self.surplus = Suspicion(self._explain(wrong), position, len(surplus))
            self.surplus.ts = step.instruction.ts
            self.surplus.is_likely = bool(step.trades) or aligner.blame.fits(trade, step)
        return True

    def is_ready(self, verdict: Verdict) -> bool:
        """Whether enough has been read for the blame to be what it would be in a replay."""
        aligner, step = self.aligner, verdict.step
        head = aligner.outcomes.queue.peek(0)
        if step.is_only_reading or not isinstance(head, Trade):
            return True
        if self._held() is None and not head.names(step.instruction.id):
            return aligner.blame.is_surely_later(head, step) or self._has_context(0, BEHIND)
        return self._has_context(0, len(step.trades) + BEHIND)

    def _has_context(self, index: int, count: int) -> bool:
        aligner = self.aligner
        instruction = aligner.instructions.queue.peek(0)
        assert instruction is not None
        last = aligner.outcomes.queue.upcoming(index, count + 1)[-1]
        if not aligner.lookahead.has_seen_enough(last):
            aligner.needs_instructions = True
            return False
        is_followed = aligner.outcomes.queue.size() > index + count
        return is_followed or aligner.window.is_due(instruction, True)

    def keep_first_impression(self, verdict: Verdict) -> None:
        position = self.aligner.instructions.queue.taken()
        if self.first_impression is None or self.first_impression.position != position:
            trades = self.aligner.blame.wrong_trades(verdict.step, verdict.trial.forecast)
            wrong = self._with_trades(verdict, trades or verdict.step.trades)
            divergence = self._explain(wrong if wrong.result == WRONG else verdict)
            self.first_impression = Suspicion(divergence, position, 0)

    def accuses_earlier(self, verdict: Verdict) -> bool:
        """Report the trade at the front, if it is what stands in this step's way."""
        aligner, step, forecast = self.aligner, verdict.step, verdict.trial.forecast
        trade = aligner.outcomes.queue.peek(0)
        if not isinstance(trade, Trade) or aligner.has_cause(trade):
            return False
        if self._held() is None:
            if not aligner.blame.is_left_over(trade, step, forecast):
                return False
        elif not trade.names(step.instruction.id):
            is_later = aligner.blame.later_owner(trade, step, forecast) != NOBODY
            if is_later and not (forecast.is_uncross or aligner.blame.has_own_behind(forecast)):
                return False
        elif self._is_likelier(step, trade) and not aligner.blame.has_own_behind(forecast):
            return False
        self.accuse_stray(trade)
        return True

    def accuse_step(self, verdict: Verdict) -> Verdict | None:
        """Report the step with all that it most likely published. None if it must wait."""
        aligner, step = self.aligner, verdict.step
        if not step.is_only_reading:
            trades = aligner.blame.wrong_trades(step, verdict.trial.forecast)
            if trades is None:
                aligner.needs_instructions = True
                return None
            wider = self._with_trades(verdict, trades)
            is_open = len(trades) > len(step.trades) and wider.step.following is None
            if is_open and not aligner.window.is_due(step.instruction, True):
                return None
            verdict = wider if wider.result == WRONG else verdict
        kept = self.first_impression
        if kept is None or kept.position != aligner.instructions.queue.taken():
            self.tally.report(self._explain(verdict))
        else:
            self.tally.report(kept.divergence)
            pairs = [(pair.bid_id, pair.ask_id) for pair in kept.divergence.observed]
            self.taken_back = [key for pair in pairs for key in pair]
        return verdict

    def after_step(self) -> None:
        if self.taken_back:
            unclaimed.take_back(self.book, self.taken_back)
            self.taken_back = []

    def accuse_stray(self, trade: Trade) -> None:
        """For the trade at the front, which no step can own."""
        aligner, held = self.aligner, self._held()
        history = aligner.instructions.queue.past()
        if held is None:
            blamed = aligner.blame.of_stray(trade, aligner.trusts_cause(), aligner.last_to_trade)
            breaches = weigh_stray(self.book, trade)
            divergence = evidence.of_stray(self.book, history, trade, blamed, breaches)
        else:
            divergence = held.divergence
        queued = aligner.outcomes.queue.upcoming(0, 1 if held is None else held.count)
        wrong = [each for each in queued if isinstance(each, Trade)]
        self.tally.report(divergence)
        self.tally.divergent_trades += len(wrong)
        unclaimed.wrong_trades(self.book, wrong, history)
        aligner.pop(len(wrong), None)
        if trade.after_loss:
            aligner.outcomes.mark_loss(0)

    def accuse_if_traded(self, placement: Instruction, reject: Reject) -> None:
        """For an order whose reject has come after its turn."""
        book, aligner = self.book, self.aligner
        history = aligner.instructions.queue.past()
        if causes.may_mean_a_lost_step(aligner, reject, placement):
            return
        if any(s.places() and s.id == placement.id and s.seq > placement.seq for s in history):
            return
        taken = aligner.outcomes.taken_trades()
        trades = [t for t in taken if t.names(placement.id) and t.cause >= placement.seq]
        held = book.holdings.get(placement.id)
        is_first = not any(s.id == placement.id and s.seq < placement.seq for s in history)
        if is_first and (trades or (held is not None and book.has_surely_traded(held))):
            self.tally.report(evidence.of_refusal(book, history, placement, trades))

    def _held(self) -> Suspicion | None:
        held = self.surplus
        if held is not None and held.position < self.aligner.outcomes.queue.taken():
            held = self.surplus = None
        return held

    def _is_likelier(self, step: Step, trade: Trade) -> bool:
        """Than the step that is already suspected of the same trade, if any."""
        held, instruction = self._held(), step.instruction
        if held is None or step.trades:
            return True
        if ABSENT < held.ts <= trade.ts and held.ts != instruction.ts:
            return instruction.ts <= trade.ts
        return instruction.kind == ORDER and not held.is_likely

    def _with_trades(self, verdict: Verdict, trades: list[Trade]) -> Verdict:
        step = verdict.step
        if len(trades) == len(step.trades):
            return verdict
        reading = step.reading(trades, self.aligner.outcomes.queue.peek(len(trades)))
        return weigh(self.book, reading, verdict.likeliest or verdict.trial)

    def _explain(self, verdict: Verdict) -> Divergence:
        history = self.aligner.instructions.queue.past()
        return evidence.of_step(self.book, history, verdict, self.tally.context.reproduces)
