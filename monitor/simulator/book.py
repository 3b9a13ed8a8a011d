"""The simulated exchange's book: a sorted list a side, since the flow keeps it shallow."""

from bisect import bisect_left
from copy import copy
from decimal import Decimal
from functools import cache

from msgspec import Struct

from monitor.simulator.messages import Instruction

ZERO = Decimal(0)
UNLIMITED = Decimal("Infinity")
_RANKS = 10**18  # more than any two ranks differ by


class Order(Struct, gc=False):
    id: str
    is_bid: bool
    qty: Decimal
    price: Decimal  # plus or minus UNLIMITED for a market order
    terms: Instruction
    funds: Decimal | None = None
    shown: Decimal = ZERO
    traded: Decimal = ZERO
    rank: int = 0  # among the orders at its price
    place: int = 0  # price and rank in one number, the lowest first

    def accepts(self, price: Decimal) -> bool:
        return price <= self.price if self.is_bid else price >= self.price


def new_order(terms: Instruction) -> Order:
    is_bid = terms.side == "buy"
    price = terms.price
    if price is None:
        price = UNLIMITED if is_bid else -UNLIMITED
    return Order(terms.id, is_bid, terms.qty or UNLIMITED, price, terms, terms.funds)


@cache
def _level(price: Decimal) -> int:
    if price.is_infinite():
        return _RANKS**4 if price > 0 else -(_RANKS**4)
    return int(price.scaleb(9)) * _RANKS  # a tick has at most nine places


class Book:
    def __init__(self) -> None:
        self.bids: list[Order] = []  # most competitive first
        self.asks: list[Order] = []
        self._places: tuple[list[int], list[int]] = ([], [])  # of the asks, and of the bids
        self.resting: dict[str, Order] = {}
        self.stops: dict[str, Order] = {}  # oldest first

    def side(self, is_bid: bool) -> list[Order]:
        return self.bids if is_bid else self.asks

    def find(self, order_id: str) -> Order | None:
        return self.resting.get(order_id) or self.stops.get(order_id)

    def orders(self) -> list[Order]:
        return [*self.bids, *self.asks, *self.stops.values()]

    def add(self, order: Order, rank: int) -> None:
        is_bid, level = order.is_bid, _level(order.price)
        order.rank, order.place = rank, rank - level if is_bid else rank + level
        places = self._places[is_bid]
        index = bisect_left(places, order.place)
        places.insert(index, order.place)
        (self.bids if is_bid else self.asks).insert(index, order)
        self.resting[order.id] = order

    def remove(self, order_id: str) -> None:
        order = self.resting.pop(order_id, None)
        if order is None:
            self.stops.pop(order_id, None)
        else:
            places = self._places[order.is_bid]
            index = bisect_left(places, order.place)
            del places[index], (self.bids if order.is_bid else self.asks)[index]

    def rename(self, order: Order, new_id: str) -> None:
        old_id, order.id = order.id, new_id
        if old_id in self.stops:
            self.stops = {stop.id: stop for stop in self.stops.values()}
        else:
            self.resting[new_id] = self.resting.pop(old_id)

    def move(self, order: Order, rank: int) -> None:
        self.remove(order.id)
        self.add(order, rank)

    def copy(self) -> "Book":
        twin = Book()
        twin.bids = list(map(copy, self.bids))
        twin.asks = list(map(copy, self.asks))
        twin._places = (self._places[0].copy(), self._places[1].copy())
        twin.resting = {order.id: order for order in twin.bids + twin.asks}
        twin.stops = {order.id: copy(order) for order in self.stops.values()}
        return twin
