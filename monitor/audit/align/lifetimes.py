"""Two orders can have traded only while both were there.

The bounds of an id take in all that it has been on the trail. This adds the
order of the steps: an order comes at its placement and has left by its cancel, and an unseen one
has left by the time that its id is placed again.
"""

from monitor.auction.messages import (
    ABSENT,
    CANCEL,
    ORDER,
    RESET,
    RESTART,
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


def _arrival(aligner: Aligner, order_id: str) -> int:
    book = aligner.book
    placement = book.trail.index().placements.get(order_id)
    if placement is None or _may_still_mean_unseen(book, order_id):
        return ABSENT
    if not (book.trail.had_unseen or _is_alone(book, placement)):
        return ABSENT
    return _if_carried_out(aligner, placement, ORDER)


def _is_alone(book: KnownBook, placement: Instruction) -> bool:
    """In a whole book: whether no earlier order with its id has been there on the trail."""
    key, trail = placement.id, book.trail
    if trail.is_wild or key in trail.adrift or key in book.otherwise or key in trail.index().reused:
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
    return _if_carried_out(aligner, book.trail.index().last.get(order_id), CANCEL)


def _may_still_mean_unseen(book: KnownBook, order_id: str) -> bool:
    """In spite of a placement, which may have been turned away."""
    former = book.trail.index().formers.get(order_id)
    return not book.has_seen(order_id) if former is None else former.bounds.is_unbounded()


def _if_carried_out(aligner: Aligner, step: Instruction | None, kind: int) -> int:
    """Its place on the trail, if it is of that kind and no reject, read or lost, may be its own."""
    trail = aligner.book.trail
    if step is None or step.kind != kind:
        return ABSENT
    adrift, place = trail.adrift.get(step.id), trail.index().places[step]
    if place < trail.lost[0] or (adrift is not None and adrift.refusable):
        return ABSENT
    # An order that was surely refused has left its id unseen. A cancel leaves no such sign.
    may_be_refused = kind == CANCEL and aligner.position_of(place) <= aligner.last_refused
    return ABSENT if may_be_refused and _may_be_a_rejects_cause(aligner, step) else place


def _may_be_a_rejects_cause(aligner: Aligner, step: Instruction) -> bool:
    queue, tolerance = aligner.outcomes.queue, aligner.lookahead.context.tolerance
    past = queue.past()
    if len(past) < queue.taken() and not (past and ABSENT < past[0].ts < step.ts - tolerance):
        return True  # it would be forgotten
    return any(isinstance(each, Reject) and each.cause == step.seq for each in past)
