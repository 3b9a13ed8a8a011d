"""The uncertain orders, and the instructions and trades that end their doubt."""

from monitor.auction.groups import Groups
from monitor.auction.messages import EXPIRE, Instruction
from monitor.auction.order import Order
from monitor.audit.bounds.order import Bounds
from monitor.audit.bounds.whereabouts import ANY_ACCOUNT, Frontier, Whereabouts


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
        self.where = Whereabouts(self.orders)
        self._triggers = (Frontier(False, self.orders), Frontier(True, self.orders))
        self._groups = Groups()
        # What each is grouped by. An origin may have had another id, or may yet get one.
        self._members: dict[str, Order] = {}
        self._nameless: set[str] = set()  # those whose account and terms are not known

    def put(self, order_id: str, bounds: Bounds, is_passed: bool = False) -> None:
        self.remove(order_id)
        self.orders[order_id] = bounds
        self.waiting += bounds.may_wait
        self.where.add(order_id, bounds, is_passed)
        if is_passed:
            self.passed.add(order_id)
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
        self.where.remove(order_id, bounds)
        self.passed.discard(order_id)
        self._nameless.discard(order_id)
        if (member := self._members.pop(order_id, None)) is not None:
            self._groups.remove(member)
        for key in self._keys.pop(order_id, []):
            self.preventers[key].remove(order_id)
            if not self.preventers[key]:
                del self.preventers[key]
        return bounds

    def note_preventer(self, order_id: str, account: str, victim_is_bid: bool) -> None:
        self.preventers.setdefault((account, victim_is_bid), set()).add(order_id)
        self._keys.setdefault(order_id, []).append((account, victim_is_bid))

    def threatens(self, account: str, is_bid: bool) -> bool:
        """Whether a stop that may yet enter could remove such an order as its own."""
        return (account, is_bid) in self.preventers or (ANY_ACCOUNT, is_bid) in self.preventers

    def pass_to(self, maker_is_bid: bool, price: int) -> None:
        self.passed.update(self.where.pass_to(maker_is_bid, price))

    def pop_stops_reached(self, low: int, high: int) -> list[str]:
        """Those that trades at prices from `low` to `high` surely trigger, if they still wait."""
        buys, sells = self._triggers
        return buys.pop_within(high) + sells.pop_within(low)

    def withdrawn_by(self, instruction: Instruction) -> list[str]:
        """The ids that an end of day or a mass cancel surely removes."""
        ids = [order.id for order in self._groups.withdrawn_by(instruction)]
        return [*ids, *self._nameless] if empties(instruction) else ids

    def _note_trigger(self, order_id: str, bounds: Bounds, origin: Order) -> None:
        """One whose price is not known may have other terms that are not modelled."""
        price = None if origin.terms is None else origin.terms.stop_price
        if price is not None and bounds.may_wait and bounds.is_priced and not bounds.is_shared:
            buys, sells = self._triggers
            (buys if origin.is_bid else sells).add(order_id, bounds, price)


def empties(instruction: Instruction) -> bool:
    """Whether a withdrawal with no id takes every order."""
    return instruction.kind != EXPIRE and not instruction.account and not instruction.detail
