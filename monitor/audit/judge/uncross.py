"""Judging the end of an auction. Its pairing is not unique, so its properties alone judge it.

With one price and priority, a book that is left uncrossed means that the volume was the most.
"""

from monitor.auction.properties import traded
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.ledger import Ledger
from monitor.audit.breach import Breach, named
from monitor.audit.judge.least import Least
from monitor.audit.judge.verdict import UNVERIFIED, VERIFIED, Verdict


def weigh_uncross(book: KnownBook, verdict: Verdict) -> None:
    step, forecast = verdict.step, verdict.trial.forecast
    for trade in step.trades:
        is_loose = book.is_uncertain(trade.bid_id) or book.is_uncertain(trade.ask_id)
        (verdict.loose if is_loose else verdict.known).append(trade)
    ledger = Ledger(book)
    ledger.lets_stops_in = False
    excess = [ledger.breach_by(step.trades), *_misprints(ledger, verdict)]
    shortfall = [] if step.follows_loss else _shortfall(book, verdict, ledger.totals)
    verdict.breaches = [breach for breach in excess + shortfall if breach is not None]
    # Its trades come in any order, so some alone may seem to pass over an order.
    verdict.lacks_trades = not any(excess)
    agrees = not verdict.loose and ledger.totals == traded(forecast.owed)
    verdict.result = VERIFIED if agrees else UNVERIFIED
    if agrees and verdict.trial.is_near_doubt:
        verdict.conditional = sum(
            trade.price is None
            or book.reaches_doubt(True, trade.price)
            or book.reaches_doubt(False, trade.price)
            for trade in verdict.known
        )


def _misprints(ledger: Ledger, verdict: Verdict) -> list[Breach | None]:
    if ledger.book.price_rule == "unchecked":
        return []
    # A trade with an uncertain order may be that of a stop, after the uncross.
    prices = sorted({trade.price for trade in verdict.known if trade.price is not None})
    if len(prices) > 1:
        return [Breach("two_prices", prices[0], prices[-1])]
    is_outside = any(ledger.outside_limit(trade) is not None for trade in verdict.step.trades)
    return [Breach("auction_price")] if is_outside else []


def _shortfall(book: KnownBook, verdict: Verdict, totals: dict[str, int]) -> list[Breach | None]:
    least, sides = Least(book, totals, ""), book.engine.book
    crossed = _left_crossed(book, least)
    may_have_stops = bool(verdict.loose) and book.has_hidden_stops()
    least.takes_turns = least.spares_accounts = least.spares_market_orders = may_have_stops
    return [least.passed_over(sides.bids), least.passed_over(sides.asks), crossed]


def _left_crossed(book: KnownBook, least: Least) -> Breach | None:
    """It looks no deeper than the book is crossed, where every order may be in doubt."""
    sides, totals = book.engine.book, least.totals
    top = sides.asks.top()
    bid = None if top is None else least.best_left(sides.bids, top.price)
    ask = None if bid is None else least.best_left(sides.asks, bid.price)
    if bid is None or ask is None:
        return None
    # Market orders alone have no price, so a venue may leave them untraded.
    if not (totals or any(book.is_firm(o) and not o.is_market() for o in sides.orders.values())):
        return None
    qty = min(bid.qty - totals.get(bid.id, 0), ask.qty - totals.get(ask.id, 0))
    price = bid.price if ask.is_market() else ask.price
    return Breach("left_crossed", named(bid.id, True), named(ask.id, False), price, qty)
