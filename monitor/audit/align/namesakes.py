"""Whether a trade can be that of an unseen order whose id was later used again.

After a join or a gap nothing rules this out for good. If every such reading were allowed, the whole
trade stream could be the work of unseen orders, and nothing could ever be found wrong. So it is
allowed freely once the symbol has been seen to use an id twice. Otherwise it is allowed for one of
a trade's two orders, unless the trade's stamp singles out the later instruction, and for both if
its cause or stamp is before theirs or another trade needs one of them too. It is always allowed
if the trades that an earlier step owes come after it, and never where the rules say that ids are
unique.
"""

from bisect import bisect_right
from typing import Final

from monitor.auction.messages import (
    ABSENT,
    AMEND,
    ORDER,
    PHASE,
    RESET,
    UNKNOWN,
    Instruction,
    Outcome,
    Trade,
)
from monitor.audit.align.lookahead import Lookahead
from monitor.audit.backlog import Backlog
from monitor.audit.bounds.book import FRESH_IDS, KnownBook
from monitor.audit.intake.copies import is_fine

NO: Final = 0
YES: Final = 1
WAIT: Final = 2
_NEARBY: Final = 64


def reuses_ids(book: KnownBook, lookahead: Lookahead, trade: Trade) -> int:
    if book.has_unique_ids():
        return NO
    if book.reuses_ids or book.may_repeat:
        return YES
    before: set[str] = set()
    for step in lookahead.queue.past():
        if _takes_an_id(book, step) and step.id in before:
            return YES
        if _takes_an_id(book, step) or step.kind == UNKNOWN:
            before.add(step.id)
    return _reuses_ids_ahead(book, lookahead, trade, before)


def _reuses_ids_ahead(book: KnownBook, lookahead: Lookahead, trade: Trade, before: set[str]) -> int:
    placed: set[str] = set()
    count, is_reset = book.placements, False  # after a reset, ids may begin again in any venue
    for index in range(lookahead.context.lookahead):
        instruction = lookahead.queue.peek(index)
        if count >= FRESH_IDS:
            return NO
        if instruction is None:
            if lookahead.is_exhausted():
                return NO
            return YES if lookahead.waited(trade) >= lookahead.context.give_up else WAIT
        if instruction.kind == RESET:
            placed, is_reset = set(), True
        elif _takes_an_id(book, instruction):
            is_old = not is_reset and (instruction.id in before or book.is_reuse(instruction.id))
            if is_old or instruction.id in placed:
                return YES
            placed.add(instruction.id)
            count += 1
    return NO


def allows(book: KnownBook, lookahead: Lookahead, trade: Trade, later: list[Instruction]) -> int:
    """`later` has, for each namesake that the reading needs, a step that the trade must precede."""
    if later and book.has_unique_ids():
        return NO
    if not later:
        return YES
    if len(later) == 1 and not (singles_out(trade, later[0]) and _is_on_time(lookahead, trade)):
        return YES
    if all(_precedes(trade, step, lookahead.context.tolerance) for step in later):
        return YES
    return reuses_ids(book, lookahead, trade)


def _is_on_time(lookahead: Lookahead, trade: Trade) -> bool:
    """Whether the last step stamped by then can have made it. A late stamp singles out nothing."""
    items = lookahead.queue.items
    end = bisect_right(items, trade.ts, key=lambda step: max(step.clock, step.ts))
    if end == 0 or (end == len(items) and not lookahead.has_seen_enough(trade)):
        return True
    steps = [step for step in items[max(0, end - _NEARBY) : end] if step.ts == items[end - 1].ts]
    return any(step.kind == PHASE or trade.names(step.id) for step in steps)


def _precedes(trade: Trade, step: Instruction, tolerance: int) -> bool:
    return ABSENT < trade.cause < step.seq or ABSENT < trade.ts < step.ts - tolerance


def is_shown(book: KnownBook, lookahead: Lookahead, outcomes: Backlog[Outcome]) -> bool:
    """Whether an id of the trade at the front has a namesake by the word of another trade.

    That one fits nothing that was asked under the id, and has no such quarrel with its other order.
    """
    trade, queue = outcomes.peek(0), lookahead.queue
    assert isinstance(trade, Trade)
    steps = queue.past() + queue.upcoming(0, _NEARBY)
    for other in outcomes.past() + outcomes.upcoming(1, _NEARBY):
        if isinstance(other, Trade) and share_an_id(trade, other) and not other.may_be_copy:
            price = None if book.price_rule == "unchecked" else other.price
            misfits = [
                other.party(is_bid)
                for is_bid in (True, False)
                if _misfits(other.party(is_bid), is_bid, price, steps)
            ]
            if len(misfits) == 1 and trade.names(misfits[0]):
                return True
    return False


def share_an_id(one: Trade, other: Trade) -> bool:
    return one.names(other.bid_id) or one.names(other.ask_id)


def _misfits(order_id: str, is_bid: bool, price: int | None, steps: list[Instruction]) -> bool:
    """Whether a trade's order was placed, but on the other side or at a tighter limit."""
    own = [step for step in steps if step.id == order_id]
    placements = [step for step in own if step.kind == ORDER]
    if not any(step.is_bid == is_bid for step in placements):
        return bool(placements)
    limits = [step.price for step in own if step.kind in (ORDER, AMEND, UNKNOWN)]
    return price is not None and all(
        limit is not None and (limit < price if is_bid else limit > price) for limit in limits
    )


def placed_later(
    book: KnownBook, lookahead: Lookahead, trade: Trade, start: int
) -> list[Instruction]:
    """The waiting placements of those of its orders that have never been seen."""
    found: list[Instruction] = []
    for order_id in (trade.bid_id, trade.ask_id):
        if not (book.has_seen(order_id) or book.trail.outlasts_reset(order_id)):
            mention = lookahead.next_mention(order_id, start)
            if mention is not None and mention.places():
                found.append(mention)
    return found


def choices(book: KnownBook, trade: Trade) -> list[list[str]]:
    """Each set of the ids placed on the trail, or at its edge, that it may have meant otherwise."""
    trail = book.trail
    placements = trail.index().placements if trail.reaches_unseen() else {}
    earlier = [
        key
        for key in (trade.bid_id, trade.ask_id)
        if key in placements or (trail.is_at_edge and book.has_seen(key))
    ]
    found = [[], *[[each] for each in earlier], earlier]
    ids = [trade.bid_id, trade.ask_id]
    held = [book.holdings.get(key) for key in ids]
    was_foreseen = not trail.had_unseen and all(o is not None and book.is_firm(o) for o in held)
    if trail.forgets_placements() and not was_foreseen:
        found.append([key for key in ids if book.has_seen(key) or key in trail.index().formers])
    return found


def _takes_an_id(book: KnownBook, step: Instruction) -> bool:
    is_stop = step.terms is not None and step.terms.stop_price is not None
    return step.kind == ORDER and not (is_stop and book.engine.rules.stops == "venue")


def singles_out(trade: Trade, instruction: Instruction) -> bool:
    """With no stamp before it, an instruction may share a coarse one with those before the join."""
    is_shared = instruction.clock == ABSENT and not is_fine(instruction.ts)
    before = instruction.ts if is_shared else instruction.clock
    # A fine stamp is after all the steps that share a coarse one, whichever of them made it.
    after = instruction.ts if is_fine(trade.ts) else trade.ts
    return ABSENT < instruction.ts <= trade.ts and before < after
