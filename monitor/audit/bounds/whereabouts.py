"""Where the uncertain orders may rest, so that a taker can tell whether it may have met one."""

from heapq import heapify, heappop, heappush
from typing import Final

from monitor.auction.exact import INFINITY
from monitor.auction.order import Order
from monitor.audit.bounds.order import Bounds

ANY_ACCOUNT: Final = ""
_SLACK: Final = 64
_FEW: Final = 32  # are looked at one by one


class Frontier:
    """One side's limits, the most competitive on top. Outdated entries leave when they surface."""

    def __init__(self, is_bid: bool, orders: dict[str, Bounds]) -> None:
        self.sign = -1 if is_bid else 1
        self._orders = orders
        self._heap: list[tuple[int, int, str, Bounds]] = []
        self._pushes = 0

    def add(self, order_id: str, bounds: Bounds, limit: int) -> None:
        if len(self._heap) > 2 * len(self._orders) + _SLACK:
            self._heap = [entry for entry in self._heap if self._orders.get(entry[2]) is entry[3]]
            heapify(self._heap)
        self._pushes += 1
        heappush(self._heap, (self.sign * limit, self._pushes, order_id, bounds))

    def reaches(self, limit: int) -> bool:
        heap = self._heap
        while heap and self._orders.get(heap[0][2]) is not heap[0][3]:
            heappop(heap)
        return bool(heap) and heap[0][0] <= self.sign * limit

    def pop_within(self, limit: int) -> list[str]:
        found: dict[str, None] = {}
        while self.reaches(limit):
            found[heappop(self._heap)[2]] = None
        return list(found)


class Whereabouts:
    def __init__(self, orders: dict[str, Bounds]) -> None:
        self._orders = orders
        self._priced = (Frontier(False, orders), Frontier(True, orders))
        self._unpriced = (Frontier(False, orders), Frontier(True, orders))
        self._stops = (Frontier(False, orders), Frontier(True, orders))
        # One whose price is not known is never passed, but it is no better than the trades since.
        self.best_unpriced_bid = -INFINITY
        self.best_unpriced_ask = INFINITY
        self._at: dict[tuple[bool, int], int] = {}  # the most that they can show at each price
        self._of_account: dict[str, set[str]] = {}  # all but the passed; the nameless are any's

    def reaches(self, is_bid: bool, limit: int) -> bool:
        """Whether an order with this side and limit may be tradable with an uncertain one."""
        asks, bids = self._priced
        return (asks if is_bid else bids).reaches(limit) or self._may_be_at(not is_bid, limit)

    def reaches_own(self, taker: Order) -> bool:
        """Whether one that the order may be tradable with may be of its account."""
        groups = [self._of_account.get(key, set()) for key in (taker.account, ANY_ACCOUNT)]
        if sum(map(len, groups)) > _FEW:
            return self.reaches(taker.is_bid, taker.price)
        found = [self._orders[key] for group in groups for key in group]
        return any(self._may_rest_within(each, not taker.is_bid, taker.price) for each in found)

    def most_at(self, is_bid: bool, price: int) -> int:
        """How much of a level they can make up."""
        return INFINITY if self._may_be_at(is_bid, price) else self._at.get((is_bid, price), 0)

    def add(self, order_id: str, bounds: Bounds, is_passed: bool) -> None:
        asks, bids = self._frontiers_for(bounds)
        self._count(bounds, bounds.most)
        if bids is self._unpriced[1]:
            self._allow_unpriced(bounds)
        if is_passed:
            return
        if (account := _account_of(bounds)) is not None:
            self._of_account.setdefault(account, set()).add(order_id)
        if bounds.bid is not None:
            bids.add(order_id, bounds, bounds.bid)
        if bounds.ask is not None:
            asks.add(order_id, bounds, bounds.ask)

    def remove(self, order_id: str, bounds: Bounds) -> None:
        self._count(bounds, -bounds.most)
        self._unlist(order_id, bounds)

    def pass_to(self, maker_is_bid: bool, price: int) -> list[str]:
        """For a trade at this price. Gives those that would have traded first."""
        asks, bids = self._priced
        side = bids if maker_is_bid else asks
        passed = side.pop_within(price - side.sign)
        for order_id in passed:
            self._unlist(order_id, self._orders[order_id])
        if maker_is_bid:
            self.best_unpriced_bid = min(self.best_unpriced_bid, price)
        else:
            self.best_unpriced_ask = max(self.best_unpriced_ask, price)
        return passed

    def _frontiers_for(self, bounds: Bounds) -> tuple[Frontier, Frontier]:
        if bounds.may_wait:
            return self._stops
        return self._priced if bounds.rests_at_one_price() else self._unpriced

    def _allow_unpriced(self, bounds: Bounds) -> None:
        if bounds.bid is not None:
            self.best_unpriced_bid = max(self.best_unpriced_bid, bounds.bid)
        if bounds.ask is not None:
            self.best_unpriced_ask = min(self.best_unpriced_ask, bounds.ask)

    def _may_be_at(self, is_bid: bool, price: int) -> bool:
        """Whether one with no one price may rest on that side, at this price or a better one."""
        unpriced = self._unpriced[1] if is_bid else self._unpriced[0]
        if self._is_open_to_unpriced(is_bid, price) and unpriced.reaches(price):
            return True
        return (self._stops[1] if is_bid else self._stops[0]).reaches(price)

    def _count(self, bounds: Bounds, change: int) -> None:
        price = bounds.ask if bounds.bid is None else bounds.bid
        if price is not None and bounds.rests_at_one_price():
            key = (bounds.bid is not None, price)
            total = self._at.pop(key, 0) + change
            if total:
                self._at[key] = total

    def _may_rest_within(self, bounds: Bounds, is_bid: bool, price: int) -> bool:
        is_unpriced = not (bounds.may_wait or bounds.rests_at_one_price())
        is_open = not is_unpriced or self._is_open_to_unpriced(is_bid, price)
        return is_open and bounds.accepts(is_bid, price)

    def _is_open_to_unpriced(self, is_bid: bool, price: int) -> bool:
        return price <= self.best_unpriced_bid if is_bid else price >= self.best_unpriced_ask

    def _unlist(self, order_id: str, bounds: Bounds) -> None:
        account = _account_of(bounds)
        if account is not None and (group := self._of_account.get(account)) is not None:
            group.discard(order_id)
            if not group:
                del self._of_account[account]


def _account_of(bounds: Bounds) -> str | None:
    return ANY_ACCOUNT if bounds.origin is None else bounds.origin.account or None
