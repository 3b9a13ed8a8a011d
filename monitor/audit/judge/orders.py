"""What the exchange says of single orders, in a status or a snapshot, against their bounds."""

from itertools import pairwise

from monitor.auction.exact import INFINITY
from monitor.auction.messages import ORDER, UNSTATED, Instruction, Snapshot, Status
from monitor.auction.order import Order
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.published import ANY_OTHER
from monitor.audit.breach import Breach, named


def of_status(book: KnownBook, status: Status) -> Breach | None:
    held, bounds = book.holdings.get(status.id), book.bounds(status.id)
    most = 0 if bounds is None else bounds.most
    if status.leaves < 0:
        return Breach("negative_leaves", status.id, status.leaves)
    if most == INFINITY:
        return None
    if bounds is not None and (held is None or not book.is_firm(held)):
        is_over = status.leaves > most
        return Breach("too_many_leaves", status.id, status.leaves, most) if is_over else None
    if status.leaves != most:
        return Breach("wrong_leaves", status.id, status.leaves, most)
    last = book.published.last
    is_open = book.trail.had_unseen or (last is not None and ANY_OTHER in last)
    untouched = [] if is_open else [0]  # the step may have removed unseen orders
    allowed = [] if last is None or status.removed == UNSTATED else last.get(status.id, untouched)
    if allowed and status.removed not in allowed:
        return Breach("wrong_removed", status.id, status.removed, allowed[0])
    return None


def was_ever_true(book: KnownBook, status: Status) -> bool:
    """For one that names no step."""
    held = book.holdings.get(status.id)
    states = book.published.statuses.get(status.id) or {(0 if held is None else held.qty, 0)}
    return any(
        (leaves in (status.leaves, INFINITY) and status.removed in (UNSTATED, removed))
        or (leaves == status.leaves and removed == UNSTATED)
        for leaves, removed in states
    )


def of_unplaced_status(book: KnownBook, status: Status) -> Breach:
    held = book.holdings.get(status.id)
    states = book.published.statuses.get(status.id, set())
    alike = sorted(removed for leaves, removed in states if leaves == status.leaves)
    if alike and status.removed != UNSTATED:
        return Breach("wrong_removed", status.id, status.removed, alike[-1])
    return Breach("wrong_leaves", status.id, status.leaves, 0 if held is None else held.qty)


def is_exact(book: KnownBook, order_id: str) -> bool:
    """Whether what remains of the order is known, be it nothing."""
    held = book.holdings.get(order_id)
    return not book.is_uncertain(order_id) if held is None else book.is_firm(held)


def is_firm(book: KnownBook, order_id: str) -> bool:
    held = book.holdings.get(order_id)
    return held is not None and book.is_firm(held)


def of_denial(book: KnownBook, order_id: str) -> Breach | None:
    held = book.holdings.get(order_id)
    if held is None or not book.is_firm(held) or book.hangs_on_phase():
        return None
    return Breach("denied_order", named(held.id, held.is_bid), held.qty)


def of_snapshot(book: KnownBook, snapshot: Snapshot) -> tuple[Breach | None, str]:
    """The first thing that is wrong, and the order that it is wrong of."""
    for entry in snapshot.orders:
        if (breach := _of_entry(book, entry)) is not None:
            return breach, entry.id
    listed = {entry.id for entry in snapshot.orders}
    has_stops = lists_stops(snapshot)
    for order in book.holdings.all():
        is_due = has_stops or order.id not in book.holdings.stops
        if is_due and order.id not in listed and book.is_firm(order):
            name = named(order.id, order.is_bid)
            return Breach("missing_entry", name, order.qty, order.price), order.id
    return _of_queues(book, snapshot)


def lists_stops(snapshot: Snapshot) -> bool:
    return any(
        each.terms is not None and each.terms.stop_price is not None for each in snapshot.orders
    )


def _of_entry(book: KnownBook, entry: Instruction) -> Breach | None:
    bounds, held = book.bounds(entry.id), book.holdings.get(entry.id)
    name, theirs = named(entry.id, entry.is_bid), book.engine.new_order(entry)
    if bounds is None:
        return Breach("ghost_entry", name)
    if held is not None and book.is_firm(held):
        return _of_firm_entry(entry, theirs, held)
    if entry.kind != ORDER or (
        bounds.accepts(entry.is_bid, theirs.price) and theirs.qty <= bounds.most
    ):
        return None
    is_bid = entry.is_bid == (bounds.limit(entry.is_bid) is not None)
    ours, limit = f"at most {named(entry.id, is_bid)}", bounds.limit(is_bid) or 0
    return Breach("wrong_entry", name, theirs.qty, theirs.price, ours, bounds.most, limit)


def _of_firm_entry(entry: Instruction, theirs: Order, held: Order) -> Breach | None:
    name = named(entry.id, entry.is_bid)
    if (theirs.is_bid, theirs.qty, theirs.price) != (held.is_bid, held.qty, held.price):
        ours = named(held.id, held.is_bid)
        return Breach("wrong_entry", name, theirs.qty, theirs.price, ours, held.qty, held.price)
    shown = 0 if entry.terms is None else entry.terms.shown_qty
    if shown and held.shown and shown != held.shown:
        return Breach("wrong_slice", name, shown, held.shown)
    return None


def _of_queues(book: KnownBook, snapshot: Snapshot) -> tuple[Breach | None, str]:
    """Under `ties = "lower_id"` the ids give the queue, in whatever order they are listed."""
    queues: dict[tuple[bool, int], list[Order]] = {}
    for entry in snapshot.orders:
        order = book.engine.book.orders.get(entry.id)
        if order is not None and book.is_firm(order) and not book.engine.ranks_by_id:
            queues.setdefault((order.is_bid, order.price), []).append(order)
    for queue in queues.values():
        for ahead, behind in pairwise(queue):
            if behind.is_older_than(ahead):
                names = named(ahead.id, ahead.is_bid), named(behind.id, behind.is_bid)
                return Breach("wrong_queue", *names, ahead.price), ahead.id
    return None, ""
