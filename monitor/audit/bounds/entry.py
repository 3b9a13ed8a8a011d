"""What an instruction makes of its order's bounds, where the shadow cannot carry it out."""

from monitor.auction.exact import INFINITY
from monitor.auction.messages import (
    ABSENT,
    AMEND,
    AUCTION,
    ORDER,
    REDUCE,
    TRIGGER,
    UNKNOWN,
    Instruction,
)
from monitor.auction.order import Order
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import Bounds, both, bounds_of, either, unbounded


def is_beyond_shadow(book: KnownBook, instruction: Instruction) -> bool:
    kind = instruction.kind
    if kind == ORDER:
        return takes_live_id(book, instruction) or is_unfit_for_call(book, instruction)
    return kind == UNKNOWN or (kind in (AMEND, TRIGGER) and book.is_uncertain(instruction.id))


def takes_live_id(book: KnownBook, placement: Instruction) -> bool:
    """Whether there may now be two orders with one id. A lawful id returns only once it is free."""
    engine = book.engine
    bounds = book.uncertain.orders.get(placement.id)
    if bounds is not None:
        return bounds.is_shared or engine.drops_repeats
    return engine.ignores(placement) and not engine.drops_repeats


def is_unfit_for_call(book: KnownBook, placement: Instruction) -> bool:
    if book.engine.phase != AUCTION:
        return False
    order = book.engine.new_order(placement)
    return not (order.may_rest() or order.is_stop() or book.engine.waits_for_uncross(order))


def may_be_repeat(book: KnownBook, instruction: Instruction) -> bool:
    """Whether the venue may drop this order for a use of its id that was never seen."""
    return book.may_repeat > 0 and instruction.kind == ORDER and not book.has_seen(instruction.id)


def may_clash_unsaid(book: KnownBook, instruction: Instruction) -> bool:
    """Whether the venue may turn this order away for its id, and publish nothing."""
    if instruction.kind != ORDER:
        return False
    if book.engine.drops_repeats and instruction.id in book.early_cancels:
        is_unread = book.early_cancels[instruction.id].kind == UNKNOWN
        return is_unread or not book.has_seen(instruction.id)
    if not book.has_silent_rejects:
        return False
    return book.holdings.get(instruction.id) is not None or instruction.id in book.uncertain.orders


def entering(book: KnownBook, order: Order, may_wait: bool) -> Bounds:
    """The bounds of an order on its way in, when the book may yet choose its price."""
    engine, bounds = book.engine, bounds_of(order, may_wait)
    if order.is_immediate():
        return bounds  # it rests at no price
    may_be_collected = order.is_market() and (engine.phase == AUCTION or not book.knows_phase)
    is_repriced = book.may_be_repriced(order)
    bounds.is_priced = not (is_repriced or may_be_collected or engine.matcher.is_limited(order))
    return bounds


def after(book: KnownBook, instruction: Instruction) -> Bounds | None:
    """The bounds of its order once it is carried out, and before any trade."""
    old = book.bounds(instruction.id)
    kind = instruction.kind
    if kind == ORDER:
        return _placed(book, instruction, old)
    adrift = book.trail.adrift.get(instruction.id)
    if old is None and adrift is not None and adrift.bounds is not None:
        old = adrift.bounds.copy()  # the trade that used it up may be this step's, or later still
        old.most = 0
    if kind == UNKNOWN:
        is_order = instruction.terms is not None
        new = bounds_of(book.engine.new_order(instruction), True) if is_order else unbounded(True)
        new.is_priced, new.origin = False, new.origin if not instruction.account else None
        return new if is_order and book.is_unseen(instruction.id) else both(old, new)
    if old is None or kind not in (AMEND, TRIGGER):
        return None
    return amended(book, instruction, old) if kind == AMEND else old.copy()


def after_or_before(book: KnownBook, instruction: Instruction) -> Bounds | None:
    """The same, for an instruction that may have been refused."""
    new = after(book, instruction)
    is_first_use = instruction.kind == ORDER and not book.has_seen(instruction.id)
    is_free = is_first_use and not may_be_repeat(book, instruction)
    old = None if is_free else book.bounds(instruction.id)
    return old if new is None else either(old, new)


def _placed(book: KnownBook, placement: Instruction, old: Bounds | None) -> Bounds:
    order = book.engine.new_order(placement)
    new = entering(book, order, order.is_stop())
    new.is_priced = new.is_priced and not is_unfit_for_call(book, placement)
    if not takes_live_id(book, placement):
        return new
    shared = both(old, new)
    shared.is_shared = not book.engine.drops_repeats and not book.trail.is_open
    return shared


def amended(book: KnownBook, amend: Instruction, old: Bounds) -> Bounds:
    new = old.copy()
    if amend.detail == REDUCE:
        new.most = (
            old.most if old.most == INFINITY or old.is_shared else max(0, old.most - amend.qty)
        )
        return new
    if amend.qty != ABSENT:
        new.most = amend.qty
    if amend.price is not None:
        new.bid = None if old.bid is None else amend.price
        new.ask = None if old.ask is None else amend.price
    is_repriced = book.may_be_repriced(old.origin)
    new.is_priced = (old.is_priced or amend.price is not None) and not is_repriced
    return both(old, new) if old.is_shared else new
