"""Following what the exchange says of its book, and keeping what is needed to judge that."""

from monitor.auction.exact import INFINITY
from monitor.auction.messages import (
    ABSENT,
    AMEND,
    ORDER,
    PHASE,
    REDUCE,
    RESET,
    UNSTATED,
    Instruction,
    Status,
    Trade,
)
from monitor.auction.order import Order
from monitor.auction.properties import canonical, traded
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import any_size, either, unbounded
from monitor.audit.bounds.published import ANY_OTHER, RECENT_STEPS, Level
from monitor.audit.bounds.trail import Former, as_former
from monitor.audit.follow import quiet, widen


def note_step(
    book: KnownBook, step: Instruction, trades: list[Trade], changes: list[Order | Former]
) -> None:
    """Work out what the step took from each order without a trade."""
    totals = traded(canonical(trades))
    last: dict[str, list[int]] = {}
    for key, sizes in _sizes_before(book, step, totals, changes).items():
        held = book.holdings.get(key)
        kept = totals.get(key, 0) + (0 if held is None else held.qty)
        is_unknown = INFINITY in sizes or step.kind == PHASE  # which is taken in two parts
        last[key] = [] if is_unknown else [max(0, size - kept) for size in sizes]
    removed = _removed_by_call(book, changes) if step.kind == PHASE else last
    if step.kind == RESET:
        removed = {ANY_OTHER: [], **removed}  # it also ends all that was known of unseen orders
    book.published.last = removed if _is_plain(book, step, changes) else None
    if book.published.is_logging:
        _log_statuses(book, trades, totals, last)


def _removed_by_call(book: KnownBook, changes: list[Order | Former]) -> dict[str, list[int]]:
    """Only what was left of an auction's market orders is known, for it goes after their trades."""
    removed: dict[str, list[int]] = {ANY_OTHER: []}
    for order in changes:
        is_dropped = book.holdings.get(order.id) is None
        if isinstance(order, Order) and order.is_market() and order.terms is None and is_dropped:
            removed[order.id] = [order.qty]
    return removed


def _sizes_before(
    book: KnownBook, step: Instruction, totals: dict[str, int], changes: list[Order | Former]
) -> dict[str, list[int]]:
    """Each size from which a venue may count an order's loss. With none, any is right."""
    before: dict[str, list[int]] = {}
    for change in changes:
        former = as_former(change)
        if former.was_in_doubt or (isinstance(change, Order) and change.is_presumed):
            before[former.id] = []
        before.setdefault(former.id, [former.bounds.most])
    if step.kind == ORDER:
        # An order that is refused or dropped whole may be said to lose its size, or nothing.
        is_idle = step.id not in totals and book.holdings.get(step.id) is None
        before[step.id] = [] if step.qty == ABSENT else [step.qty, 0] if is_idle else [step.qty]
    elif (
        step.kind == AMEND and step.qty != ABSENT and step.detail != REDUCE and before.get(step.id)
    ):
        is_total = book.engine.rules.amend_qty == "total"
        before[step.id] = [] if is_total and step.id in totals else [*before[step.id], step.qty]
    return before


def _is_plain(book: KnownBook, step: Instruction, changes: list[Order | Former]) -> bool:
    """Whether the sizes before the step were known, and not only their bounds."""
    if not book.has_doubts():
        return True
    has_presumed = any(isinstance(c, Former) or not book.is_firm(c) for c in changes)
    return step.kind != ORDER and not has_presumed and not book.trail.is_open


def _log_statuses(
    book: KnownBook, trades: list[Trade], totals: dict[str, int], last: dict[str, list[int]]
) -> None:
    """A venue may also report an order as it arrives, and after each of its trades."""
    statuses = book.published.statuses
    to_come: dict[str, list[int]] = {}
    for trade in reversed(trades):
        for key in (trade.bid_id, trade.ask_id):
            sums = to_come.setdefault(key, [0])
            sums.append(sums[-1] + trade.qty)
    for key in {**totals, **last}:
        held = book.holdings.get(key)
        leaves = 0 if held is None else held.qty
        seen = statuses.pop(key, set())
        for removed in last.get(key, [0]) or [UNSTATED]:
            seen.add((leaves, removed))
            for qty in to_come.get(key, [0]):
                if qty or removed:
                    seen.add((leaves + qty + max(0, removed), UNSTATED))
        statuses[key] = seen
    while len(statuses) > 4 * RECENT_STEPS:
        del statuses[next(iter(statuses))]


def start_logging(book: KnownBook, steps: int) -> None:
    published = book.published
    if not published.is_logging:
        published.is_logging = True
        published.logged_from = published.matched_at = steps
        published.has_every_step = steps == 0 and not book.has_doubts()
    for side in (book.engine.book.bids, book.engine.book.asks):
        side.sum_displayed()
        side.touched = {} if side.touched is None else side.touched


def log_levels(book: KnownBook, position: int) -> None:
    """Call after each step. Only states with no order in doubt are kept."""
    published = book.published
    for side in (book.engine.book.bids, book.engine.book.asks):
        for price, size in (side.touched or {}).items():
            published.changes.append((position, side.is_bid, price, size))
        side.touched = {}
    if book.has_doubts() or book.trail.adrift:
        published.changes.clear()
        published.logged_from, published.has_every_step = position + 1, False
    elif position - published.logged_from >= 2 * RECENT_STEPS:
        published.logged_from, published.has_every_step = position - RECENT_STEPS, False
        published.changes = [c for c in published.changes if c[0] >= published.logged_from]


def note_match(book: KnownBook, steps: int) -> None:
    book.published.matched_at = steps
    book.published.matches += 1


def note_miss(book: KnownBook) -> None:
    book.published.matches = 0


def note_levels(book: KnownBook, right: list[Level], wrong: list[Level], gone: list[Order]) -> None:
    known = book.published.wrong
    known.difference_update(right)
    known.update(wrong)
    while len(known) > book.remember:
        known.pop()
    for order in gone:
        widen.doubt(book, order.id)


def wrong_status(book: KnownBook, status: Status, history: list[Instruction]) -> None:
    """The order is either as the shadow has it, or as the exchange says."""
    bounds = widen.take_out(book, status.id)
    if bounds is None and status.leaves:
        placed = [step for step in history if step.kind == ORDER and step.id == status.id]
        bounds = any_size(placed[-1].is_bid, False) if placed else unbounded(False)
        bounds.most = 0
        if placed and placed[-1].price is not None:
            price = placed[-1].price
            bounds.bid, bounds.ask = (price, None) if placed[-1].is_bid else (None, price)
        bounds.is_priced = True
    if bounds is not None:
        bounds = either(None, bounds)
        bounds.most = max(bounds.most, status.leaves)
        widen.put(book, status.id, bounds)


def may_have_gone(book: KnownBook, order_id: str) -> None:
    held = book.holdings.get(order_id)
    if held is not None:
        widen.presume(book, held)


def denied(book: KnownBook, order_id: str, is_wrong: bool) -> None:
    """The exchange says that the order is not there."""
    if is_wrong:
        widen.doubt(book, order_id)
    elif book.holdings.get(order_id) is not None or order_id in book.uncertain.orders:
        widen.doubt(book, order_id)
        quiet.retire_uncertain(book, order_id)
