"""Orders by what a mass cancel can select, so that it costs time only for those that it removes."""

from typing import Final

from monitor.auction.messages import EXPIRE, Instruction
from monitor.auction.order import Order

_DAY: Final = "day"


class Groups:
    def __init__(self) -> None:
        self._members: dict[str, dict[str, Order]] = {}

    def add(self, order: Order) -> None:
        for key in _keys(order):
            self._members.setdefault(key, {})[order.id] = order

    def remove(self, order: Order) -> None:
        for key in _keys(order):
            members = self._members[key]
            del members[order.id]
            if not members:
                del self._members[key]

    def of_account(self, account: str, is_bid: bool) -> list[Order]:
        """With the empty account, the whole side."""
        return self._list(_key(account, is_bid))

    def withdrawn_by(self, instruction: Instruction) -> list[Order]:
        """For the end of the day, or a mass cancel."""
        if instruction.kind == EXPIRE:
            return self._list(_DAY)
        bids = [] if instruction.detail == "sell" else self.of_account(instruction.account, True)
        asks = [] if instruction.detail == "buy" else self.of_account(instruction.account, False)
        return bids + asks

    def _list(self, key: str) -> list[Order]:
        members = self._members.get(key)
        return [] if members is None else list(members.values())


def _key(account: str, is_bid: bool) -> str:
    return ("+" if is_bid else "-") + account


def _keys(order: Order) -> list[str]:
    keys = [_key("", order.is_bid)]
    if order.account:
        keys.append(_key(order.account, order.is_bid))
    if order.terms is not None and order.terms.tif == "day":
        keys.append(_DAY)
    return keys
