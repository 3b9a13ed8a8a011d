"""Two orders can have traded only while both were there.

The bounds of an id take in all that it has been on the trail. This adds the order of the steps: an
order comes at its placement and has left by its withdrawal, and an unseen one has left by the time
that its id is placed again.
"""

from monitor.auction.groups import selects
from monitor.auction.messages import (
    ABSENT,
    AMEND,
    CANCEL,
    EXPIRE,
    ORDER,
    REDUCE,
    RESET,
    RESTART,
    UNKNOWN,
    Instruction,
    Trade,
)
from monitor.audit.align.aligner import Aligner
from monitor.audit.bounds.book import KnownBook


def may_have_met(aligner: Aligner, trade: Trade, namesakes: list[str]) -> bool:
    """In a step on the trail. `namesakes` are ids that are taken to have meant unseen orders."""
    if any(_is_used_up(aligner, key, trade.qty) for key in (trade.bid_id, trade.ask_id)):
        return False
    came, steps = together_since(aligner, trade, namesakes), aligner.book.trail.steps
    if came == ABSENT:
        return True
    left = [_departure(aligner.book, key, key in namesakes) for key in (trade.bid_id, trade.ask_id)]
    together = range(came, min([place for place in left if place != ABSENT], default=len(steps)))
    sides = [is_bid for is_bid in (True, False) if trade.party(is_bid) not in namesakes]
    if any(_was_amended_out_of(aligner.book, trade, is_bid, together) for is_bid in sides):
        return False
    return any(trade.cause == ABSENT or steps[at].seq in (ABSENT, trade.cause) for at in together)


def together_since(aligner: Aligner, trade: Trade, namesakes: list[str]) -> int:
    """The place on the trail at which the later of its orders surely came, if there is one."""
    book, trail = aligner.book, aligner.book.trail
    if trail.had_unseen and not book.ids_are_fresh():
        return ABSENT
    if trail.index().has_gap or trail.after_loss:
        return ABSENT
    ids = [key for key in (trade.bid_id, trade.ask_id) if key not in namesakes]
    came = max([_arrival(book, key) for key in ids], default=ABSENT)
    is_anew = any(step.kind in (RESET, RESTART) for step in trail.steps[: max(0, came)])
    return ABSENT if is_anew else came


def _is_used_up(aligner: Aligner, order_id: str, qty: int) -> bool:
    """Where ids are unique, an order's trades add up, whichever steps they belong to."""
    book = aligner.book
    if not book.has_unique_ids() or book.has_gone_wrong or book.bounds(order_id) is not None:
        return False
    own = [s for s in aligner.instructions.queue.past() if s.id == order_id or s.is_gap()]
    if [step.kind for step in own] != [ORDER] or own[0].qty == ABSENT:
        return False
    taken = aligner.outcomes.taken_trades()
    traded = sum(each.qty for each in taken if each.names(order_id) and not each.may_be_copy)
    return traded > 0 and traded + qty > own[0].qty


def _was_amended_out_of(book: KnownBook, trade: Trade, is_bid: bool, together: range) -> bool:
    """Whether that party asked for less, or for a tighter limit, all the while both were there."""
    key = trade.party(is_bid)
    bounds = book.bounds(key)
    if key not in book.trail.index().amended or (bounds is not None and bounds.is_shared):
        return False
    places, came = book.trail.index().places, together.start
    amends = [amend for amend in amends_of(book, key) if places[amend] < together.stop]
    sizes = [(s, s.qty >= trade.qty) for s in amends if s.qty != ABSENT and s.detail != REDUCE]
    price, sign = None if book.price_rule == "unchecked" else trade.price, 1 if is_bid else -1
    limits = [
        (step, price is None or sign * step.price >= sign * price)
        for step in amends
        if step.price is not None
    ]
    return _none_allows(book, sizes, came) or _none_allows(book, limits, came)


def _none_allows(book: KnownBook, amends: list[tuple[Instruction, bool]], came: int) -> bool:
    """For amends, the latest first and each with whether it allows a trade, back to that place."""
    for amend, allows in amends:
        if allows:
            return False
        if ABSENT < book.trail.if_carried_out(amend) < came:
            return True
    return False


def _arrival(book: KnownBook, order_id: str) -> int:
    placement = book.trail.index().placements.get(order_id)
    if placement is None or placement.kind != ORDER or _may_still_mean_unseen(book, order_id):
        return ABSENT
    if not (book.trail.had_unseen or _is_alone(book, placement)):
        return ABSENT
    return book.trail.if_carried_out(placement)


def _is_alone(book: KnownBook, placement: Instruction) -> bool:
    """In a whole book: whether no earlier order with its id has been there on the trail."""
    key, trail = placement.id, book.trail
    if trail.is_at_edge or (trail.is_wild and trail.is_cut) or key in trail.index().reused:
        return False
    if key in trail.adrift or key in book.otherwise:
        return False
    former = trail.index().formers.get(key)
    forms = [each for each in (book.bounds(key), former.bounds if former else None) if each]
    return all(
        not each.is_shared and each.origin is not None and each.origin.seq >= placement.number
        for each in forms
    )


def _departure(book: KnownBook, order_id: str, is_namesake: bool) -> int:
    """The place of the first step that an order surely did not see, if there is one."""
    if is_namesake:
        return _arrival(book, order_id)
    if book.bounds(order_id) is not None:
        return ABSENT
    former, came = book.trail.index().formers.get(order_id), _arrival(book, order_id)
    if former is not None and came != ABSENT and book.knows_phase and not former.bounds.may_stay():
        return came + 1
    return withdrawal(book, order_id)


def withdrawal(book: KnownBook, order_id: str) -> int:
    """The place of the first step since its placement that took it out, alone or among others."""
    trail, index = book.trail, book.trail.index()
    former = index.formers.get(order_id)
    may_be_anothers = order_id in index.reused and order_id in trail.adrift
    origin = None if former is None or may_be_anothers else former.bounds.origin
    own, start = _own_steps(book, order_id)
    found = [step for step in own if step.kind in (CANCEL, EXPIRE)]
    if origin is not None:
        since = [step for step in index.named[""] if index.places[step] >= start]
        found += [step for step in since if selects(step, origin)]
    places = [trail.if_carried_out(step) for step in found]
    return min([place for place in places if place != ABSENT], default=ABSENT)


def amends_of(book: KnownBook, order_id: str) -> list[Instruction]:
    """Since its placement, the latest first."""
    return [step for step in reversed(_own_steps(book, order_id)[0]) if step.kind == AMEND]


def _own_steps(book: KnownBook, order_id: str) -> tuple[list[Instruction], int]:
    """Those after the last that may have placed an order under the id, and the place after that."""
    index = book.trail.index()
    named, placement = index.named.get(order_id, []), index.placements.get(order_id)
    entries = [step for step in named if step.kind == UNKNOWN] + ([placement] if placement else [])
    start = max([index.places[step] + 1 for step in entries], default=0)
    return [step for step in named if index.places[step] >= start], start


def _may_still_mean_unseen(book: KnownBook, order_id: str) -> bool:
    """In spite of a placement, which may have been turned away."""
    former = book.trail.index().formers.get(order_id)
    return not book.has_seen(order_id) if former is None else former.bounds.is_unbounded()
