"""The resident orders. Every change costs O(log n) or less, and nothing is scanned."""

from collections.abc import Iterator
from typing import Final

from monitor.auction.ladder import Ladder, Level, neighbour
from monitor.auction.order import Order
from monitor.auction.tables import table_of_ids
from monitor.auction.watermark import Watermark

_SHORT_WALK: Final = 16


class Side:
    """The bids or the asks, in price-time priority."""

    def __init__(self, is_bid: bool) -> None:
        self.is_bid = is_bid
        self.ladder = Ladder()
        self.best: Level | None = None
        self.count = 0
        self._sums_levels = False  # on from the first FOK, so that other flows do not pay
        self._sums_displayed = False  # and likewise from the first depth
        self.touched: dict[int, int] | None = (
            None  # if set, takes each level's size before a change
        )

    def __del__(self) -> None:
        for level in self.ladder.levels.values():
            order = level.first
            while order is not None:
                behind = order.behind
                order.ahead = order.behind = order.level = None
                order = behind

    def top(self) -> Order | None:
        return None if self.best is None else self.best.first

    def reaches(self, limit: int) -> bool:
        """Whether an opposite order with this limit is tradable with the best order."""
        best = self.best
        if best is None:
            return False
        return best.price >= limit if self.is_bid else best.price <= limit

    def after(self, order: Order) -> Order | None:
        """The next less competitive order."""
        if order.behind is not None:
            return order.behind
        level = neighbour(_level_of(order), not self.is_bid)
        return None if level is None else level.first

    def orders(self) -> Iterator[Order]:
        order = self.top()
        while order is not None:
            yield order
            order = self.after(order)

    def copies(self) -> list[Order]:
        """Of all its orders, the most competitive first."""
        twins: list[Order] = []
        order = self.top()
        while order is not None:
            twins.append(order.copy())
            order = self.after(order)
        return twins

    def within(self, limit: int) -> list[Order]:
        """The orders tradable with an opposite order with this limit."""
        found: list[Order] = []
        order = self.top()
        while order is not None and order.accepts(limit):
            found.append(order)
            order = self.after(order)
        return found

    def qty_within(self, limit: int) -> int:
        if not self._sums_levels:
            self._sums_levels = True
            for order in self.orders():
                self._count_qty(order, order.qty)
        return self.ladder.qty_within(limit, self.is_bid)

    def displayed_at(self, price: int) -> int:
        self.sum_displayed()
        level = self.ladder.levels.get(price)
        return 0 if level is None else level.displayed

    def sum_displayed(self) -> None:
        """Keep each level's `displayed` up to date from now on."""
        if not self._sums_displayed:
            self._sums_displayed = True
            for order in self.orders():
                _level_of(order).displayed += order.displayed()

    def below(self, level: Level) -> Level | None:
        """The next less competitive level."""
        return neighbour(level, not self.is_bid)

    def add(self, order: Order) -> None:
        level = self.ladder.levels.get(order.price)
        if level is None:
            level = self.ladder.insert(order.price)
            if not self.reaches(order.price):
                self.best = level
        order.price = level.price  # one integer object for the whole level
        order.level = level
        ahead = _place(level, order)
        behind = level.first if ahead is None else ahead.behind
        _link(level, ahead, order)
        _link(level, order, behind)
        self.count += 1
        if self._sums_levels:
            self._count_qty(order, order.qty)
        if self._sums_displayed:
            self._count_displayed(level, order.displayed())

    def remove(self, order: Order) -> None:
        if self._sums_levels:
            self._count_qty(order, -order.qty)
        level = _level_of(order)
        if self._sums_displayed:
            self._count_displayed(level, -order.displayed())
        _link(level, order.ahead, order.behind)
        order.ahead = order.behind = order.level = None
        self.count -= 1
        if level.index is not None:
            level.index.remove(level.index.levels[_age(order)])
        if level.first is None:
            if level is self.best:
                self.best = neighbour(level, not self.is_bid)
            self.ladder.remove(level)

    def resize(self, order: Order, qty: int, shown: int) -> None:
        """Change what remains of an order without moving it."""
        if self._sums_levels:
            self._count_qty(order, qty - order.qty)
        if self._sums_displayed:
            level = _level_of(order)
            self._count_displayed(level, (shown or qty) - order.displayed())
        order.qty, order.shown = qty, shown

    def _count_displayed(self, level: Level, change: int) -> None:
        if self.touched is not None:
            self.touched.setdefault(level.price, level.displayed)
        level.displayed += change

    def _count_qty(self, order: Order, change: int) -> None:
        level = _level_of(order)
        level.qty += change
        level.invalidate()


def _level_of(order: Order) -> Level:
    level = order.level
    assert level is not None
    return level


def _link(level: Level, ahead: Order | None, behind: Order | None) -> None:
    if ahead is None:
        level.first = behind
    else:
        ahead.behind = behind
    if behind is None:
        level.last = ahead
    else:
        behind.ahead = ahead


def _place(level: Level, order: Order) -> Order | None:
    """The order that `order` goes behind: the last, unless its time priority is older."""
    index = level.index
    if index is None:
        ahead = level.last
        if ahead is None or ahead.is_older_than(order):
            return ahead
        if level.first is not None and order.is_older_than(level.first):
            return None
        for _ in range(_SHORT_WALK):
            ahead = ahead.ahead
            if ahead is None or ahead.is_older_than(order):
                return ahead
        index = level.index = Ladder()
        member = level.first
        while member is not None:
            index.insert(_age(member)).first = member
            member = member.behind
    entry = index.insert(_age(order))
    entry.first = order
    older = neighbour(entry, False)
    return None if older is None else older.first


def _age(order: Order) -> int:
    return (order.rank << 64) + order.arrival


class Book:
    def __init__(self) -> None:
        self.orders: dict[str, Order] = table_of_ids()
        self.watermark = Watermark()  # of all that have ever rested
        self.bids = Side(True)
        self.asks = Side(False)

    def side(self, is_bid: bool) -> Side:
        return self.bids if is_bid else self.asks

    def add(self, order: Order) -> None:
        self.orders[order.id] = order
        self.watermark.note(order.id)
        self.side(order.is_bid).add(order)

    def remove(self, order: Order) -> None:
        del self.orders[order.id]
        self.side(order.is_bid).remove(order)

    def is_matchable(self) -> bool:
        return self.bids.best is not None and self.asks.reaches(self.bids.best.price)
