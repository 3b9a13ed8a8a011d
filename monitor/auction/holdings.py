"""Every live order of one symbol, with the changes of the current step kept so as to undo them."""

from typing import Final

from mypy_extensions import mypyc_attr

from monitor.auction.book import Book
from monitor.auction.groups import Groups
from monitor.auction.messages import Instruction
from monitor.auction.order import Order

_GONE: Final = 0
_RESIDENT: Final = 1
_WAITING: Final = 2


@mypyc_attr(acyclic=True)
class Change:
    """How an order stood just before a step touched it."""

    def __init__(self, order: Order, place: int) -> None:
        self.order = order
        self.place = place
        self._price, self._qty = order.price, order.qty
        self._shown, self._filled = order.shown, order.filled
        self._seq, self._arrival = order.seq, order.arrival
        self._has_traded = order.has_traded

    @property
    def before(self) -> Order:
        return self.restore(self.order.copy())

    def restore(self, order: Order) -> Order:
        order.price, order.qty = self._price, self._qty
        order.shown, order.filled = self._shown, self._filled
        order.seq, order.arrival = self._seq, self._arrival
        order.has_traded = self._has_traded
        return order


class Holdings:
    def __init__(self) -> None:
        self.book = Book()
        self.stops: dict[str, Order] = {}
        self.stops_with_accounts: dict[str, Order] = {}
        # A stand-in for each waiting stop, at its stop price and on the opposite side:
        # that puts the stop that a moving price meets first on top.
        self._alarms = Book()
        self._groups: Groups | None = None  # from the first time asked
        self.changes: list[Change] = []

    def get(self, order_id: str) -> Order | None:
        book = self.book
        order = None if book.watermark.is_below(order_id) else book.orders.get(order_id)
        if order is None and self.stops:
            return self.stops.get(order_id)
        return order

    def all(self) -> list[Order]:
        return [*self.book.orders.values(), *self.stops.values()]

    def of_account(self, account: str, is_bid: bool) -> list[Order]:
        return self._grouped().of_account(account, is_bid)

    def withdrawn_by(self, instruction: Instruction) -> list[Order]:
        """The orders that a cancel, an expiry or a mass cancel removes."""
        if not instruction.id:
            return self._grouped().withdrawn_by(instruction)
        order = self.get(instruction.id)
        return [] if order is None else [order]

    def stops_reached(self, low: int, high: int) -> list[Order]:
        """The waiting stops that trades at prices from `low` to `high` trigger."""
        alarms = self._alarms.asks.within(high) + self._alarms.bids.within(low)
        return [self.stops[alarm.id] for alarm in alarms]

    def rest(self, order: Order) -> None:
        self.book.add(order)
        self._enrol(order)

    def park(self, order: Order) -> None:
        terms = order.terms
        assert terms is not None and terms.stop_price is not None
        alarm = Order(order.id, not order.is_bid, terms.stop_price, 0)
        alarm.arrival = order.arrival
        self._alarms.add(alarm)
        self.stops[order.id] = order
        if order.account:
            self.stops_with_accounts[order.id] = order
        self._enrol(order)

    def rename(self, order: Order, new_id: str) -> None:
        """It keeps its place."""
        is_waiting = order.id in self.stops
        self.remove(order)
        order.id, order.has_new_id = new_id, False
        if is_waiting:
            self.park(order)
        else:
            self.rest(order)

    def remove(self, order: Order) -> None:
        if self.stops and order.id in self.stops:
            del self.stops[order.id]
            self.stops_with_accounts.pop(order.id, None)
            self._alarms.remove(self._alarms.orders[order.id])
        else:
            self.book.remove(order)
        if self._groups is not None:
            self._groups.remove(order)

    def touch(self, order: Order) -> None:
        """Call before changing or moving an order in a step that may be undone."""
        self.changes.append(Change(order, self._place_of(order)))

    def touch_resident(self, order: Order) -> None:
        self.changes.append(Change(order, _RESIDENT))

    def undo(self) -> None:
        while self.changes:
            change = self.changes.pop()
            order = change.order
            if self._place_of(order) != _GONE:
                self.remove(order)
            change.restore(order)
            if change.place == _RESIDENT:
                self.rest(order)
            elif change.place == _WAITING:
                self.park(order)

    def _place_of(self, order: Order) -> int:
        if self.book.orders.get(order.id) is order:
            return _RESIDENT
        return _WAITING if self.stops and self.stops.get(order.id) is order else _GONE

    def _enrol(self, order: Order) -> None:
        if self._groups is not None:
            self._groups.add(order)

    def _grouped(self) -> Groups:
        groups = self._groups
        if groups is None:
            groups = self._groups = Groups()
            for order in self.all():
                groups.add(order)
        return groups
