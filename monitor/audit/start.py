"""Starting from a snapshot of the resting orders."""

from monitor.auction.engine import Engine
from monitor.auction.exact import INFINITY, to_text
from monitor.auction.messages import CONTINUOUS, ORDER, PHASE, Instruction
from monitor.auction.native_form import book_entry
from monitor.auction.order import Order
from monitor.audit.bounds.order import Bounds, bounds_of, unbounded
from monitor.audit.context import place_of
from monitor.audit.findings import Native
from monitor.errors import MonitorError


def seed(engine: Engine, entries: list[Instruction]) -> None:
    """Load one symbol's orders, oldest first. Those marked uncertain are passed over."""
    for entry in entries:
        problem = _load(engine, entry)
        if problem:
            raise MonitorError(f"{place_of(entry)}: the starting book {problem}")


def bounds_of_entry(engine: Engine, entry: Instruction) -> Bounds:
    """For one marked uncertain. The least size that can be written, at price 0, says no bounds."""
    order = engine.new_order(entry)
    if order.qty == 1 and order.price == 0:
        return unbounded(True)
    return bounds_of(order, order.is_stop())


def uncertain_entry(symbol: str, order_id: str, is_bid: bool, bounds: Bounds) -> Native:
    """The entry that reads back as these bounds, as far as the format can say them."""
    side = is_bid if bounds.limit(is_bid) is not None else not is_bid
    limit = bounds.limit(side)
    is_told = limit is not None and bounds.limit(not side) is None and bounds.most < INFINITY
    order = Order(order_id, is_bid, 0, 1)
    if is_told and limit is not None:
        order = Order(order_id, side, limit, bounds.most)
        if bounds.origin is not None:
            order.account, order.terms = bounds.origin.account, bounds.origin.terms
    return book_entry(symbol, order, bounds.may_wait) | {"uncertain": True}


def _load(engine: Engine, entry: Instruction) -> str:
    if entry.kind == PHASE:
        if engine.book.orders:
            return "must give a symbol's phase before its orders"
        engine.set_phase(entry.detail)
        engine.opening_price = entry.price
        return ""
    if entry.kind != ORDER:
        return f"holds orders that rest, and not {entry.detail or 'other instructions'}"
    if engine.holdings.get(entry.id) is not None:
        return f"has the id {entry.id} twice"
    order, terms = engine.new_order(entry), entry.terms
    if terms is not None and terms.uncertain:
        return ""
    if terms is not None and engine.rules.amend_qty == "total":
        order.filled = terms.filled_qty
    if terms is not None and terms.stop_price is not None:
        engine.park(order)
        engine.holdings.changes.clear()
        return ""
    return _rest(engine, order, 0 if terms is None else terms.shown_qty)


def _rest(engine: Engine, order: Order, shown: int) -> str:
    if not order.may_rest():
        return f"has order {order.id}, which cannot rest: it is a market, IOC or FOK order"
    opposite = engine.book.side(not order.is_bid).top()
    if engine.phase == CONTINUOUS and opposite is not None and order.accepts(opposite.price):
        return (
            f"is crossed: {order.id} at {to_text(order.price)} is tradable "
            f"with {opposite.id} at {to_text(opposite.price)}"
        )
    engine.matcher.rest(order)
    if shown > order.shown:
        return f"has order {order.id}, whose shown_qty is over its display_qty or qty"
    order.shown = shown or order.shown
    return ""
