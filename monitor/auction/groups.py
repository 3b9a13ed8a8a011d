"""Orders by what a mass cancel can select, so that it costs time only for those that it removes."""

from monitor.auction.messages import EXPIRE, MASS_CANCEL, Instruction
from monitor.auction.order import Order


class _SideGroups:
    def __init__(self) -> None:
        self.all: dict[str, Order] = {}
        self.by_account: dict[str, dict[str, Order]] = {}


class Groups:
    def __init__(self) -> None:
        self._bids = _SideGroups()
        self._asks = _SideGroups()
        self._day: dict[str, Order] = {}

    def add(self, order: Order) -> None:
        side = self._bids if order.is_bid else self._asks
        side.all[order.id] = order
        if order.account:
            side.by_account.setdefault(order.account, {})[order.id] = order
        if _is_for_the_day(order):
            self._day[order.id] = order

    def remove(self, order: Order) -> None:
        side = self._bids if order.is_bid else self._asks
        del side.all[order.id]
        if order.account:
            members = side.by_account[order.account]
            del members[order.id]
            if not members:
                del side.by_account[order.account]
        if _is_for_the_day(order):
            del self._day[order.id]

    def of_account(self, account: str, is_bid: bool) -> list[Order]:
        """With the empty account, the whole side."""
        side = self._bids if is_bid else self._asks
        members = side.by_account.get(account) if account else side.all
        return [] if members is None else list(members.values())

    def withdrawn_by(self, instruction: Instruction) -> list[Order]:
        """For the end of the day, or a mass cancel."""
        if instruction.kind == EXPIRE:
            return list(self._day.values())
        bids = [] if instruction.detail == "sell" else self.of_account(instruction.account, True)
        asks = [] if instruction.detail == "buy" else self.of_account(instruction.account, False)
        return bids + asks


def selects(instruction: Instruction, order: Order) -> bool:
    """Whether it is the end of the day or a mass cancel, and would withdraw the order."""
    if instruction.kind != MASS_CANCEL:
        return instruction.kind == EXPIRE and not instruction.id and _is_for_the_day(order)
    is_its_side = instruction.detail != ("sell" if order.is_bid else "buy")
    return is_its_side and instruction.account in ("", order.account)


def _is_for_the_day(order: Order) -> bool:
    return order.terms is not None and order.terms.tif == "day"
