"""Anomalies that only the book can show. Call before the order is placed."""

from monitor.auction.messages import UNKNOWN, Instruction
from monitor.audit.bounds import entry
from monitor.audit.bounds.book import KnownBook
from monitor.audit.context import Context


def of_placement(book: KnownBook, context: Context, placement: Instruction) -> None:
    _of_its_id(book, context, placement)
    if entry.is_unfit_for_call(book, placement):
        text = (
            "an IOC, FOK or funds order in an auction is not modelled, "
            f"so order {placement.id} is now uncertain"
        )
        context.anomaly("unsupported", text, placement, placement.number)


def _of_its_id(book: KnownBook, context: Context, placement: Instruction) -> None:
    engine, order_id, seq = book.engine, placement.id, placement.number
    cancel = book.early_cancels.get(order_id)
    if cancel is not None and cancel.kind == UNKNOWN:
        return  # what used the id could not be read
    # While trades may be outstanding, so may the one that freed the id.
    is_sure = engine.drops_repeats or not (book.trail.is_open or book.trail.adrift)
    if cancel is not None:
        text = f"order {order_id} was cancelled at seq {cancel.number}, but placed at {seq}"
        context.anomaly("cancel_before_order", text, cancel, cancel.number)
    elif engine.ignores(placement) and is_sure:
        outcome = "the new one is dropped" if engine.drops_repeats else "both are uncertain"
        text = f"the id {order_id} is taken by an earlier order, so {outcome}"
        context.anomaly("duplicate_id", text, placement, seq)
