"""Faults of the engine that show at once, in the step where it goes wrong."""

from monitor.simulator.book import new_order
from monitor.simulator.faults.chance import Chance, Published
from monitor.simulator.messages import Trade


def time_beats_price(chance: Chance) -> Published:
    terms = chance.taker()
    if terms is None or terms.qty is None or terms.funds or len(chance.right) != 1:
        return None
    taker, best = new_order(terms), chance.opposite()[0]
    for maker in chance.opposite():
        older = maker.rank < best.rank
        fits = taker.accepts(maker.price) and maker.shown >= taker.qty
        if older and fits and not (terms.account and terms.account == maker.terms.account):
            trade = chance.engine.trade(taker, maker, taker.qty, maker.price)
            chance.engine.settle(maker)
            chance.engine.reach(trade.price)
            return None if chance.engine.reached else [trade]
    return None


def crossing_amend_rests(chance: Chance) -> Published:
    if chance.instruction.type != "amend":
        return None
    chance.engine.phase = "auction"
    trades = chance.apply()
    chance.engine.phase = "continuous"
    return trades


def sweep_passes_limit(chance: Chance) -> Published:
    terms = chance.taker()
    if terms is None or terms.price is None or terms.tif == "fok":
        return None
    return chance.apply(price=None)


def fillable_fok_killed(chance: Chance) -> Published:
    return [] if chance.taker() and chance.instruction.tif == "fok" else None


def fok_partly_fills(chance: Chance) -> Published:
    if chance.right or chance.taker() is None or chance.instruction.tif != "fok":
        return None
    return chance.apply(tif="ioc")


def fok_counts_own_orders(chance: Chance) -> Published:
    taker = new_order(chance.instruction)
    within = [order for order in chance.opposite() if taker.accepts(order.price)]
    enough = sum(order.qty for order in within) >= taker.qty
    return fok_partly_fills(chance) if enough else None


def post_only_takes(chance: Chance) -> Published:
    if chance.taker() is None or not chance.instruction.post_only:
        return None
    return chance.apply(post_only=False)


def self_trade(chance: Chance) -> Published:
    terms = chance.taker()
    if terms is None or not terms.account or (terms.stp or chance.engine.rules.stp) == "none":
        return None
    own = {order.id for order in chance.opposite() if order.terms.account == terms.account}
    trades = chance.apply(stp="none")
    pairs = [{trade.bid_id, trade.ask_id} for trade in trades]
    return trades if any(terms.id in pair and pair & own for pair in pairs) else None


def funds_overspent(chance: Chance) -> Published:
    terms = chance.taker()
    return chance.apply(funds=terms.funds * 2) if terms and terms.funds else None


def stop_fires_early(chance: Chance) -> Published:
    if chance.instruction.stop_price is None:
        return None
    return chance.apply(stop_price=None)


def trades_while_halted(chance: Chance) -> Published:
    if chance.engine.phase != "halted" or chance.taker() is None or chance.engine.book.stops:
        return None
    chance.engine.phase = "continuous"
    trades = chance.apply()
    chance.engine.phase = "halted"
    return trades


def auction_stops_short(chance: Chance) -> Published:
    return _uncross_without(chance, chance.right[-1])


def auction_skips_order(chance: Chance) -> Published:
    return _uncross_without(chance, chance.right[0])


def _uncross_without(chance: Chance, trade: Trade) -> Published:
    """Overlook one of the trade's orders, which stays in the book."""
    book = chance.engine.book
    if chance.instruction.type != "phase" or book.stops:
        return None
    order = book.resting[chance.random.choice((trade.bid_id, trade.ask_id))]
    if not order.price.is_finite():
        return None  # a market order cannot stay
    book.remove(order.id)
    trades = chance.apply()
    book.add(order, order.rank)
    return trades
