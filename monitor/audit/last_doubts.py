"""The doubts that are tried last, because they are about the input and cost the whole book."""

from typing import Final

from monitor.auction.messages import (
    ABSENT,
    AMEND,
    ORDER,
    RESET,
    RESTART,
    UNKNOWN,
    Instruction,
    Message,
    Trade,
)
from monitor.audit.align.aligner import Aligner
from monitor.audit.bounds import entry
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.ledger import Ledger
from monitor.audit.bounds.order import Bounds, both, bounds_of, either
from monitor.audit.breach import OF_ITS_TERMS, OF_ONE_TRADE, PROPERTY_OF, TRADE_PRICE
from monitor.audit.follow import widen
from monitor.audit.judge.verdict import Verdict
from monitor.audit.step import IN_DOUBT
from monitor.audit.tally import Tally

_RECENT: Final = 64  # steps
_INCONCLUSIVE: Final = (
    "this seems wrong, but an outcome came outside the window while the book was in doubt, so "
    "every resting order is now uncertain; replay these offsets to judge it"
)


def gives_up_the_book(aligner: Aligner, tally: Tally, verdict: Verdict) -> bool:
    """For a step that is wrong on every other reading. If True, try it again as one in doubt."""
    if _may_be_redelivered(aligner, tally, verdict) or _heeds_caveat(aligner, tally, verdict):
        _forget(aligner)
        return True
    if any(breach.kind in OF_ITS_TERMS for breach in verdict.breaches):
        return False
    return gives_up_when_late(aligner, tally, verdict.step.instruction, verdict.step.trades)


def gives_up_when_late(aligner: Aligner, tally: Tally, about: Message, trades: list[Trade]) -> bool:
    """For something that seems wrong, where a late outcome has met a book already in doubt.

    The bounds were then widened after the fact, from steps that may themselves have been misread.
    So only what the orders were placed with can still prove a fault.
    """
    window, taken = aligner.window, aligner.instructions.queue.taken()
    if window.missed_at == ABSENT or taken - window.missed_at > _RECENT or tally.divergences:
        return False
    if not (_has_another_doubt(aligner) and _are_possible(aligner, trades)):
        return False
    window.missed_at = ABSENT
    seq = about.number if isinstance(about, Instruction) else ABSENT
    tally.context.anomaly("inconclusive", _INCONCLUSIVE, about, seq)
    _forget(aligner)
    return True


def _forget(aligner: Aligner) -> None:
    widen.forget_orders(aligner.book)
    widen.forget_phase(aligner.book)
    aligner.outcomes.mark_loss(0)


def _has_another_doubt(aligner: Aligner) -> bool:
    """A join, a loss or a restart nearby, or an outcome whose step is not settled."""
    book, instructions = aligner.book, aligner.instructions
    if book.is_partial or book.trail.had_unseen or book.trail.adrift or instructions.may_lack():
        return True
    queue = instructions.queue
    if aligner.lookahead.context.partial and queue.taken() <= 2 * _RECENT:
        return True
    nearby = queue.past()[-2 * _RECENT :] + queue.upcoming(0, _RECENT)
    has_break = any(step.kind in (UNKNOWN, RESET, RESTART) for step in nearby)
    return has_break or any(outcome.after_loss for outcome in aligner.outcomes.queue.past())


def _are_possible(aligner: Aligner, trades: list[Trade]) -> bool:
    """Whether the orders could make them, had nothing been taken from those before."""
    book, history = aligner.book, aligner.history()
    ledger = Ledger(book)
    for trade in trades:
        for is_bid in (True, False):
            ledger.orders[trade.party(is_bid)] = _at_most(book, trade.party(is_bid), history)
    return ledger.breach_by(trades) is None


def _at_most(book: KnownBook, order_id: str, history: list[Instruction]) -> Bounds:
    """All that has been placed or asked for under the id. One that never was may be unseen."""
    now, asked = book.bounds(order_id), None
    for step in [step for step in history if step.id == order_id]:
        before = asked or now
        if step.kind == ORDER:
            asked = both(asked, bounds_of(book.engine.new_order(step), True))
        elif step.kind == AMEND and before is not None:
            asked = both(before, entry.amended(book, step, before))
        elif step.kind in (AMEND, UNKNOWN):
            return book.unseen()
    return either(now, asked) if asked is not None else now or book.unseen()


def _may_be_redelivered(aligner: Aligner, tally: Tally, verdict: Verdict) -> bool:
    """A whole sequence may come again after its reset. If it was wrong too, this is a rerun."""
    sequence = aligner.instructions.sequence
    if not sequence.epoch or verdict.step.fate == IN_DOUBT or tally.divergences:
        return False
    return sequence.may_be_redelivered(aligner.lookahead.breaks(0))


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
