"""The doubts that are tried last, because they are about the input and cost the whole book."""

from monitor.auction.messages import ABSENT, ORDER
from monitor.audit.align.aligner import Aligner
from monitor.audit.bounds.book import KnownBook
from monitor.audit.breach import OF_ONE_TRADE, PROPERTY_OF, TRADE_PRICE
from monitor.audit.follow import widen
from monitor.audit.judge.verdict import Verdict
from monitor.audit.step import IN_DOUBT
from monitor.audit.tally import Tally


def gives_up_the_book(aligner: Aligner, tally: Tally, verdict: Verdict) -> bool:
    """For a step that is wrong on every other reading. If True, try it again as one in doubt."""
    if not (
        _may_be_redelivered(aligner, tally, verdict)
        or _may_have_been_refused(aligner, verdict)
        or (verdict.step.fate != IN_DOUBT and aligner.may_have_refused_too_soon())
        or _may_lack_an_old_outcome(aligner, verdict)
        or _heeds_caveat(aligner, tally, verdict)
    ):
        return False
    _give_up(aligner)
    return True


def gives_up_for_a_loss_elsewhere(aligner: Aligner, tally: Tally) -> bool:
    """For a statement that is wrong. It is of the whole book, so it may show any lost outcome."""
    aligner.claims_loss_elsewhere(tally.verified_trades)
    if aligner.loss_reaches_to == ABSENT:
        return False
    aligner.loss_reaches_to = ABSENT
    _give_up(aligner)
    return True


def _give_up(aligner: Aligner) -> None:
    widen.forget_all(aligner.book)
    aligner.outcomes.mark_loss(0)


def _may_be_redelivered(aligner: Aligner, tally: Tally, verdict: Verdict) -> bool:
    """A whole sequence may come again after its reset. If it was wrong too, this is a rerun."""
    sequence = aligner.instructions.sequence
    if not sequence.epoch or verdict.step.fate == IN_DOUBT or tally.divergences:
        return False
    return sequence.may_be_redelivered(aligner.lookahead.breaks(0))


def _may_have_been_refused(aligner: Aligner, verdict: Verdict) -> bool:
    """The trades that showed an order not to be refused may be those of a later namesake."""
    book, attempt = aligner.book, verdict.attempt
    if verdict.step.is_only_reading or attempt is None:
        return False
    for order in [order for order in attempt.before.values() if order.has_traded]:
        adrift = book.trail.adrift.get(order.id)
        is_refusable = book.has_silent_rejects or (adrift is not None and ORDER in adrift.refusable)
        if is_refusable and aligner.lookahead.may_place(order.id, 1):
            return True
    return False


def _may_lack_an_old_outcome(aligner: Aligner, verdict: Verdict) -> bool:
    """A loss in another partition may be far from where it was read. It excuses one step."""
    seq = aligner.loss_reaches_to
    if seq == ABSENT or any(breach.kind in OF_ONE_TRADE for breach in verdict.breaches):
        return False
    if not _goes_back_to(aligner.book, verdict, seq):
        return False
    aligner.loss_reaches_to = ABSENT
    return True


def _heeds_caveat(aligner: Aligner, tally: Tally, verdict: Verdict) -> bool:
    """A wrong pairing cannot make a price wrong, nor can a report that was lost long ago."""
    instruction, caveats = verdict.step.instruction, aligner.instructions.caveats
    seq, kinds = instruction.number, [breach.kind for breach in verdict.breaches]
    if caveats.heeded_at == seq or any(kind in OF_ONE_TRADE for kind in kinds):
        return False
    is_mispriced = any(PROPERTY_OF[kind] == TRADE_PRICE for kind in kinds)
    gap = caveats.latest_gap(seq)
    is_lasting = gap is not None and not is_mispriced and _goes_back_to(aligner.book, verdict, gap)
    if caveats.has_guess_near(seq) and not is_mispriced:
        tally.context.anomaly("unsupported", caveats.guess_detail, instruction, seq)
    elif is_lasting or caveats.has_gap_near(seq):
        tally.context.anomaly("sequence_gap", caveats.gap_detail, instruction, seq)
    else:
        return False
    caveats.heed(seq)
    return True


def _goes_back_to(book: KnownBook, verdict: Verdict, seq: int) -> bool:
    """Whether the step rests on what was known by then: an order, or the phase."""
    step, attempt = verdict.step, verdict.attempt
    if attempt is None or not book.trail.steps or book.trail.steps[0].number <= seq:
        return True
    named = [key for trade in step.trades for key in (trade.bid_id, trade.ask_id)]
    met = [book.holdings.get(key) for key in named if key != step.instruction.id]
    return any(order is None or order.seq <= seq for order in [*met, *attempt.before.values()])
