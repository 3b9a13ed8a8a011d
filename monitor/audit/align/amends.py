"""An amend of an order that has left does nothing, whatever became of its adrift trades.

If one of those were a later step's, the order would still be there for the amend to make it larger.
"""

from monitor.auction.messages import ABSENT, AMEND, Instruction, Trade
from monitor.audit.align import lifetimes, phase
from monitor.audit.align.aligner import Aligner
from monitor.audit.align.namesakes import NO, WAIT, YES
from monitor.audit.bounds.order import Bounds


def spare_if_in_vain(aligner: Aligner, step: Instruction) -> bool:
    """False if only more instructions can say."""
    answer = _has_left(aligner, step.id) if step.kind == AMEND and not step.old_id else NO
    if answer == YES:
        aligner.spared.add(step.id)
    elif answer == WAIT:
        aligner.needs_instructions = True
    return answer != WAIT


def _has_left(aligner: Aligner, order_id: str) -> int:
    book, trail = aligner.book, aligner.book.trail
    adrift = trail.adrift.get(order_id)
    if adrift is None or adrift.refusable or trail.after_loss or trail.index().has_gap:
        return NO
    if order_id in book.otherwise or book.bounds(order_id) is not None:
        return NO
    is_withdrawn = lifetimes.withdrawal(book, order_id) != ABSENT
    return YES if is_withdrawn else _was_used_up(aligner, order_id)


def _was_used_up(aligner: Aligner, order_id: str) -> int:
    """Its last trade is no later step's if the two orders could not both be resting now."""
    book = aligner.book
    if not (book.has_unique_ids() and book.engine.is_open) or book.has_gone_wrong:
        return NO
    taken = aligner.outcomes.taken_trades()
    for trade in [each for each in taken if each.names(order_id)][-1:]:
        if not trade.may_be_copy and _cannot_both_rest(aligner, trade):
            return phase.is_continuous(book, aligner.lookahead, trade)
    return NO


def _cannot_both_rest(aligner: Aligner, trade: Trade) -> bool:
    """As they would be without it: one cannot stay at all, or they are tradable."""
    limits: list[int | None] = []
    for is_bid in (True, False):
        adrift = aligner.book.trail.adrift.get(trade.party(is_bid))
        bounds = None if adrift is None or adrift.refusable else adrift.bounds
        if bounds is not None and _leaves_at_once(aligner, bounds):
            return True
        limits.append(None if bounds is None else _limit_now(aligner, trade, is_bid, bounds))
    bid, ask = limits
    return bid is not None and ask is not None and bid >= ask


def _leaves_at_once(aligner: Aligner, bounds: Bounds) -> bool:
    """In continuous trading, where nothing collects a market order."""
    order = None if bounds.may_wait else bounds.origin
    matcher = aligner.book.engine.matcher
    is_unlimited = order is not None and order.is_market() and not matcher.is_limited(order)
    return is_unlimited or not bounds.may_stay()


def _limit_now(aligner: Aligner, trade: Trade, is_bid: bool, bounds: Bounds) -> int | None:
    """The one price at which that party would rest, if it is known."""
    if bounds.rests_at_one_price():
        return bounds.limit(is_bid)
    if bounds.origin is None or bounds.may_wait or bounds.origin.is_post_only():
        return None
    for amend in lifetimes.amends_of(aligner.book, trade.party(is_bid)):
        if amend.price is not None:
            return None if aligner.book.trail.if_carried_out(amend) == ABSENT else amend.price
    return None
