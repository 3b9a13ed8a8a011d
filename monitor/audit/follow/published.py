"""Following a step by its published trades, where the shadow's own run of it cannot be kept."""

from monitor.auction.messages import AMEND, ORDER, PHASE, Instruction
from monitor.auction.order import Order
from monitor.auction.properties import canonical, traded
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import Bounds, bounds_of
from monitor.audit.bounds.trail import Former
from monitor.audit.follow import quiet, trades, widen
from monitor.audit.judge.attempt import Attempt
from monitor.audit.judge.verdict import VERIFIED, WRONG, Verdict
from monitor.audit.step import CARRIED_OUT


def follow(book: KnownBook, verdict: Verdict, history: list[Instruction]) -> None:
    """Apply what was published, and doubt each order that should have done otherwise."""
    step, own = verdict.step, verdict.trial.forecast.own
    own_id = "" if own is None else step.instruction.id
    _carry_out_short_of_matching(book, verdict)
    doubt_cascade(book, verdict)
    differing = _doubt_the_short(book, verdict)
    distrusted = _distrusted(verdict, differing) if verdict.result == WRONG else set()
    parties = [(trade, is_bid) for trade in step.trades for is_bid in (True, False)]
    for trade, is_bid in parties:
        if trade.party(is_bid) != own_id and trade.party(is_bid) not in distrusted:
            trades.take_off(book, trade, is_bid)
    if own is not None:
        _place_own(book, verdict, own, own_id in distrusted)
    totals = traded(canonical(step.trades))
    for trade, is_bid in parties:
        if trade.party(is_bid) in distrusted:
            trades.distrust(book, trade, is_bid, totals[trade.party(is_bid)], history)


def remember_old_self(book: KnownBook, instruction: Instruction, attempt: Attempt | None) -> None:
    """Put on the trail what the step's own order was, before the step changes it."""
    old = book.holdings.get(instruction.id)
    if old is not None and (attempt is None or instruction.id in attempt.before):
        bounds = bounds_of(old.copy(), old.id in book.holdings.stops)
        book.trail.changes.append(Former(old.id, bounds, False))
    elif instruction.id in book.uncertain.orders or (
        instruction.kind != ORDER and instruction.id and book.is_unseen(instruction.id)
    ):
        quiet.retire_uncertain(book, instruction.id)


def doubt_cascade(book: KnownBook, verdict: Verdict) -> None:
    """Doubt the waiting stops that the step may have let in."""
    attempt = verdict.attempt
    if attempt is not None and attempt.opening_price is not None:
        widen.doubt_stops(book, attempt.opening_price, attempt.opening_price)
    fills = [] if attempt is None or verdict.result != VERIFIED else attempt.fills
    if book.price_rule == "resting" and fills and book.engine.shadows_stops:
        prices = [fill.price for fill in fills]
        widen.doubt_stops(book, min(prices), max(prices))
        widen.doubt_stops_of(book, verdict.loose)
    else:
        widen.doubt_stops_of(book, verdict.step.trades)


def _carry_out_short_of_matching(book: KnownBook, verdict: Verdict) -> None:
    instruction, attempt = verdict.step.instruction, verdict.attempt
    if verdict.trial.forecast.own is not None:
        remember_old_self(book, instruction, None)
        widen.take_out(book, instruction.id)
    elif attempt is not None and instruction.kind != PHASE:
        remember_old_self(book, instruction, attempt)
        attempt.perform(1)
        book.engine.commit()
    book.engine.opening_price = None


def _doubt_the_short(book: KnownBook, verdict: Verdict) -> set[str]:
    """Doubt what the shadow took more from than the exchange did. Gives all that differ."""
    attempt = verdict.attempt
    expected = {} if attempt is None else traded(canonical(attempt.fills))
    observed = traded(canonical(verdict.known))
    for key in [] if attempt is None else attempt.before:
        is_short = key not in expected or expected[key] > observed.get(key, 0)
        if key != verdict.step.instruction.id and (is_short or key in book.holdings.stops):
            widen.doubt(book, key)
    return {key for key in [*expected, *observed] if expected.get(key) != observed.get(key)}


def _distrusted(verdict: Verdict, differing: set[str]) -> set[str]:
    """The orders whose wrong trades may or may not have happened."""
    expected = {} if verdict.attempt is None else canonical(verdict.attempt.fills)
    found = differing.copy()
    for trade in verdict.step.trades:
        if (trade.bid_id, trade.ask_id) not in expected:
            found.update((trade.bid_id, trade.ask_id))
    return found


def _place_own(book: KnownBook, verdict: Verdict, own: Bounds, is_distrusted: bool) -> None:
    """Put the remainder of the step's own order where it belongs."""
    step, attempt = verdict.step, verdict.trial.attempt
    own_id, left = step.instruction.id, own.copy()
    if book.engine.is_open:
        widen.presume_own(book, own)
    _limit_by_trades(book, verdict, left)
    if is_distrusted:
        widen.put(book, own_id, left)
        return
    named = [trade for trade in step.trades if trade.names(own_id)]
    total = sum(trade.qty for trade in named if not trade.may_be_copy)
    is_known = not any(trade.may_be_copy for trade in named)
    taker = attempt.own() if attempt is not None and is_known else None
    if taker is not None and _rest(book, taker, total):
        return
    left.most -= 0 if left.is_unbounded() else total
    if left.may_stay():
        widen.put(book, own_id, left)
    else:
        book.engine.departed.add(own_id)
        book.trail.changes.append(Former(own_id, left, True))


def _limit_by_trades(book: KnownBook, verdict: Verdict, left: Bounds) -> None:
    """A market-to-limit order has taken the price of its first trade."""
    step, origin = verdict.step, left.origin
    if origin is None or not book.engine.matcher.is_limited(origin) or book.price_rule != "resting":
        return
    if step.instruction.kind == AMEND:
        return  # it has had its price since it entered
    prices = {trade.price for trade in step.trades if trade.names(origin.id)}
    price = prices.pop() if len(prices) == 1 else None
    if (
        price is not None
        and step.is_only_reading
        and step.fate == CARRIED_OUT
        and not left.may_wait
    ):
        left.bid, left.ask = (price, None) if origin.is_bid else (None, price)
        left.is_priced = True


def _rest(book: KnownBook, entrant: Order, total: int) -> bool:
    """False unless its remainder is known and can rest."""
    engine = book.engine
    if book.consults_book(entrant) or not entrant.may_rest() or total >= entrant.qty:
        return False
    if engine.is_open and engine.book.side(not entrant.is_bid).reaches(entrant.price):
        return False
    order = entrant.copy()
    order.qty -= total
    if total:
        engine.matcher.count_fill(order, total)
    engine.matcher.rest(order)
    return True
