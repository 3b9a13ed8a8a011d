"""A trade that comes late still has a taker, and that order's terms bind it.

Only an uncross has no taker. So a trade that neither order can have taken is no earlier step's,
unless trading may have been paused since both were there.
"""

from typing import Final

from monitor.auction.exact import INFINITY
from monitor.auction.messages import ABSENT, PHASE, Trade
from monitor.auction.order import Order
from monitor.audit.align import lifetimes, past, phase
from monitor.audit.align.aligner import Aligner
from monitor.audit.align.namesakes import NO, WAIT, YES
from monitor.audit.bounds.ledger import Ledger

_LONG_CASCADE: Final = 1024


def terms_allow(aligner: Aligner, trade: Trade, namesakes: list[str]) -> int:
    """For the trade at the front, as that of a step on the trail: YES, NO or WAIT."""
    ledger = past.as_they_were(aligner.book, trade, namesakes)
    if ledger is None:
        return YES
    pair = (trade.bid_id, trade.ask_id)
    since = lifetimes.together_since(aligner, trade, namesakes)
    answers = [_may_take(aligner, ledger, pair[i], pair[1 - i], since) for i in (0, 1)]
    if YES in answers or not _is_unbroken(aligner, since):
        return YES
    if WAIT in answers:
        return WAIT
    answer = phase.is_continuous(aligner.book, aligner.lookahead, trade)
    return WAIT if answer == WAIT else NO if answer == YES else YES


def _may_take(aligner: Aligner, ledger: Ledger, taker_id: str, maker_id: str, since: int) -> int:
    taker, maker = ledger.bounds(taker_id), ledger.bounds(maker_id)
    if taker is None or maker is None or not maker.may_stay():
        return NO
    if taker.may_wait:
        return YES
    if aligner.book.trail.index().entrants.get(taker_id, ABSENT) < max(0, since):
        return NO
    order = taker.origin
    if order is None:
        return YES
    is_own = maker.origin is not None and maker.origin.account == order.account
    if order.is_post_only() or (is_own and aligner.book.engine.matcher.stp_of(order)):
        return NO
    is_untouched_fok = order.is_fok() and _has_all_its_trades_to_come(aligner, taker_id, order)
    return _fills(aligner, taker_id, order.qty) if is_untouched_fok else YES


def _is_unbroken(aligner: Aligner, since: int) -> bool:
    """Whether the trail has every step that can have made the trade, all in one phase."""
    book, trail, step = aligner.book, aligner.book.trail, aligner.instructions.queue.peek(0)
    if not book.engine.is_open or (not book.knows_phase and step and step.kind == PHASE):
        return False
    if since == ABSENT and (trail.is_wild or trail.is_cut):
        return False
    return trail.index().last_break < max(0, since)


def _has_all_its_trades_to_come(aligner: Aligner, order_id: str, order: Order) -> bool:
    outcomes, trail = aligner.outcomes, aligner.book.trail
    if order_id in trail.adrift or order_id in trail.index().reused or outcomes.spread.is_on:
        return False
    may_have_lost = trail.after_loss or trail.index().entrants[order_id] < trail.lost[0]
    if order.qty == INFINITY or order.has_traded or may_have_lost:
        return False
    return not any(each.names(order_id) for each in outcomes.taken_trades())


def _fills(aligner: Aligner, order_id: str, qty: int) -> int:
    """Whether the order's trades at the front can come to so much. Silence does not say no."""
    outcomes, index = aligner.outcomes, 0
    while qty > 0 and (outcome := outcomes.queue.peek(index)) is not None:
        if outcome.after_loss or (isinstance(outcome, Trade) and outcome.may_be_copy):
            return YES
        if isinstance(outcome, Trade) and outcome.names(order_id):
            qty -= outcome.qty
        elif isinstance(outcome, Trade) and not _may_be_of_a_stop(aligner, outcome, index):
            return NO
        index += 1
    context = outcomes.context
    if qty <= 0 or outcomes.may_lack(None):
        return YES
    if context.trades_ended:
        return NO
    return YES if context.trade_clock - outcomes.heard_at >= context.window else WAIT


def _may_be_of_a_stop(aligner: Aligner, trade: Trade, index: int) -> bool:
    """A step may list those among its own order's."""
    ledger = past.as_they_were(aligner.book, trade, []) if index < _LONG_CASCADE else None
    return ledger is not None and past.needs_no_taker(ledger, trade)
