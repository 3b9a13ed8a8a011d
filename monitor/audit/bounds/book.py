"""One symbol's known book."""

from typing import Final

from monitor.auction.engine import Engine
from monitor.auction.exact import INFINITY
from monitor.auction.messages import ABSENT, Instruction
from monitor.auction.order import Order
from monitor.auction.rules import Rules
from monitor.audit.bounds.order import Bounds, bounds_of, unbounded
from monitor.audit.bounds.published import Published
from monitor.audit.bounds.trail import Trail
from monitor.audit.bounds.uncertain import Uncertain

# So many orders with no id used twice show that a venue does not reuse its ids.
FRESH_IDS: Final = 64


class KnownBook:
    def __init__(self, rules: Rules, remember: int) -> None:
        self.engine = Engine(rules, remember)
        self.holdings = self.engine.holdings
        self.price_rule: str = rules.trade_price
        self.remember = remember
        self.uncertain = Uncertain()
        self.trail = Trail()
        # What an order would be on a less likely reading of its outcomes, such as that they were
        # a namesake's. The shadow goes on with the likelier one until a trade contradicts it.
        self.otherwise: dict[str, Bounds] = {}
        # By id, what named an order before its placement: a cancel, or an unreadable instruction.
        self.early_cancels: dict[str, Instruction] = {}

        self.is_partial = False
        self.has_gone_wrong = False  # so the exchange may have left uncertain orders crossed
        self.best_unseen_bid = -INFINITY
        self.best_unseen_ask = INFINITY
        # Whole ranges of orders are made presumed by their arrival: all of them, those with any
        # account, or those of one.
        self.has_silent_rejects = rules.silent_rejects  # only a trade shows that an order is there
        self.has_presumed = rules.silent_rejects
        self.presumed_through = 0
        self.accounts_presumed_through = 0
        self.account_presumed_through: dict[str, int] = {}

        # An order placed in a partial book may share its id with an unseen one, its *namesake*.
        self.placements = 0  # since the book became partial
        self.reuses_ids = False
        self.may_repeat = 0  # for so many orders more, an id's first use may have gone unseen

        self.published = Published()
        self.knows_phase = True
        self.agreements = 0  # verified steps since it became unknown
        self.first_agreement_ts = ABSENT

    def is_firm(self, order: Order) -> bool:
        """For an order that the shadow holds."""
        if order.is_presumed or order.arrival <= self.presumed_through:
            return False
        if self.has_silent_rejects and not order.has_traded:
            return False
        if not order.account:
            return True
        through = self.account_presumed_through.get(order.account, 0)
        return order.arrival > max(through, self.accounts_presumed_through)

    def has_surely_traded(self, order: Order) -> bool:
        """Trades that are adrift may have been those of an earlier order with its id."""
        return order.has_traded and order.id not in self.trail.adrift

    def end_presuming(self) -> None:
        """Call when the shadow holds no order from before."""
        self.has_presumed = self.has_silent_rejects

    def has_seen(self, order_id: str) -> bool:
        return (
            self.holdings.get(order_id) is not None
            or order_id in self.uncertain.orders
            or self.engine.departed.has(order_id)
        )

    def is_reuse(self, order_id: str) -> bool:
        """For an order about to be placed. A venue may release a stop by placing it again."""
        bounds = self.bounds(order_id)
        is_release = self.engine.rules.stops == "venue" and bounds is not None and bounds.may_wait
        return self.has_seen(order_id) and not is_release

    def is_unseen(self, order_id: str) -> bool:
        return self.is_partial and bool(order_id) and not self.has_seen(order_id)

    def is_uncertain(self, order_id: str) -> bool:
        """Or unseen."""
        return order_id in self.uncertain.orders or self.is_unseen(order_id)

    def bounds(self, order_id: str) -> Bounds | None:
        """None for an order that is surely not there."""
        order = self.holdings.get(order_id)
        if order is not None:
            return bounds_of(order, order_id in self.holdings.stops)
        if self.is_unseen(order_id):
            return self.unseen()
        return self.uncertain.orders.get(order_id)

    def unseen(self) -> Bounds:
        """Those of an order that has never been seen."""
        return unbounded(self.engine.rules.stops != "none")

    def reaches_doubt(self, is_bid: bool, limit: int) -> bool:
        """Whether such an order may be tradable with an uncertain or unseen one."""
        if (self.is_partial or self.otherwise) and self._reaches_unlisted(is_bid, limit):
            return True
        return bool(self.uncertain.orders) and self.uncertain.where.reaches(is_bid, limit)

    def may_be_prevented_unseen(self, taker: Order) -> bool:
        """Whether its self-trade prevention may shrink it at an order that the shadow lacks."""
        if self.engine.matcher.stp_of(taker) in ("", "cancel_maker"):
            return False
        is_near = self._reaches_unlisted(taker.is_bid, taker.price)
        return is_near or self.uncertain.where.reaches_own(taker)

    def has_doubts(self) -> bool:
        return self.is_partial or self.has_presumed or bool(self.uncertain.orders or self.otherwise)

    def may_rest_crossed(self, bid_id: str, ask_id: str) -> bool:
        orders = self.uncertain.orders
        return self.has_gone_wrong and bid_id in orders and ask_id in orders

    def hangs_on_phase(self) -> bool:
        """Whether what rests depends on a phase that is not known, though nothing has traded."""
        rules = self.engine.rules
        return not self.knows_phase and (
            rules.halted_orders == "drop" or rules.post_only == "reprice"
        )

    def has_hidden_stops(self) -> bool:
        """Whether any trade may let in a stop that the shadow does not hold."""
        if not self.engine.shadows_stops:
            return False
        if self.is_partial or self.uncertain.waiting > 0:
            return True
        return bool(self.otherwise) and any(each.may_wait for each in self.otherwise.values())

    def may_have_namesakes(self) -> bool:
        is_too_soon_to_tell = self.placements < FRESH_IDS and not self.has_unique_ids()
        return self.trail.had_unseen and (self.reuses_ids or is_too_soon_to_tell)

    def has_unique_ids(self) -> bool:
        """The rules say that no id is placed twice, and none has been seen to be."""
        return self.engine.rules.unique_ids and not self.reuses_ids

    def ids_are_fresh(self) -> bool:
        """Whether nothing suggests that an id can mean two orders, or be taken with no sign."""
        return not (self.reuses_ids or self.may_repeat or self.has_silent_rejects)

    def consults_book(self, order: Order) -> bool:
        """Whether its terms make its fate hang on orders that it does not trade with."""
        if self.engine.matcher.stp_of(order) or self.engine.matcher.is_limited(order):
            return True
        terms = order.terms
        return terms is not None and (terms.post_only or terms.tif == "fok" or terms.funds > 0)

    def may_be_repriced(self, order: Order | None) -> bool:
        """Whether the book may choose its price for being post-only. None: an unknown order."""
        return self.engine.rules.post_only == "reprice" and (order is None or order.is_post_only())

    def removes_own(self, order: Order | None) -> bool:
        """Whether, as a taker, it can shrink its account's orders. None: an unknown order."""
        return order is None or self.engine.matcher.stp_of(order) not in ("", "cancel_taker")

    def _reaches_unlisted(self, is_bid: bool, limit: int) -> bool:
        """An unseen order, or one as it would be otherwise."""
        if self.is_partial:
            return limit >= self.best_unseen_ask if is_bid else limit <= self.best_unseen_bid
        return any(each.accepts(not is_bid, limit) for each in self.otherwise.values())
