"""Two orders can have traded only while both were there.

The bounds of an id take in all that it has been on the trail. This adds the order of the steps: an
order comes at its placement and has left by its withdrawal, and an unseen one has left by the time
that its id is placed again.
"""

from itertools import takewhile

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
    Reject,
    Trade,
)
from monitor.audit.align.aligner import Aligner
from monitor.audit.bounds.book import KnownBook


def may_have_met(aligner: Aligner, trade: Trade, namesakes: list[str]) -> bool:
    """In a step on the trail. `namesakes` are ids that are taken to have meant unseen orders."""
    came, steps = together_since(aligner, trade, namesakes), aligner.book.trail.steps
    if came == ABSENT:
        return True
    sides = [is_bid for is_bid in (True, False) if trade.party(is_bid) not in namesakes]
    if any(_was_amended_out_of(aligner, trade, is_bid, came) for is_bid in sides):
        return False
    left = [_departure(aligner, key, key in namesakes) for key in (trade.bid_id, trade.ask_id)]
    together = steps[came : min([place for place in left if place != ABSENT], default=len(steps))]
    return any(trade.cause == ABSENT or step.seq in (ABSENT, trade.cause) for step in together)


def together_since(aligner: Aligner, trade: Trade, namesakes: list[str]) -> int:
    """The place on the trail at which the later of its orders surely came, if there is one."""
    book, trail = aligner.book, aligner.book.trail
    if trail.had_unseen and not book.ids_are_fresh():
        return ABSENT
    if trail.index().has_gap or trail.after_loss:
        return ABSENT
    ids = [key for key in (trade.bid_id, trade.ask_id) if key not in namesakes]
    came = max([_arrival(aligner, key) for key in ids], default=ABSENT)
    is_anew = any(step.kind in (RESET, RESTART) for step in trail.steps[: max(0, came)])
    return ABSENT if is_anew else came


def amends_in_vain(aligner: Aligner, step: Instruction) -> bool:
    """Whether it is of an order that has been withdrawn, whatever became of its adrift trades."""
    trail = aligner.book.trail
    adrift = trail.adrift.get(step.id) if step.kind == AMEND and not step.old_id else None
    if adrift is None or adrift.refusable or trail.after_loss or trail.index().has_gap:
        return False
    return step.id not in aligner.book.otherwise and _departure(aligner, step.id, False) != ABSENT


def _was_amended_out_of(aligner: Aligner, trade: Trade, is_bid: bool, came: int) -> bool:
    """Whether that party has asked for less, or for a tighter limit, ever since the other came."""
    book, key = aligner.book, trade.party(is_bid)
    bounds = book.bounds(key)
    if key not in book.trail.index().amended or (bounds is not None and bounds.is_shared):
        return False
    amends = [s for s in _since_placement(book, key) if s.id == key and s.kind == AMEND]
    sizes = [(s, s.qty >= trade.qty) for s in amends if s.qty != ABSENT and s.detail != REDUCE]
    price, sign = None if book.price_rule == "unchecked" else trade.price, 1 if is_bid else -1
    limits = [
        (step, price is None or sign * step.price >= sign * price)
        for step in amends
        if step.price is not None
    ]
    return _none_allows(aligner, sizes, came) or _none_allows(aligner, limits, came)


def _none_allows(aligner: Aligner, amends: list[tuple[Instruction, bool]], came: int) -> bool:
    """For amends, the latest first and each with whether it allows a trade, back to that place."""
    for amend, allows in amends:
        if allows:
            return False
        if ABSENT < _if_carried_out(aligner, amend) < came:
            return True
    return False


def _arrival(aligner: Aligner, order_id: str) -> int:
    book = aligner.book
    placement = book.trail.index().placements.get(order_id)
    if placement is None or placement.kind != ORDER or _may_still_mean_unseen(book, order_id):
        return ABSENT
    if not (book.trail.had_unseen or _is_alone(book, placement)):
        return ABSENT
    return _if_carried_out(aligner, placement)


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


def _departure(aligner: Aligner, order_id: str, is_namesake: bool) -> int:
    book = aligner.book
    if is_namesake:
        return _arrival(aligner, order_id)
    if book.bounds(order_id) is not None:
        return ABSENT
    places = [_if_carried_out(aligner, step) for step in _withdrawals_of(book, order_id)]
    return min([place for place in places if place != ABSENT], default=ABSENT)


def _withdrawals_of(book: KnownBook, order_id: str) -> list[Instruction]:
    """The steps since its latest placement that would take it out, alone or among others."""
    trail, index = book.trail, book.trail.index()
    former = index.formers.get(order_id)
    may_be_anothers = order_id in index.reused and order_id in trail.adrift
    origin = None if former is None or may_be_anothers else former.bounds.origin
    return [
        step
        for step in _since_placement(book, order_id)
        if (step.id == order_id and step.kind in (CANCEL, EXPIRE))
        or (origin is not None and selects(step, origin))
    ]


def _since_placement(book: KnownBook, order_id: str) -> list[Instruction]:
    """The steps after the last that may have placed an order under the id, the latest first."""
    index = book.trail.index()
    placement = index.placements.get(order_id)
    steps = book.trail.steps[0 if placement is None else index.places[placement] + 1 :]
    return list(takewhile(lambda s: s.id != order_id or s.kind != UNKNOWN, reversed(steps)))


def _may_still_mean_unseen(book: KnownBook, order_id: str) -> bool:
    """In spite of a placement, which may have been turned away."""
    former = book.trail.index().formers.get(order_id)
    return not book.has_seen(order_id) if former is None else former.bounds.is_unbounded()


def _if_carried_out(aligner: Aligner, step: Instruction) -> int:
    """Its place on the trail, if no reject, read or lost, may be its own."""
    trail = aligner.book.trail
    if step.may_be_copy:
        return ABSENT
    adrift, place = trail.adrift.get(step.id), trail.index().places[step]
    if place < trail.lost[0] or (adrift is not None and adrift.refusable):
        return ABSENT
    # An order that was surely refused has left its id unseen. A cancel leaves no such sign.
    may_be_refused = step.kind != ORDER and aligner.position_of(place) <= aligner.last_refused
    return ABSENT if may_be_refused and _may_be_a_rejects_cause(aligner, step) else place


def _may_be_a_rejects_cause(aligner: Aligner, step: Instruction) -> bool:
    queue, tolerance = aligner.outcomes.queue, aligner.lookahead.context.tolerance
    past = queue.past()
    if len(past) < queue.taken() and not (past and ABSENT < past[0].ts < step.ts - tolerance):
        return True  # it would be forgotten
    return any(isinstance(each, Reject) and step.seq in (ABSENT, each.cause) for each in past)
