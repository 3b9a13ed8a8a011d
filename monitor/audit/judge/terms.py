"""An order's own terms and the venue's price rule. They hold whatever else is in doubt."""

from monitor.auction.exact import ONE
from monitor.auction.messages import ORDER, Trade
from monitor.auction.order import Fill, Order
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.ledger import Ledger
from monitor.audit.breach import Breach, named
from monitor.audit.judge.verdict import Verdict


def on_bounds(book: KnownBook, verdict: Verdict, ledger: Ledger) -> list[Breach | None]:
    step, trial = verdict.step, verdict.trial
    own = trial.forecast.own
    taker = None if own is None else own.origin
    if not book.engine.is_open or own is None or taker is None:
        return [market_closed(book, step.trades)]
    trades = [trade for trade in step.trades if trade.names(taker.id)]
    found = [overspent(book, taker, trades), post_only_took(taker, trades)]
    is_new = step.instruction.kind == ORDER and not (step.is_adrift or own.may_wait)
    if (is_new or not trial.is_blind) and not step.follows_loss:
        found.append(fok_in_part(taker, trades))
    if not own.may_wait:
        found.append(self_trade(book, taker, trades))
    if not trial.is_blind:
        found += [misprinted(book, taker, trade) for trade in trades]
    return found


def market_closed(book: KnownBook, trades: list[Trade]) -> Breach | None:
    if book.engine.is_open or not trades:
        return None
    return Breach("market_closed", *_names(trades[0]), book.engine.phase)


def overspent(book: KnownBook, taker: Order, trades: list[Trade]) -> Breach | None:
    if taker.terms is None or not taker.terms.funds or (taker.is_fok() and not taker.is_bid):
        return None
    cost = 0
    for trade in trades:
        maker = _maker(book, taker, trade)
        if maker is not None:
            cost += trade.qty * maker.price
        elif book.price_rule == "resting" and trade.price is not None:
            cost += trade.qty * trade.price
    if cost <= taker.terms.funds * ONE:
        return None
    return Breach("overspent", named(taker.id, taker.is_bid), cost // ONE, taker.terms.funds)


def post_only_took(taker: Order, trades: list[Trade]) -> Breach | None:
    total = sum(trade.qty for trade in trades)
    if not total or not taker.is_post_only():
        return None
    return Breach("post_only_took", named(taker.id, taker.is_bid), total)


def fok_in_part(taker: Order, trades: list[Trade]) -> Breach | None:
    total = sum(trade.qty for trade in trades)
    if not taker.is_fok() or not 0 < total < taker.qty:
        return None
    return Breach("fok_in_part", named(taker.id, taker.is_bid), total, taker.qty)


def self_trade(book: KnownBook, taker: Order, trades: list[Trade]) -> Breach | None:
    if not book.engine.matcher.stp_of(taker):
        return None
    for trade in trades:
        maker_id = trade.party(not taker.is_bid)
        bounds = book.bounds(maker_id)
        # A stop that this step lets in is the taker of their trade, and its own terms count.
        origin = None if bounds is None or bounds.may_wait else bounds.origin
        if origin is not None and origin.account == taker.account:
            maker = named(maker_id, not taker.is_bid)
            return Breach("self_trade", named(taker.id, taker.is_bid), maker)
    return None


def misprinted(book: KnownBook, taker: Order, trade: Trade) -> Breach | None:
    maker, price = _maker(book, taker, trade), trade.price
    if maker is None or price is None:
        return None
    if Fill(taker, maker, trade.qty, maker.price).accepts(price, book.price_rule):
        return None
    if book.price_rule == "resting":
        return Breach("not_resting_price", *_names(trade), price, maker.price)
    return Breach("not_within_limits", *_names(trade), price)


def _maker(book: KnownBook, taker: Order, trade: Trade) -> Order | None:
    if trade.party(taker.is_bid) != taker.id:
        return None
    maker = book.engine.book.orders.get(trade.party(not taker.is_bid))
    return maker if maker is not None and maker.is_bid != taker.is_bid else None


def _names(trade: Trade) -> tuple[str, str]:
    return named(trade.bid_id, True), named(trade.ask_id, False)
