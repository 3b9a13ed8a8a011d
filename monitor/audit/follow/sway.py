"""How an order that may or may not have been refused can have changed the fate of others."""

from monitor.auction.messages import AMEND, CANCEL, ORDER, UNKNOWN, Instruction
from monitor.auction.order import Order
from monitor.audit.bounds import entry
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import Bounds
from monitor.audit.bounds.trail import is_conditional
from monitor.audit.follow import widen


def may_have_swayed(book: KnownBook) -> bool:
    """Whether other orders would have fared otherwise if an adrift outcome is a later step's."""
    for adrift in [each for each in book.trail.adrift.values() if not each.is_dormant()]:
        bounds = adrift.bounds
        if adrift.has_trades or bounds is None or best_victims(book, bounds):
            return True
        if any(may_have_met(book, step, bounds) for step in book.trail.steps):
            return True
    return False


def may_have_removed(book: KnownBook, makers: list[Order]) -> bool:
    """Whether an order that was taken for refused may have removed one of these as its own."""
    owned = [maker for maker in makers if maker.account]
    for key, adrift in book.trail.adrift.items() if owned else []:
        if adrift.refusable and adrift.bounds is not None:
            accounts = _prevented_accounts(book, key, adrift.bounds)
            reached = [o for o in owned if adrift.bounds.accepts(not o.is_bid, o.price)]
            if any(accounts is None or maker.account in accounts for maker in reached):
                return True
    return False


def _prevented_accounts(book: KnownBook, order_id: str, bounds: Bounds) -> set[str] | None:
    """Whose orders the id can remove, on any of the terms that it has had. None for anybody's."""
    steps = [] if bounds.origin else book.trail.index().named.get(order_id, [])
    orders = [book.engine.new_order(step) for step in steps if step.kind == ORDER]
    orders += [bounds.origin] if bounds.origin else []
    return {order.account for order in orders if book.removes_own(order)} if orders else None


def doubt_the_swayed(book: KnownBook, steps: list[Instruction]) -> None:
    """An order that these steps met may never have been there to stop or to reprice theirs."""
    for at, step in enumerate(steps):
        order = book.engine.new_order(step) if step.kind == ORDER else None
        if order is None or not book.consults_book(order):
            continue
        bounds = entry.entering(book, order, order.is_stop())
        later = [each.kind for each in steps[at + 1 :] if each.id == step.id]
        if AMEND in later:
            widen.forget_terms(book, step.id, bounds)
        elif CANCEL not in later:
            widen.widen(book, step.id, bounds)
        widen.presume_own(book, bounds)


def best_victims(book: KnownBook, taker: Bounds) -> list[Order]:
    """On each side, the best order that its self-trade prevention could have reached."""
    if not book.removes_own(taker.origin):
        return []
    tops = [book.engine.book.bids.top(), book.engine.book.asks.top()]
    return [top for top in tops if top is not None and taker.accepts(not top.is_bid, top.price)]


def may_have_met(book: KnownBook, step: Instruction, bounds: Bounds) -> bool:
    """Whether the fate of the step's order can have hung on such an order being there."""
    if not is_conditional(step) and (step.kind != ORDER or step.price is not None):
        return False
    order = book.engine.new_order(step) if step.kind == ORDER else _known_as(book, step.id)
    if order is None:
        return step.kind == UNKNOWN or step.id in book.uncertain.orders
    if step.kind != ORDER and book.may_be_repriced(order):
        return True
    prices = [order.price] if step.price is None else [order.price, step.price]
    is_in_reach = any(bounds.accepts(not order.is_bid, price) for price in prices)
    return is_in_reach and _heeds(book, order, bounds.origin)


def _known_as(book: KnownBook, order_id: str) -> Order | None:
    former = book.trail.index().formers.get(order_id)
    return book.holdings.get(order_id) or (None if former is None else former.bounds.origin)


def _heeds(book: KnownBook, taker: Order, other: Order | None) -> bool:
    """Whether meeting the other order could change its fate with no trade between them."""
    if not book.consults_book(taker):
        return False
    is_plain = not (taker.is_post_only() or taker.is_fok() or taker.is_market())
    return not is_plain or other is None or other.account == taker.account
