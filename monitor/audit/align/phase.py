"""After a join or a gap, orders that cross and do not trade may only mean a halt or an auction."""

from monitor.auction.messages import ABSENT, Outcome, Trade
from monitor.audit.align.lookahead import Lookahead
from monitor.audit.align.namesakes import NO, WAIT, YES
from monitor.audit.bounds.book import KnownBook


def is_continuous(book: KnownBook, lookahead: Lookahead, trade: Outcome | None) -> int:
    """Judge by the next trade: had trading been paused, a change of phase would come before it."""
    if book.knows_phase:
        return YES
    context, queue = lookahead.context, lookahead.queue
    breaks = lookahead.breaks(1)
    change = queue.peek(breaks[0]) if breaks else None
    if not isinstance(trade, Trade):
        return _by_earlier_trades(book, lookahead, change is not None)
    change = change or queue.peek(context.lookahead)  # the first that is out of sight may be one
    asked = lookahead.instructions
    if ABSENT < trade.cause <= asked.sequence.last_seq and not asked.is_restart_pending():
        return YES if change is None or trade.cause < change.number else NO
    if change is not None:
        return YES if ABSENT < trade.ts < change.ts - context.tolerance else NO
    if lookahead.has_passed(trade):
        return YES
    if lookahead.is_exhausted():
        return _by_the_end(lookahead)
    return NO if lookahead.waited(trade) >= context.give_up else WAIT


def _by_earlier_trades(book: KnownBook, lookahead: Lookahead, will_change: bool) -> int:
    """With no trade to come, those already verified show it, if no uncross can have made them."""
    context = lookahead.context
    if will_change or not book.agreements or not context.trades_ended:
        return NO
    return _by_the_end(lookahead) if lookahead.is_exhausted() else WAIT


def _by_the_end(lookahead: Lookahead) -> int:
    """No change of phase was found. That counts if every instruction to come has been searched."""
    context = lookahead.context
    is_whole = context.instructions_ended and lookahead.queue.size() <= context.lookahead
    return YES if is_whole and not lookahead.instructions.may_lack() else NO
