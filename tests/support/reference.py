"""The paper's algorithm on plain lists, extended to docs/order-types.md. Slow, and easy to check.

Orders are immutable and sorted afresh at every turn; numbers are fractions. It takes native
messages as dicts, and shares nothing with the shadow engine or the simulator's.
"""

from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count
from math import inf


@dataclass(frozen=True)
class Order:
    id: str
    is_bid: bool
    qty: Fraction | float
    price: Fraction | float  # infinite for a market order, as in the paper
    time: int = 0
    tif: str = "gtc"
    post_only: bool = False
    display: Fraction | float = inf
    shown: Fraction | float = inf
    stop: Fraction | None = None
    account: str = ""
    stp: str = ""
    funds: Fraction | float = inf
    traded: Fraction | int = 0


def number(message, field, default=None):
    return Fraction(message[field]) if field in message else default


def tradable(one, other):
    bid, ask = (one, other) if one.is_bid else (other, one)
    return bid.price >= ask.price


def without(orders, order_id):
    return [order for order in orders if order.id != order_id]


class Reference:
    """`apply` returns the step's trades in order, each as (bid id, ask id, qty, price)."""

    def __init__(self, rules):
        self.rules = rules
        self.residents = []
        self.stops = []  # oldest first
        self.phase = "continuous"
        self.used_ids = set()
        self.clock = count(1)

    def side(self, is_bid, orders=None):
        """Most competitive first."""

        def competitiveness(order):
            age = int(order.id) if self.rules.ties == "lower_id" else order.time
            return (-order.price if is_bid else order.price, age)

        orders = self.residents if orders is None else orders
        return sorted((order for order in orders if order.is_bid == is_bid), key=competitiveness)

    def find(self, order_id):
        return next((order for order in self.residents + self.stops if order.id == order_id), None)

    def copy(self):
        """The two share a clock, which only has to go forward."""
        twin = copy(self)
        twin.residents, twin.stops = list(self.residents), list(self.stops)
        twin.used_ids = set(self.used_ids)
        return twin

    def is_taken(self, order):
        """Whether a correct exchange must refuse it for its id."""
        held = self.find(order["id"])
        is_released = held in self.stops and self.rules.stops == "venue"
        return held is not None and self.rules.repeated_ids == "allow" and not is_released

    def apply(self, message, auction_price=None):
        """Any valid price may end an auction, so the caller names the one to check and use."""
        kind = message["type"]
        if kind == "phase":
            trades = self.change_phase(message["phase"], auction_price)
        else:
            trades = getattr(self, kind)(message) or []
        if self.rules.stops != "shadow" or self.phase != "continuous":
            return trades
        # A stop that waits now has waited for all of this step's trades.
        while stop := next((stop for stop in self.stops if self.reached(stop, trades)), None):
            self.stops.remove(stop)
            trades += self.enter(stop)
        return trades

    def reached(self, stop, trades):
        return any(p >= stop.stop if stop.is_bid else p <= stop.stop for *_, p in trades)

    def order(self, message):
        is_bid = message["side"] == "buy"
        order = Order(
            message["id"],
            is_bid,
            number(message, "qty", inf),
            number(message, "price", inf if is_bid else -inf),
            tif=message.get("tif", "gtc"),
            post_only=message.get("post_only", False),
            display=number(message, "display_qty", inf),
            stop=number(message, "stop_price"),
            account=message.get("account", ""),
            stp=message.get("stp", self.rules.stp),
            funds=number(message, "funds", inf),
        )
        waiting = any(stop.id == order.id for stop in self.stops)
        released = self.rules.stops == "venue" and waiting and order.stop is None
        repeated = self.rules.repeated_ids == "drop" and order.id in self.used_ids
        self.used_ids.add(order.id)
        if repeated and not released:
            return []
        if self.phase == "halted" and self.rules.halted_orders == "drop":
            return []
        self.stops = without(self.stops, order.id)
        if order.stop is not None:
            self.stops.append(order)
            return []
        return self.enter(order)

    def remove(self, doomed):
        self.residents = [order for order in self.residents if not doomed(order)]
        self.stops = [order for order in self.stops if not doomed(order)]

    def cancel(self, message):
        self.used_ids.add(message["id"])
        self.remove(lambda order: order.id == message["id"])

    def expire(self, message):
        if "id" in message:
            self.cancel(message)
        else:
            self.remove(lambda order: order.tif == "day")

    def mass_cancel(self, message):
        self.remove(
            lambda order: (
                message.get("account", order.account) == order.account
                and message.get("side") in (None, "buy" if order.is_bid else "sell")
            )
        )

    def trigger(self, message):
        stop = self.find(message["id"])
        if stop not in self.stops:
            return []
        self.stops.remove(stop)
        return self.enter(stop)

    def swap(self, old, new):
        home = self.stops if old in self.stops else self.residents
        home[home.index(old)] = new
        return new

    def reset(self, message):
        self.__init__(self.rules)

    def reduce(self, message):
        if old := self.find(message["id"]):
            qty = old.qty - number(message, "qty")
            self.swap(old, replace(old, qty=qty, shown=min(old.shown, qty)))
            self.remove(lambda order: order.qty <= 0)

    def takes_a_limit(self, order):
        is_plain = order.funds == inf and not order.post_only
        return self.rules.market_orders == "to_limit" and abs(order.price) == inf and is_plain

    def amend(self, message):
        old = self.find(message["id"])
        if old is None:
            return []
        if "new_id" in message:
            self.used_ids.add(message["new_id"])
            old = self.swap(old, replace(old, id=message["new_id"]))
        already = old.traded if self.rules.amend_qty == "total" else 0
        qty = number(message, "qty", old.qty + already) - already
        new = replace(old, qty=qty, price=number(message, "price", old.price))
        rule = self.rules.amend_keeps_priority
        keeps = rule == "on_decrease" or (rule == "without_price" and "price" not in message)
        if keeps and new.price == old.price and 0 < qty <= old.qty:
            self.swap(old, replace(new, shown=min(old.shown, qty)))
            return []
        waiting = old in self.stops
        self.remove(lambda order: order.id == old.id)
        if qty > 0 and waiting:
            self.stops.append(new)
        return self.enter(new) if qty > 0 and not waiting else []

    def enter(self, order):
        trades = []
        opposite = self.side(not order.is_bid)
        if self.phase == "continuous" and order.post_only:
            if opposite and tradable(order, opposite[0]):
                if self.rules.post_only == "drop" or abs(order.price) == inf:
                    return []
                tick = Fraction(self.rules.tick)
                order = replace(order, price=opposite[0].price + (-tick if order.is_bid else tick))
        elif self.phase == "continuous":
            if opposite and self.takes_a_limit(order):
                order = replace(order, price=opposite[0].price)
            residents, remainder, trades = self.match(self.residents, order)
            if order.tif == "fok" and sum(qty for _, _, qty, _ in trades) < order.qty:
                return []
            surplus = order.funds - sum(qty * price for _, _, qty, price in trades)
            has_budget = order.tif == "fok" and order.funds != inf
            if has_budget and (surplus < 0 if order.is_bid else surplus > 0):
                return []
            self.residents, order = residents, remainder
        if (abs(order.price) != inf or self.phase == "auction") and order.tif not in ("ioc", "fok"):
            self.residents = self.residents + self.at_the_back(order)
        return trades

    def at_the_back(self, order):
        fresh = replace(order, shown=min(order.display, order.qty), time=next(self.clock))
        return [fresh] if order.qty > 0 else []

    def after_trading(self, order, qty):
        """What is left of a resident, as a list of one or none."""
        left = replace(order, qty=order.qty - qty, shown=order.shown - qty)
        left = replace(left, traded=order.traded + qty)
        return [left] if left.shown > 0 else self.at_the_back(left)

    def match(self, residents, taker):
        """The paper's Match_Ask and Match_Bid: (residents, the taker's remainder, trades)."""
        opposite = self.side(not taker.is_bid, residents)
        if not opposite or not tradable(taker, opposite[0]):
            return residents, taker, []
        maker = opposite[0]
        others = without(residents, maker.id)
        wanted = taker.qty
        if taker.funds != inf and taker.tif != "fok":
            lot = Fraction(self.rules.lot or 1)
            wanted = min(wanted, taker.funds / maker.price // lot * lot)
        if wanted == 0:
            return residents, taker, []
        stp = taker.stp if taker.account and taker.account == maker.account else "none"
        if stp in ("cancel_taker", "cancel_both"):
            return residents if stp == "cancel_taker" else others, replace(taker, qty=0), []
        if stp == "cancel_maker":
            return self.match(others, taker)
        qty = min(wanted, maker.qty if stp == "decrement" else maker.shown)
        taker = replace(taker, qty=taker.qty - qty, funds=taker.funds - qty * maker.price)
        if stp == "decrement":
            left = replace(maker, qty=maker.qty - qty, shown=min(maker.shown, maker.qty - qty))
            return self.match(others + ([left] if left.qty else []), taker)
        taker = replace(taker, traded=taker.traded + qty)
        residents, taker, trades = self.match(others + self.after_trading(maker, qty), taker)
        ids = (taker.id, maker.id) if taker.is_bid else (maker.id, taker.id)
        return residents, taker, [(*ids, qty, maker.price), *trades]

    def volume_at(self, price):
        return min(
            sum(bid.qty for bid in self.side(True) if bid.price >= price),
            sum(ask.qty for ask in self.side(False) if ask.price <= price),
        )

    def change_phase(self, phase, price):
        trades = self.uncross(phase, price)
        for order in self.residents if phase != "auction" and trades else []:
            if self.takes_a_limit(order):
                self.swap(order, replace(order, price=price))
        if phase != "auction":
            self.residents = [order for order in self.residents if abs(order.price) != inf]
        return trades

    def uncross(self, phase, price):
        leaves_auction = self.phase == "auction" and phase != "auction"
        resumes = (self.phase, phase) == ("halted", "continuous")
        self.phase = phase
        limits = [order.price for order in self.residents if abs(order.price) != inf]
        volume = max(map(self.volume_at, limits), default=0)
        if not (volume and (leaves_auction or resumes)):
            return []
        assert price is not None, f"an uncross must trade {volume}"
        assert self.volume_at(price) == volume, f"{price} does not allow the most volume"
        bids, asks = (self.allot(is_bid, volume) for is_bid in (True, False))
        trades = []
        while bids:
            qty = min(bids[0][1], asks[0][1])
            trades.append((bids[0][0], asks[0][0], qty, price))
            for shares in (bids, asks):
                order_id, share = shares.pop(0)
                shares[:0] = [(order_id, share - qty)] if share > qty else []
        return trades

    def allot(self, is_bid, volume):
        """Fill one side in order of priority. Return each order's share."""
        shares = []
        for order in self.side(is_bid):
            if qty := min(order.qty, volume):
                volume -= qty
                shares.append((order.id, qty))
                self.residents = without(self.residents, order.id) + self.after_trading(order, qty)
        return shares
