"""Whether an outcome can belong to a step that has already been taken."""

from monitor.auction.exact import INFINITY
from monitor.auction.messages import (
    ABSENT,
    AMEND,
    ORDER,
    PHASE,
    RENAME,
    RESTART,
    TRIGGER,
    UNKNOWN,
    Instruction,
    Reject,
    Trade,
)
from monitor.auction.order import no_limit
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.ledger import Ledger
from monitor.audit.bounds.order import Bounds, both, either
from monitor.audit.bounds.trail import Former, as_former


def may_have_made(book: KnownBook, trade: Trade, namesakes: list[str]) -> bool:
    """For a trade with no cause. `namesakes` are ids that may have meant unseen orders then."""
    trail = book.trail
    if not trail.is_open:
        return False
    ids = (trade.bid_id, trade.ask_id)
    if trail.is_at_edge and (namesakes or not all(_was_here(book, key) for key in ids)):
        return True
    ledger = as_they_were(book, trade, namesakes)
    if ledger is None:
        return False
    entrants = trail.index().entrants
    has_entrant = trade.bid_id in entrants or trade.ask_id in entrants
    return trail.is_wild or trail.is_cut or has_entrant or needs_no_taker(ledger, trade)


def may_have_caused(book: KnownBook, trade: Trade, step: Instruction | None) -> bool:
    """For a trade whose cause has been taken. `step` is that instruction, if it is remembered."""
    if step is None and book.trail.is_at_edge:
        return True
    if _is_from_before_the_cut(book, trade):
        return _fits_before_the_cut(book, trade)
    has_namesakes = book.trail.had_unseen and not book.has_unique_ids()
    placements = book.trail.index().placements if has_namesakes else {}
    ids = [key for key in (trade.bid_id, trade.ask_id) if key in placements]
    ledger = as_they_were(book, trade, [key for key in ids if placements[key].seq > trade.cause])
    if ledger is None:
        return False
    if step is None or step.kind in (PHASE, UNKNOWN):
        return True
    may_trade = step.kind in (ORDER, AMEND, TRIGGER)
    return may_trade and (trade.names(step.id) or needs_no_taker(ledger, trade))


def needs_no_taker(ledger: Ledger, trade: Trade) -> bool:
    """Whether a step can make this trade though it does not name the step's own order.

    A stop can. So can an exchange that has gone wrong and left two uncertain orders crossed.
    """
    book = ledger.book
    if book.may_rest_crossed(trade.bid_id, trade.ask_id):
        return True
    parties = (ledger.bounds(trade.bid_id), ledger.bounds(trade.ask_id))
    return book.engine.shadows_stops and any(p is not None and p.may_wait for p in parties)


def may_refuse(reject: Reject, instruction: Instruction) -> bool:
    """By what it names, leaving its cause aside."""
    if instruction.kind == RENAME:
        return reject.id in (instruction.id, instruction.detail) and reject.of in (ABSENT, AMEND)
    if reject.id != instruction.id:
        return False
    is_its_kind = reject.of in (ABSENT, instruction.kind) or instruction.kind == UNKNOWN
    return is_its_kind and instruction.kind != RESTART


def as_they_were(book: KnownBook, trade: Trade, namesakes: list[str]) -> Ledger | None:
    """None unless the orders had room for it, and one was in doubt: else the shadow foresaw it."""
    if not namesakes and _outlives_its_partner(book, trade):
        return None
    ledger = Ledger(book)
    has_doubt = False
    for order_id in (trade.bid_id, trade.ask_id):
        bounds, is_in_doubt = _widest(book, order_id, order_id in namesakes)
        ledger.orders[order_id] = bounds
        has_doubt = has_doubt or is_in_doubt
    return ledger if has_doubt and ledger.has_room_for(trade) else None


def _is_from_before_the_cut(book: KnownBook, trade: Trade) -> bool:
    trail = book.trail
    return trail.is_open and trail.is_cut and trade.cause < trail.steps[0].number


def _fits_before_the_cut(book: KnownBook, trade: Trade) -> bool:
    """An id that may have been placed after its cause may have meant another order then."""
    if book.trail.forgets_forms():
        return True
    ledger = Ledger(book)
    for key in (trade.bid_id, trade.ask_id):
        bounds = _widest(book, key, False)[0]
        origin = None if bounds is None else bounds.origin
        is_same = book.has_unique_ids() or (origin is not None and origin.seq <= trade.cause)
        ledger.orders[key] = bounds if is_same else book.unseen()
    return ledger.has_room_for(trade)


def _was_here(book: KnownBook, order_id: str) -> bool:
    """Since the trail began. A cancel that found nothing makes an id seen, but shows no order."""
    index = book.trail.index()
    is_on_trail = order_id in index.formers or order_id in index.placements
    return book.has_seen(order_id) and (is_on_trail or book.bounds(order_id) is not None)


def _outlives_its_partner(book: KnownBook, trade: Trade) -> bool:
    """Whether one order is unseen, and the other came only after all the unseen were cancelled."""
    if book.is_partial or book.reuses_ids or not book.trail.had_unseen:
        return False
    later = book.trail.index().since_emptied or set()
    pairs = ((trade.bid_id, trade.ask_id), (trade.ask_id, trade.bid_id))
    return any(one in later and not book.has_seen(other) for one, other in pairs)


def _may_have_been_unseen(book: KnownBook, order_id: str) -> bool:
    trail, index = book.trail, book.trail.index()
    is_gone = book.bounds(order_id) is None
    if is_gone and trail.is_open and trail.forgets(order_id):
        return True
    # A reset forgets which ids have been seen, but a trail with no gap does not.
    is_on_trail = order_id in index.formers or order_id in index.placements
    # A cancel that found nothing makes an id seen too, but says nothing of what it was before.
    is_told = order_id in index.formers or (is_on_trail and not index.has_gap)
    is_only_named = is_gone and not is_told and _may_have_found_nothing(book, order_id)
    is_remembered = book.has_seen(order_id) and not (index.has_reset or is_only_named)
    is_seen = (is_on_trail and not index.has_gap) or is_remembered
    return book.is_unseen(order_id) or (trail.had_unseen and not is_seen)


def _may_have_found_nothing(book: KnownBook, order_id: str) -> bool:
    """For a step that names it. While the book is partial, it would have found an unseen order."""
    index = book.trail.index()
    return order_id in index.named and (index.has_gap or not book.is_partial)


def _widest(book: KnownBook, order_id: str, has_namesake: bool) -> tuple[Bounds | None, bool]:
    """All that an id has been on the trail, and whether that was ever in doubt."""
    if has_namesake or _may_have_been_unseen(book, order_id):
        return book.unseen(), True
    trail, index = book.trail, book.trail.index()
    bounds, former = book.bounds(order_id), index.formers.get(order_id)
    is_in_doubt = order_id in book.uncertain.orders
    if order_id in book.otherwise and not book.is_partial:  # it was taken for refused
        bounds, is_in_doubt = either(bounds, book.otherwise[order_id]), True
    if former is not None:
        # Between them its forms can trade the sum, but any one trade is of one of them.
        largest = max(index.largest[order_id], 0 if bounds is None else bounds.most)
        bounds = both(bounds, _had_it_fared_otherwise(book, former))
        bounds.most = min(bounds.most, largest)
        is_in_doubt = is_in_doubt or _was_in_doubt(book, former)
    if (form := trail.cut_forms.get(order_id)) is not None:
        bounds, is_in_doubt = either(bounds, _had_it_fared_otherwise(book, as_former(form))), True
    is_stop = bounds is not None and bounds.may_wait and trail.is_open
    return bounds, is_in_doubt or is_stop


def _had_it_fared_otherwise(book: KnownBook, former: Former) -> Bounds:
    """Once an outcome is out of line, it may have stayed for an amend, or not been repriced."""
    bounds, origin = former.bounds, former.bounds.origin
    if not (book.trail.is_unsettled and bounds.may_stay() and _was_in_doubt(book, former)):
        return bounds
    asked = book.trail.index().amended.get(former.id)
    is_repriced = book.may_be_repriced(origin)
    if asked is None and not is_repriced:
        return bounds
    loose = bounds.copy()
    loose.most = min(INFINITY, bounds.most + (asked or 0))
    is_forgotten = is_repriced and book.trail.is_cut
    for price in [None] if is_forgotten else book.trail.index().prices.get(former.id, []):
        for is_bid in bounds.sides():
            loose.loosen(is_bid, no_limit(is_bid) if price is None else price)
    return loose


def _was_in_doubt(book: KnownBook, former: Former) -> bool:
    origin = former.bounds.origin
    is_plain = origin is not None and origin.terms is None and not origin.account
    return former.was_in_doubt or (book.trail.is_unsettled and not is_plain)
