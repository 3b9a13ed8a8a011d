"""Taking trades off their orders where the shadow has not made them."""

from monitor.auction.exact import INFINITY
from monitor.auction.messages import ABSENT, AMEND, ORDER, Instruction, Trade
from monitor.auction.order import no_limit
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import Bounds, either
from monitor.audit.bounds.trail import Former
from monitor.audit.follow import widen


class Ambiguity:
    """The orders of trades that may have been an earlier order's with the same id.

    Made before the trades are taken off. `keep` then gives back the most that they had.
    """

    def __init__(
        self, book: KnownBook, trades: list[Trade], step: Instruction | None, own: Bounds | None
    ) -> None:
        self.book = book
        self.changed: dict[str, Bounds] = {}  # on the trail, or in this step
        self.namesakes: dict[str, Bounds] = {}
        for key in [key for trade in trades for key in (trade.bid_id, trade.ask_id)]:
            if step is not None and own is not None and key == step.id:
                is_first_use = step.kind == ORDER and book.is_unseen(key)
                self._note(key, own, not is_first_use and book.bounds(key) is not None, True)
            elif book.has_seen(key):
                is_placed = book.trail.is_cut or key in book.trail.index().placements
                self._note(key, book.bounds(key), False, is_placed)

    def _note(self, key: str, bounds: Bounds | None, is_changed: bool, is_placed: bool) -> None:
        trail = self.book.trail
        if bounds is None:
            return
        has_changed = key in trail.index().formers or key in trail.cut_forms
        has_other_self = has_changed or key in self.book.otherwise
        if is_changed or has_other_self or trail.is_at_edge:
            self.changed[key] = bounds.copy()
        elif is_placed and self.book.may_have_namesakes():
            self.namesakes[key] = bounds.copy()

    def keep(self) -> None:
        for key, bounds in self.changed.items():
            give_back(self.book, key, bounds)
        for key, bounds in self.namesakes.items():
            widen.note_otherwise(self.book, key, bounds)


def give_back(book: KnownBook, order_id: str, bounds: Bounds) -> None:
    """The order may still have this much, or may have had it to trade in a step on the trail."""
    if bounds.may_stay():
        widen.widen(book, order_id, bounds)
    else:
        book.trail.changes.append(Former(order_id, bounds, True))


def take_off(book: KnownBook, trade: Trade, is_bid: bool) -> None:
    """Take a trade off one of its orders, if that has so much."""
    order_id, engine = trade.party(is_bid), book.engine
    bounds = book.bounds(order_id)
    if bounds is None or book.is_unseen(order_id) or trade.qty > bounds.most:
        return
    if trade.may_be_copy:
        widen.doubt(book, order_id)
        return
    order = engine.book.orders.get(order_id)
    if order is not None and not order.shown:
        engine.matcher.take(order, trade.qty)
        engine.commit()
        return
    # An iceberg's place depends on when its slice ran out.
    left = bounds.copy()
    left.most -= 0 if left.most == INFINITY else trade.qty
    widen.take_out(book, order_id)
    widen.put(book, order_id, left)


def distrust(
    book: KnownBook, trade: Trade, is_bid: bool, total: int, history: list[Instruction]
) -> None:
    """Make an order of a wrong trade uncertain, wide enough that the same fault is not found again.

    The trade may or may not have happened, so it is not taken off. An order that has broken its
    bounds gets back those that it was placed with.
    """
    order_id = trade.party(is_bid)
    if book.is_unseen(order_id):
        return
    bounds = widen.take_out(book, order_id)
    if bounds is None or bounds.limit(is_bid) is None or total > bounds.most:
        bounds = either(bounds, as_placed(book, trade, is_bid, history))
    else:
        bounds = bounds.copy()
    if trade.price is not None and book.price_rule != "unchecked":
        bounds.loosen(is_bid, trade.price)
    bounds.is_priced = True
    widen.put(book, order_id, bounds)


def fits(book: KnownBook, bounds: Bounds, trade: Trade, is_bid: bool) -> bool:
    if bounds.limit(is_bid) is None or trade.qty > bounds.most:
        return False
    price = trade.price
    return price is None or book.price_rule == "unchecked" or bounds.accepts(is_bid, price)


def as_placed(book: KnownBook, trade: Trade, is_bid: bool, history: list[Instruction]) -> Bounds:
    order_id = trade.party(is_bid)
    limit = no_limit(is_bid) if trade.price is None else trade.price
    found = Bounds(limit if is_bid else None, None if is_bid else limit, 0, None)
    is_placed = False
    for step in history:
        if step.id == order_id and step.kind in (ORDER, AMEND):
            if step.kind == ORDER and step.is_bid == is_bid:
                is_placed, found.origin = True, book.engine.new_order(step)
                found.most = max(found.most, found.origin.qty)
                found.loosen(is_bid, found.origin.price)
            elif step.kind == AMEND:
                found.most = max(found.most, 0 if step.qty == ABSENT else step.qty)
                found.loosen(is_bid, limit if step.price is None else step.price)
    if not is_placed:
        found.most = INFINITY
    return found
