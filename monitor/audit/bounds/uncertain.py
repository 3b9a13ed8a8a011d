"""The uncertain orders, and where they may rest."""

from heapq import heapify, heappop, heappush
from typing import Final

from monitor.auction.exact import INFINITY
from monitor.auction.groups import Groups
from monitor.auction.messages import EXPIRE, Instruction
from monitor.auction.order import Order
from monitor.audit.bounds.order import Bounds

ANY_ACCOUNT: Final = ""
_SLACK: Final = 64
_FEW: Final = 32  # are looked at one by one


class _Frontier:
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


class Uncertain:
    def __init__(self) -> None:
        self.orders: dict[str, Bounds] = {}
        # A trade at a worse price shows that one has gone. It keeps its bounds all the same,
        # because an exchange that has just gone wrong may have passed it over.
        self.passed: set[str] = set()
        self.waiting = 0  # how many may be stops that have yet to enter
        # Those of them that could remove orders of an account unseen, by account and side.
        self.preventers: dict[tuple[str, bool], set[str]] = {}
        self._keys: dict[str, list[tuple[str, bool]]] = {}
        self._priced = (_Frontier(False, self.orders), _Frontier(True, self.orders))
        self._unpriced = (_Frontier(False, self.orders), _Frontier(True, self.orders))
        self._stops = (_Frontier(False, self.orders), _Frontier(True, self.orders))
        # One whose price is not known is never passed, but it is no better than the trades since.
        self.best_unpriced_bid = -INFINITY
        self.best_unpriced_ask = INFINITY
        self._triggers = (_Frontier(False, self.orders), _Frontier(True, self.orders))
        self._at: dict[tuple[bool, int], int] = {}  # the most that they can show at each price
        self._groups = Groups()
        # What each is grouped by. An origin may have had another id, or may yet get one.
        self._members: dict[str, Order] = {}
        self._nameless: set[str] = set()  # those whose account and terms are not known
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
        found = [self.orders[key] for group in groups for key in group]
        return any(self._may_rest_within(each, not taker.is_bid, taker.price) for each in found)

    def put(self, order_id: str, bounds: Bounds, is_passed: bool = False) -> None:
        self.remove(order_id)
        self.orders[order_id] = bounds
        self.waiting += bounds.may_wait
        asks, bids = self._frontiers_for(bounds)
        self._count(bounds, bounds.most)
        if is_passed:
            self.passed.add(order_id)
        elif (account := _account_of(bounds)) is not None:
            self._of_account.setdefault(account, set()).add(order_id)
        if bids is self._unpriced[1]:
            self._allow_unpriced(bounds)
        if bounds.bid is not None and not is_passed:
            bids.add(order_id, bounds, bounds.bid)
        if bounds.ask is not None and not is_passed:
            asks.add(order_id, bounds, bounds.ask)
        if bounds.origin is None:
            self._nameless.add(order_id)
        else:
            member = self._members[order_id] = bounds.origin.copy()
            member.id = order_id
            self._groups.add(member)
            self._note_trigger(order_id, bounds, member)

    def remove(self, order_id: str) -> Bounds | None:
        bounds = self.orders.pop(order_id, None)
        if bounds is None:
            return None
        self.waiting -= bounds.may_wait
        self._count(bounds, -bounds.most)
        self.passed.discard(order_id)
        self._unlist(order_id, bounds)
        self._nameless.discard(order_id)
        if (member := self._members.pop(order_id, None)) is not None:
            self._groups.remove(member)
        for key in self._keys.pop(order_id, []):
            self.preventers[key].remove(order_id)
            if not self.preventers[key]:
                del self.preventers[key]
        return bounds

    def most_at(self, is_bid: bool, price: int) -> int:
        """How much of a level they can make up."""
        return INFINITY if self._may_be_at(is_bid, price) else self._at.get((is_bid, price), 0)

    def note_preventer(self, order_id: str, account: str, victim_is_bid: bool) -> None:
        self.preventers.setdefault((account, victim_is_bid), set()).add(order_id)
        self._keys.setdefault(order_id, []).append((account, victim_is_bid))

    def threatens(self, account: str, is_bid: bool) -> bool:
        """Whether a stop that may yet enter could remove such an order as its own."""
        return (account, is_bid) in self.preventers or (ANY_ACCOUNT, is_bid) in self.preventers

    def pass_to(self, maker_is_bid: bool, price: int) -> None:
        asks, bids = self._priced
        side = bids if maker_is_bid else asks
        for order_id in side.pop_within(price - side.sign):
            self.passed.add(order_id)
            self._unlist(order_id, self.orders[order_id])
        if maker_is_bid:
            self.best_unpriced_bid = min(self.best_unpriced_bid, price)
        else:
            self.best_unpriced_ask = max(self.best_unpriced_ask, price)

    def pop_stops_reached(self, low: int, high: int) -> list[str]:
        """Those that trades at prices from `low` to `high` surely trigger, if they still wait."""
        buys, sells = self._triggers
        return buys.pop_within(high) + sells.pop_within(low)

    def withdrawn_by(self, instruction: Instruction) -> list[str]:
        """The ids that an end of day or a mass cancel surely removes."""
        ids = [order.id for order in self._groups.withdrawn_by(instruction)]
        return [*ids, *self._nameless] if empties(instruction) else ids

    def _frontiers_for(self, bounds: Bounds) -> tuple[_Frontier, _Frontier]:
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

    def _note_trigger(self, order_id: str, bounds: Bounds, origin: Order) -> None:
        """One whose price is not known may have other terms that are not modelled."""
        price = None if origin.terms is None else origin.terms.stop_price
        if price is not None and bounds.may_wait and bounds.is_priced and not bounds.is_shared:
            buys, sells = self._triggers
            (buys if origin.is_bid else sells).add(order_id, bounds, price)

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


def empties(instruction: Instruction) -> bool:
    """Whether a withdrawal with no id takes every order."""
    return instruction.kind != EXPIRE and not instruction.account and not instruction.detail
