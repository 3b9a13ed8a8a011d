"""The most that an order can be."""

from mypy_extensions import mypyc_attr

from monitor.auction.exact import INFINITY
from monitor.auction.order import Order


@mypyc_attr(acyclic=True)
class Bounds:
    """`bid` and `ask` are its loosest limits on each side, or None if it is not on that side."""

    def __init__(self, bid: int | None, ask: int | None, most: int, origin: Order | None) -> None:
        self.bid = bid
        self.ask = ask
        self.most = most
        self.origin = origin  # has its account and terms, if those are known
        self.may_wait = False  # it may be a stop that has yet to enter
        self.is_priced = True  # if it rests, it rests at its limit
        self.is_shared = False  # two live orders may have its id

    def limit(self, is_bid: bool) -> int | None:
        return self.bid if is_bid else self.ask

    def sides(self) -> list[bool]:
        """Each `is_bid` that it may have."""
        return [is_bid for is_bid in (True, False) if self.limit(is_bid) is not None]

    def accepts(self, is_bid: bool, price: int) -> bool:
        limit = self.limit(is_bid)
        return limit is not None and (price <= limit if is_bid else price >= limit)

    def may_stay(self) -> bool:
        """Whether it can outlast the step in which it enters."""
        origin = self.origin
        if origin is None or self.may_wait or not self.is_priced:
            return True
        if origin.is_immediate():
            return False
        return self.bid != INFINITY and self.ask != -INFINITY

    def rests_at_one_price(self) -> bool:
        return self.is_priced and not self.may_wait and (self.bid is None or self.ask is None)

    def is_unbounded(self) -> bool:
        return self.most == INFINITY and self.bid == INFINITY and self.ask == -INFINITY

    def copy(self) -> "Bounds":
        twin = Bounds(self.bid, self.ask, self.most, self.origin)
        twin.may_wait, twin.is_priced = self.may_wait, self.is_priced
        twin.is_shared = self.is_shared
        return twin

    def renamed(self, order_id: str) -> "Bounds":
        twin = self.copy()
        if self.origin is not None:
            twin.origin = self.origin.copy()
            twin.origin.id = order_id
        return twin

    def loosen(self, is_bid: bool, price: int) -> None:
        """Let it accept `price` on that side."""
        if self.accepts(is_bid, price):
            return
        if self.limit(is_bid) is None:
            self.origin = None
        if is_bid:
            self.bid = price
        else:
            self.ask = price
        self.is_priced = False


def bounds_of(order: Order, may_wait: bool) -> Bounds:
    bid = order.price if order.is_bid else None
    ask = None if order.is_bid else order.price
    bounds = Bounds(bid, ask, order.qty, order)
    bounds.may_wait = may_wait
    # A market order that has rested is an auction's, and has no price until the uncross.
    bounds.is_priced = may_wait or not (order.arrival and order.is_market())
    return bounds


def unbounded(may_wait: bool) -> Bounds:
    bounds = Bounds(INFINITY, -INFINITY, INFINITY, None)
    bounds.may_wait, bounds.is_priced = may_wait, False
    return bounds


def any_size(is_bid: bool, may_wait: bool) -> Bounds:
    """Only its side is known."""
    bounds = unbounded(may_wait)
    bounds.bid, bounds.ask = (INFINITY, None) if is_bid else (None, -INFINITY)
    return bounds


def either(one: Bounds | None, other: Bounds) -> Bounds:
    """Bounds that hold whichever of the two the order is."""
    if one is None:
        return other.copy()
    hull = one.copy()
    for is_bid in (True, False):
        limit = other.limit(is_bid)
        if limit is not None:
            hull.loosen(is_bid, limit)
    hull.most = max(one.most, other.most)
    hull.may_wait = one.may_wait or other.may_wait
    hull.is_shared = one.is_shared or other.is_shared
    is_same_price = one.bid == other.bid and one.ask == other.ask
    hull.is_priced = one.is_priced and other.is_priced and is_same_price
    first, second = one.origin, other.origin
    if (
        first is None
        or second is None
        or first.account != second.account
        or first.terms is not second.terms
    ):
        hull.origin = None
    return hull


def both(one: Bounds | None, other: Bounds) -> Bounds:
    """Bounds on what two orders with one id can trade between them."""
    hull = either(one, other)
    if one is not None:
        hull.most = min(INFINITY, one.most + other.most)
    return hull
