"""Two orders can have traded only while both were there.

In a partial book the bounds of an id take in all that it has been on the trail. This adds the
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
    book, trail = aligner.book, aligner.book.trail
    if not trail.had_unseen or not book.ids_are_fresh():
        return True
    index = trail.index()
    if index.has_gap or trail.after_loss:
        return True
    came, left = ABSENT, len(trail.steps)
    for key in (trade.bid_id, trade.ask_id):
        placement = None if _may_still_mean_unseen(book, key) else index.placements.get(key)
        placed = _if_carried_out(aligner, placement, ORDER)
        if key in namesakes:
            gone = placed
        else:
            came = max(came, placed)
            is_gone = book.bounds(key) is None
            gone = _if_carried_out(aligner, index.last.get(key), CANCEL) if is_gone else ABSENT
        left = left if gone == ABSENT else min(left, gone)
    if came == ABSENT or any(step.kind in (RESET, RESTART) for step in trail.steps[:came]):
        return True
    together = trail.steps[came:left]
    return any(trade.cause == ABSENT or step.seq in (ABSENT, trade.cause) for step in together)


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
