"""Following a judged step in which an order enters or changes."""

from monitor.auction.messages import ORDER, Instruction, Trade
from monitor.auction.order import Order
from monitor.audit.bounds import entry
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import Bounds, bounds_of
from monitor.audit.bounds.trail import Former
from monitor.audit.follow import published, trades, widen
from monitor.audit.judge.attempt import Attempt
from monitor.audit.judge.verdict import VERIFIED, Verdict
from monitor.audit.step import REFUSED


def follow(
    book: KnownBook, verdict: Verdict, history: list[Instruction], may_be_stopped: bool
) -> None:
    step, attempt = verdict.step, verdict.attempt
    instruction = step.instruction
    old = book.holdings.get(instruction.id)
    was_firm = old is None or book.is_firm(old)
    stops = _uncertain_stops(book, verdict.loose)
    if attempt is not None and verdict.result == VERIFIED and _is_whole_story(book, verdict):
        _commit(book, verdict, attempt)
    else:
        published.follow(book, verdict, history)
    # In a partial book it may have been refused because an unseen order has its id.
    is_refused = step.fate == REFUSED and instruction.kind == ORDER
    if is_refused and not book.is_partial and not book.has_seen(instruction.id):
        book.engine.departed.add(instruction.id)
    held = book.engine.book.orders.get(instruction.id)
    if held is not None and step.fate != REFUSED:
        _presume_if_unsure(book, verdict, held, was_firm, may_be_stopped)
    for stop in stops:  # each may have met the step's own order, and be used up by now
        widen.presume_own(book, stop)
    if book.uncertain.preventers:
        _presume_the_threatened(book, [instruction.id, *verdict.trial.forecast.takers])
    if step.trades or step.is_adrift:  # whose trades may have been taken before it
        widen.note_trading(book)


def may_be_stopped_unseen(book: KnownBook, verdict: Verdict) -> bool:
    """Whether an order in doubt may have shrunk or dropped the step's own, with no trade."""
    own = None if verdict.trial.attempt is None else verdict.trial.attempt.own()
    if own is None:
        return False
    is_near = verdict.trial.is_near_doubt or bool(verdict.loose)
    if own.is_post_only():
        return is_near or not book.knows_phase
    return is_near and book.may_be_prevented_unseen(own)


def _uncertain_stops(book: KnownBook, loose: list[Trade]) -> list[Bounds]:
    """The parties that the step may have let in."""
    ids = [key for trade in loose for key in (trade.bid_id, trade.ask_id)]
    found = [book.uncertain.orders.get(key) for key in dict.fromkeys(ids)]
    return [each for each in found if each and each.may_wait and book.engine.shadows_stops]


def _is_whole_story(book: KnownBook, verdict: Verdict) -> bool:
    """Whether a step that agrees in its trades also agrees in what it did without trading."""
    attempt, trial = verdict.attempt, verdict.trial
    assert attempt is not None
    may_be_refused = book.has_silent_rejects and not verdict.known
    if attempt.prevented and (trial.is_lot_guessed or may_be_refused):
        return False
    if any(trade.may_be_copy for trade in verdict.loose):
        return False
    own = attempt.own()
    if own is None or (book.knows_phase and not (trial.is_near_doubt or verdict.loose)):
        return True
    return _hung_on_nothing_in_doubt(book, verdict, attempt, own)


def _hung_on_nothing_in_doubt(
    book: KnownBook, verdict: Verdict, attempt: Attempt, own: Order
) -> bool:
    """For an order that may have met one in doubt, or come in another phase."""
    if own.is_market() and not book.knows_phase:
        return False  # an auction may have collected it
    if book.engine.matcher.is_limited(own):
        return bool(verdict.known) and not (verdict.loose or attempt.prevented)
    if own.is_post_only():
        if book.engine.rules.post_only != "drop" or verdict.loose:
            return False
        return attempt.is_own_held or (book.knows_phase and not attempt.meets_presumed)
    return not attempt.prevented


def _commit(book: KnownBook, verdict: Verdict, attempt: Attempt) -> None:
    engine, step = book.engine, verdict.step
    own_id = step.instruction.id
    unsure = [o.id for o in attempt.before.values() if o.shown and not book.is_firm(o)]
    published.remember_old_self(book, step.instruction, attempt)
    attempt.perform(attempt.turns)
    takers = engine.takers.copy()
    engine.commit()
    _remember_losers(book, verdict, attempt, takers)
    if verdict.loose or verdict.trial.forecast.is_cascade_loose:
        published.doubt_cascade(book, verdict)
    for key in unsure:
        if key != own_id:
            widen.doubt(book, key)  # its slice may not be as the shadow has it
    for trade in verdict.loose:
        for is_bid in (True, False):
            if trade.party(is_bid) != own_id or attempt.own() is None:
                trades.take_off(book, trade, is_bid)
    for taker in attempt.entrants if attempt.elsewhere or verdict.trial.is_lot_guessed else []:
        widen.presume_own(book, bounds_of(taker, False))


def _remember_losers(
    book: KnownBook, verdict: Verdict, attempt: Attempt, takers: list[Order]
) -> None:
    """Those that lost quantity without trading it."""
    changes = book.trail.changes
    for entrant, taker in zip(attempt.entrants, takers, strict=True):
        is_held = book.holdings.get(taker.id) is taker
        is_triggered = entrant is not attempt.own()
        is_dropped = taker.qty > 0 and not is_held
        if attempt.prevented or is_triggered or (is_dropped and _is_priced_by_book(book, entrant)):
            changes.append(_hung(book, entrant, is_triggered))
        elif is_dropped:
            # Where its terms stopped it short, another book may have let it go on.
            may_have_filled = book.consults_book(taker) and verdict.trial.is_near_doubt
            was_in_doubt = may_have_filled or verdict.trial.is_lot_guessed
            changes.append(Former(taker.id, bounds_of(taker, False), was_in_doubt))
    if attempt.prevented:
        accounts = {taker.account for taker in takers}
        for order in attempt.before.values():
            if order.account in accounts and order.id not in verdict.trial.forecast.takers:
                changes.append(_hung(book, order, False))


def _is_priced_by_book(book: KnownBook, order: Order) -> bool:
    return order.is_post_only() or book.engine.matcher.is_limited(order)


def _hung(book: KnownBook, order: Order, may_wait: bool) -> Former:
    former = Former(order.id, entry.entering(book, order, may_wait), False)
    former.hung_on_others = True
    return former


def _presume_if_unsure(
    book: KnownBook, verdict: Verdict, held: Order, was_firm: bool, may_be_stopped: bool
) -> None:
    """For the step's own order, which now rests in the shadow."""
    has_loose_trade = any(trade.names(held.id) for trade in verdict.loose)
    has_loose_stops = verdict.trial.forecast.is_cascade_loose or book.has_hidden_stops()
    if held.shown and has_loose_trade and (has_loose_stops or not was_firm):
        widen.doubt(book, held.id)  # a stop may have eaten into its first slice
        return
    if not was_firm or may_be_stopped:
        widen.presume(book, held)


def _presume_the_threatened(book: KnownBook, order_ids: list[str]) -> None:
    """An uncertain stop may remove them as its own, whenever it enters."""
    for order_id in order_ids:
        order = book.engine.book.orders.get(order_id)
        if order and order.account and book.uncertain.threatens(order.account, order.is_bid):
            widen.presume(book, order)
