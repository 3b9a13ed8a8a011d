"""Judging a step of continuous trading."""

from typing import Final

from monitor.auction.messages import PHASE, REDUCE, Trade
from monitor.audit.align.past import needs_no_taker
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.ledger import Ledger
from monitor.audit.breach import Breach, named
from monitor.audit.judge import least, terms
from monitor.audit.judge.mismatch import agree, diagnose, is_part
from monitor.audit.judge.trial import Trial
from monitor.audit.judge.uncross import weigh_uncross
from monitor.audit.judge.verdict import UNVERIFIED, VERIFIED, WRONG, Verdict
from monitor.audit.step import Step

# Breaches that a trade still to come can mend.
CURABLE: Final = (
    "passed_in_queue", "passed_price", "passed_market_order", "left_crossed", "fok_in_part",
    "no_taker",
)  # fmt: skip


def weigh(book: KnownBook, step: Step, trial: Trial) -> Verdict:
    verdict = Verdict(step, trial)
    if trial.forecast.is_uncross:
        weigh_uncross(book, verdict)
    else:
        _weigh_turns(book, verdict)
    if verdict.breaches:
        verdict.result = WRONG
    return verdict


def weigh_stray(book: KnownBook, trade: Trade) -> list[Breach]:
    """What is wrong with a trade that no step can own."""
    ledger = Ledger(book)
    ledger.lets_stops_in = False
    found = [ledger.breach_by([trade]), terms.market_closed(book, [trade])]
    breaches = [breach for breach in found if breach is not None]
    return breaches or [Breach("no_taker", named(trade.bid_id, True))]


def _weigh_turns(book: KnownBook, verdict: Verdict) -> None:
    trial = verdict.trial
    _sort_trades(book, verdict)
    fills = [] if verdict.attempt is None else verdict.attempt.fills
    agrees = agree(fills, verdict.known, book.price_rule)
    is_strict = _is_strict(book, verdict)
    verdict.lacks_trades = True
    if verdict.loose or not (agrees or is_strict):
        verdict.breaches = _on_bounds(book, verdict)
        verdict.lacks_trades = all(breach.kind in CURABLE for breach in verdict.breaches)
    if not agrees and is_strict:
        verdict.lacks_trades &= is_part(fills, verdict.known, book.price_rule)
        verdict.breaches += diagnose(book, verdict)
    verdict.result = VERIFIED if agrees and not trial.is_blind else UNVERIFIED
    if agrees and fills and (trial.is_near_doubt or verdict.loose):
        verdict.conditional = _count_conditional(book, verdict)


def _sort_trades(book: KnownBook, verdict: Verdict) -> None:
    """Set apart the trades that the shadow cannot foresee, and try it again without them."""
    step, trial = verdict.step, verdict.trial
    own = trial.forecast.own
    own_id = "" if own is None else step.instruction.id

    def is_loose(trade: Trade, are_stops_loose: bool) -> bool:
        for key in (trade.bid_id, trade.ask_id):
            if key == own_id:
                if trial.is_blind:
                    return True
            elif book.is_uncertain(key) or (are_stops_loose and key in book.holdings.stops):
                return True
        return False

    has_loose = any(is_loose(trade, False) for trade in step.trades)
    are_stops_loose = book.engine.shadows_stops and (has_loose or trial.forecast.is_cascade_loose)
    for trade in step.trades:
        (verdict.loose if is_loose(trade, are_stops_loose) else verdict.known).append(trade)
    attempt = trial.attempt
    elsewhere = sum(trade.qty for trade in verdict.loose if trade.names(own_id))
    if attempt is not None and (elsewhere or (are_stops_loose and attempt.stops())):
        verdict.attempt = trial.redo(elsewhere)


def _is_strict(book: KnownBook, verdict: Verdict) -> bool:
    """An order that consults the book may have traded with one that was thought out of reach."""
    attempt = verdict.attempt
    own = None if attempt is None or not attempt.elsewhere else attempt.own()
    is_surprised = own is not None and book.consults_book(own)
    return verdict.trial.is_strict and not (verdict.step.follows_loss or is_surprised)


def _on_bounds(book: KnownBook, verdict: Verdict) -> list[Breach]:
    step, own = verdict.step, verdict.trial.forecast.own
    ledger = Ledger(book)
    if own is not None:
        ledger.orders[step.instruction.id] = own
    found = [
        ledger.breach_by(step.trades) or _without_taker(ledger, verdict),
        *terms.on_bounds(book, verdict, ledger),
    ]
    if book.engine.is_open and not step.follows_loss:
        found += least.in_a_turn(book, verdict, ledger.totals)
    return [breach for breach in found if breach is not None]


def _without_taker(ledger: Ledger, verdict: Verdict) -> Breach | None:
    """Every trade has the step's own order in it, or a stop that such a trade let in."""
    step, book = verdict.step, ledger.book
    may_take = verdict.trial.forecast.own is not None and step.instruction.detail != REDUCE
    own_id = step.instruction.id if may_take else ""
    is_opening = step.instruction.kind == PHASE
    may_lack_start = step.follows_loss or step.is_adrift
    has_start = is_opening or may_lack_start or any(t.names(own_id) for t in step.trades)
    for trade in step.trades:
        if trade.names(own_id) or (own_id and book.may_rest_crossed(trade.bid_id, trade.ask_id)):
            continue
        if not (has_start and needs_no_taker(ledger, trade)):
            return Breach("no_taker", named(trade.bid_id, True))
    return None


def _count_conditional(book: KnownBook, verdict: Verdict) -> int:
    attempt = verdict.attempt
    assert attempt is not None
    passing = {
        (fill.bid_id, fill.ask_id)
        for fill in attempt.fills
        if book.reaches_doubt(fill.taker.is_bid, fill.price)
    }
    return sum((trade.bid_id, trade.ask_id) in passing for trade in verdict.known)
