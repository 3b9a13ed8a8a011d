"""The finding for a wrong status, depth or snapshot. The book is as its step left it."""

from msgspec.structs import replace

from monitor.auction.messages import (
    CANCEL,
    Depth,
    Instruction,
    Outcome,
    Reject,
    Snapshot,
    Status,
)
from monitor.auction.native_form import as_levels, as_native, book_entry
from monitor.auction.order import Order, no_limit
from monitor.audit.bounds.book import KnownBook
from monitor.audit.breach import Breach
from monitor.audit.context import place_of
from monitor.audit.explain.evidence import MAX_LISTED, Evidence, idle_step
from monitor.audit.findings import Divergence, Native, Reproduction
from monitor.audit.judge import depth as levels

_LEVELS_SHOWN = 50


def of_statement(
    book: KnownBook,
    history: list[Instruction],
    statement: Outcome,
    step: Instruction | None,
    breach: Breach,
    order_id: str,
) -> Divergence:
    seq = 0 if step is None else step.number
    native = as_native(statement)
    evidence = Evidence(book, statement.symbol, history, {}, [])
    evidence.involved.add(order_id)
    evidence.where = place_of(statement)
    whole = _spoken_of(book, statement)
    evidence.whole = whole or []
    key: list[object] = [native["type"], native.get("id", ""), statement.ts]
    found = evidence.divergence(step, key, [breach], idle_step(statement.symbol, seq, step))
    case = found.reproduction if whole is not None else None
    if case is not None:
        position = "cause" if isinstance(statement, Status | Reject) else "after"
        case = _with_its_step(book, replace(case, trades=[native | {position: seq}]), step, breach)
    return replace(found, reproduction=case, statement=_cut(native), depth=_ours(book, statement))


def _with_its_step(
    book: KnownBook, case: Reproduction, step: Instruction | None, breach: Breach
) -> Reproduction | None:
    """What a step removed, or found, shows only if the step is made again."""
    if breach.kind not in ("wrong_removed", "denied_order"):
        return case
    if step is None:
        return None
    real = as_native(step) | {"seq": step.number}
    if book.holdings.get(step.id) is not None:
        return replace(case, instructions=[real]) if breach.kind == "denied_order" else None
    former = book.trail.index().formers.get(step.id)
    if step.kind != CANCEL or former is None or former.bounds.origin is None:
        return None
    entry = book_entry(step.symbol, former.bounds.origin, former.bounds.may_wait)
    return replace(case, book=[*case.book, entry], instructions=[real])


def _spoken_of(book: KnownBook, statement: Outcome) -> list[Order] | None:
    """The resting orders that it speaks for. None if they are too many."""
    found: list[Order] = []
    for is_bid in (True, False) if isinstance(statement, Depth | Snapshot) else ():
        side = book.engine.book.side(is_bid)
        limit = _reach(statement, is_bid)
        order = side.top()
        while order is not None and order.accepts(limit):
            if len(found) >= MAX_LISTED:
                return None
            found.append(order)
            order = side.after(order)
    return found


def _reach(statement: Outcome, is_bid: bool) -> int:
    return levels.reach(statement, is_bid) if isinstance(statement, Depth) else -no_limit(is_bid)


def _ours(book: KnownBook, statement: Outcome) -> Native | None:
    if not isinstance(statement, Depth | Snapshot):
        return None
    return {
        name: as_levels(levels.ours(side, _reach(statement, side.is_bid), _LEVELS_SHOWN))
        for name, side in (("bids", book.engine.book.bids), ("asks", book.engine.book.asks))
    }


def _cut(native: Native) -> Native:
    sizes = {"bids": _LEVELS_SHOWN, "asks": _LEVELS_SHOWN, "orders": MAX_LISTED}
    return native | {key: native[key][:size] for key, size in sizes.items() if key in native}
