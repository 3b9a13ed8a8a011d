"""Orders, and the transactions between them."""

from typing import TYPE_CHECKING, Final

from mypy_extensions import mypyc_attr

from monitor.auction.exact import INFINITY, ONE
from monitor.auction.messages import Terms

if TYPE_CHECKING:
    from monitor.auction.ladder import Level

_LOWEST: Final[int] = -INFINITY


@mypyc_attr(acyclic=True)
class Order:
    """A bid or an ask. `qty` is what remains. A market order's `price` is infinite.

    Once compiled it is hidden from the garbage collector, so its `Side` must unlink it.
    """

    def __init__(self, order_id: str, is_bid: bool, price: int, qty: int) -> None:
        # What its neighbours read comes first, so that it lies in one line of the cache.
        self.ahead: Order | None = None
        self.behind: Order | None = None
        # Time priority: by rank, where the venue states one, and then by arrival.
        self.rank = 0
        self.arrival = 0
        self.level: Level | None = None  # while it rests: a price is slow to look up
        self.id = order_id
        self.is_bid = is_bid
        self.has_traded = False
        self.is_presumed = False  # kept by the audit: `qty` is only the most that can remain
        self.has_new_id = False  # none of the orders that have left had it
        self.price = price
        self.qty = qty
        self.shown = 0  # what remains of an iceberg's slice; zero for any other order
        self.filled = 0  # kept only where an amend gives the total quantity
        self.account = ""
        self.terms: Terms | None = None
        self.seq = 0  # the instruction that gave it its place

    def is_older_than(self, other: "Order") -> bool:
        if self.rank != other.rank:
            return self.rank < other.rank
        return self.arrival < other.arrival

    def accepts(self, price: int) -> bool:
        """Whether `price` is within its limit: whether it is tradable with an order there."""
        return price <= self.price if self.is_bid else price >= self.price

    def is_market(self) -> bool:
        return self.price == INFINITY or self.price == _LOWEST

    def may_rest(self) -> bool:
        return not (self.is_market() or self.is_immediate())

    def is_immediate(self) -> bool:
        return self.terms is not None and self.terms.tif in ("ioc", "fok")

    def displayed(self) -> int:
        return self.shown or self.qty

    def is_post_only(self) -> bool:
        return self.terms is not None and self.terms.post_only

    def is_fok(self) -> bool:
        return self.terms is not None and self.terms.tif == "fok"

    def is_by_funds(self) -> bool:
        return self.terms is not None and self.terms.funds > 0

    def is_within_budget(self, cost: int) -> bool:
        """A FOK's `funds` are the most that a bid pays in all, or the least that an ask gets."""
        funds = 0 if self.terms is None else self.terms.funds * ONE
        return not funds or (cost <= funds if self.is_bid else cost >= funds)

    def is_stop(self) -> bool:
        """Whether it was placed as a stop. It may have been triggered since."""
        return self.terms is not None and self.terms.stop_price is not None

    def copy(self) -> "Order":
        twin = Order(self.id, self.is_bid, self.price, self.qty)
        twin.shown, twin.filled = self.shown, self.filled
        twin.has_traded, twin.is_presumed = self.has_traded, self.is_presumed
        twin.account, twin.terms = self.account, self.terms
        twin.seq, twin.rank, twin.arrival = self.seq, self.rank, self.arrival
        return twin


def no_limit(is_bid: bool) -> int:
    return INFINITY if is_bid else _LOWEST


def competitiveness(order: Order) -> tuple[int, int, int]:
    """A sort key that puts one side's most competitive order first."""
    return (-order.price if order.is_bid else order.price, order.rank, order.arrival)


@mypyc_attr(acyclic=True)
class Fill:
    """One transaction of a correct exchange."""

    def __init__(self, taker: Order, maker: Order, qty: int, price: int) -> None:
        self.taker = taker
        self.maker = maker
        self.bid_id = taker.id if taker.is_bid else maker.id
        self.ask_id = maker.id if taker.is_bid else taker.id
        self.qty = qty
        self.price = price
        self._taker_limit = taker.price

    def accepts(self, price: int, rule: str) -> bool:
        """Whether a venue with this `trade_price` rule may print `price` for it."""
        if price == self.price or rule == "unchecked":
            return True
        limits = (self.price, self._taker_limit)
        return rule == "within_limits" and min(limits) <= price <= max(limits)
