"""The search for a lawful reading of one step: the aligner proposes, and the judge disposes."""

from monitor.auction.messages import Trade
from monitor.audit.align import causes, repeats
from monitor.audit.align.aligner import Aligner
from monitor.audit.align.readings import MAX_READINGS, Claim
from monitor.audit.bounds.book import KnownBook
from monitor.audit.judge.judge import weigh
from monitor.audit.judge.trial import Trial, likely_lots
from monitor.audit.judge.verdict import VERIFIED, WRONG, Verdict
from monitor.audit.step import CARRIED_OUT, IN_DOUBT, Step


def best_reading(aligner: Aligner, book: KnownBook, step: Step) -> Verdict | None:
    """The first lawful reading, or else the likeliest wrong one. None if the step must wait."""
    if step.fate == IN_DOUBT and aligner.may_be_refused_only(step.instruction):
        verdict = best_reading(aligner, book, step.with_fate(CARRIED_OUT))
        if verdict is None or _leaves_no_trace_if_refused(verdict):
            return verdict
    trial = Trial(book, step, 0)
    trials = [trial]
    if trial.needs_lot():
        waiting = _trades_of_takers(aligner, trial)
        trials = [Trial(book, step, lot) for lot in likely_lots(waiting)]
    first: Verdict | None = None
    for trial in trials:
        verdict = _best_of(aligner, book, step, trial)
        if verdict is None:
            return None
        if verdict.result != WRONG:
            verdict.likeliest = trials[0]
            return verdict
        first = _kept(first, verdict)
    return first


def _kept(first: Verdict | None, later: Verdict) -> Verdict:
    """Of two wrong readings the first is likelier, but one that may yet come right must wait."""
    if first is None or (_may_come_right(later) and not _may_come_right(first)):
        return later
    return first


def _may_come_right(verdict: Verdict) -> bool:
    return verdict.lacks_trades and verdict.step.following is None


def _trades_of_takers(aligner: Aligner, trial: Trial) -> list[Trade]:
    """However finely they are split. A few of others may lie among them."""
    takers, found = trial.forecast.takers, []
    index, patience = 0, len(trial.forecast.owed) + 1
    while patience and (outcome := aligner.outcomes.queue.peek(index)) is not None:
        if isinstance(outcome, Trade) and (outcome.bid_id in takers or outcome.ask_id in takers):
            found.append(outcome)
        else:
            patience -= 1
        index += 1
    return found


def _leaves_no_trace_if_refused(verdict: Verdict) -> bool:
    """Either it traded as it should, and was not refused, or it changed no other order."""
    attempt = verdict.attempt
    if verdict.result != VERIFIED or attempt is None or verdict.loose:
        return False
    return bool(verdict.known) or not attempt.prevented


def _best_of(aligner: Aligner, book: KnownBook, step: Step, trial: Trial) -> Verdict | None:
    trusts_cause = aligner.trusts_cause() or causes.single_out(aligner, step.instruction)
    if not trusts_cause and causes.may_yet_single_out(aligner, step.instruction):
        aligner.needs_instructions = True
        return None
    claim = Claim(book, aligner.lookahead, step, trial.forecast, trusts_cause)
    first: Verdict | None = None
    while True:
        longest = _longest(aligner, book, claim, trial)
        if longest is None:
            return None
        verdict = weigh(book, longest, trial)
        if verdict.result != WRONG:
            return verdict
        first = _kept(first, verdict)
        cuts = claim.cuts(longest)
        for at in reversed(cuts[:MAX_READINGS]):
            verdict = weigh(book, claim.reading(longest.trades[:at], longest.trades[at]), trial)
            if verdict.result != WRONG:
                return verdict
        if len(cuts) > MAX_READINGS and step.fate != IN_DOUBT:  # the rest cannot be ruled out
            return best_reading(aligner, book, step.with_fate(IN_DOUBT))
        if claim.takes_namesakes or not claim.met_namesake:
            return first
        claim.takes_namesakes = True


def _longest(aligner: Aligner, book: KnownBook, claim: Claim, trial: Trial) -> Step | None:
    queue = aligner.outcomes.queue
    longest = claim.gather(queue)
    while longest is not None and repeats.drop_second_among(aligner, longest.trades):
        longest = claim.gather(queue)
    if longest is None:
        aligner.needs_instructions = True
        return None
    for at, trade in enumerate(longest.trades):
        if repeats.is_spent(aligner, trade):
            longest = claim.reading(longest.trades[:at], trade)
            break
    if longest.following is None:
        longest.follows_loss = longest.follows_loss or aligner.outcomes.may_lack(None)
        if not aligner.window.is_due(longest.instruction, bool(longest.trades)):
            aligner.window.put_off(max(len(longest.trades), len(trial.forecast.owed)))
            return None
    if trial.forecast.is_uncross and trial.forecast.is_cascade_loose and book.holdings.stops:
        longest = _without_stops(aligner, book, claim, longest)
    return longest


def _without_stops(aligner: Aligner, book: KnownBook, claim: Claim, run: Step) -> Step:
    """The stops that an uncross lets in are a step of their own, so put their trades behind."""
    stops, queue = book.holdings.stops, aligner.outcomes.queue
    own: list[Trade] = []
    later: list[Trade] = []
    for trade in run.trades:
        parties = (trade.bid_id, trade.ask_id)
        is_of_stop = any(key in stops or (later and book.is_uncertain(key)) for key in parties)
        (later if is_of_stop else own).append(trade)
    is_unfinished = run.following is None  # the uncross may have more behind those of the stops
    if not later or not book.engine.shadows_stops or not (own or run.follows_loss or is_unfinished):
        return run
    queue.items[queue.start : queue.start + len(run.trades)] = own + later
    step = claim.reading(own, None if is_unfinished else later[0])
    step.follows_loss = run.follows_loss
    return step
