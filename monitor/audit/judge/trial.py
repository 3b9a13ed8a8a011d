"""What the known book foresees of a step, and how far that can be relied on."""

from monitor.auction.engine import ALL_TURNS
from monitor.auction.exact import ONE
from monitor.auction.messages import CONTINUOUS, PHASE, REDUCE, Trade
from monitor.auction.order import Fill, Order
from monitor.auction.properties import Matching, canonical
from monitor.audit.bounds import entry
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.trail import Adrift
from monitor.audit.judge.attempt import Attempt
from monitor.audit.step import CARRIED_OUT, IN_DOUBT, REFUSED, Forecast, Step


class Trial:
    """`lot` is a guess, for orders by funds where the rules give none; otherwise zero."""

    def __init__(self, book: KnownBook, step: Step, lot: int) -> None:
        self.book = book
        self.instruction = instruction = step.instruction
        self.forecast = Forecast()
        self.attempt: Attempt | None = None  # none where the shadow cannot carry it out
        self.is_blind = False
        self.is_near_doubt = False  # its order may have met one that is not firm
        self.is_lot_guessed = lot > 0
        self.is_strict = True  # among the shadow's orders, only the shadow's matching is lawful
        self._lot = lot or book.engine.matcher.lot
        if step.fate == REFUSED:
            return
        if is_uncross(book, step):
            self._foresee_uncross(step)
        elif step.fate == IN_DOUBT or entry.is_beyond_shadow(book, instruction):
            self._go_blind(step)
        else:
            self._foresee(step)

    def redo(self, elsewhere: int) -> Attempt:
        """Try the step's own order alone, and leave the stops waiting."""
        turns = 0 if self.instruction.kind == PHASE else 1
        return Attempt(self.book, self.instruction, elsewhere, turns, self._lot)

    def needs_lot(self) -> bool:
        entrants = [] if self.attempt is None or self._lot else self.attempt.entrants
        return any(taker.is_by_funds() for taker in entrants)

    def _foresee(self, step: Step) -> None:
        book, forecast = self.book, self.forecast
        attempt = Attempt(book, self.instruction, 0, ALL_TURNS, self._lot)
        own = attempt.own()
        if book.engine.is_open and attempt.entrants:
            self.is_near_doubt = attempt.meets_presumed or (own is not None and self._is_near(own))
            forecast.is_cascade_loose = self._is_cascade_loose(attempt, step)
            if forecast.is_cascade_loose and attempt.stops():
                attempt = self.redo(0)
            is_conditional = own is not None and book.consults_book(own)
            is_unsure = attempt.meets_presumed or (is_conditional and self.is_near_doubt)
            self.is_strict = not (is_unsure or step.follows_loss)
        self.attempt = attempt
        forecast.owed = canonical(attempt.fills)
        forecast.takers = {taker.id for taker in attempt.entrants}
        forecast.own = None if own is None else entry.entering(book, own, False)
        forecast.is_exact = self.is_strict

    def _is_near(self, taker: Order) -> bool:
        book = self.book
        if taker.is_fok() and book.has_presumed and book.engine.matcher.stp_of(taker):
            return True  # its own order, far down the book, may be what killed it
        return book.reaches_doubt(taker.is_bid, taker.price)

    def _is_cascade_loose(self, attempt: Attempt, step: Step) -> bool:
        book = self.book
        if book.has_hidden_stops():
            return True
        if not (book.engine.shadows_stops and book.holdings.stops):
            return False
        if self.is_near_doubt or step.follows_loss or book.price_rule != "resting":
            return True
        return any(self._is_near(stop) for stop in attempt.stops())

    def _go_blind(self, step: Step) -> None:
        book, forecast, instruction = self.book, self.forecast, self.instruction
        is_sure = step.is_accepted
        own = (
            entry.after(book, instruction) if is_sure else entry.after_or_before(book, instruction)
        )
        forecast.own = own
        self.is_blind = True
        may_trade = own is not None and instruction.detail != REDUCE
        self.is_near_doubt = forecast.is_cascade_loose = book.engine.is_open and may_trade
        self.is_strict = forecast.is_exact = not self.is_near_doubt

    def _foresee_uncross(self, step: Step) -> None:
        book, forecast = self.book, self.forecast
        forecast.is_uncross = True
        forecast.is_cascade_loose = self.instruction.detail == CONTINUOUS
        has_doubt = book.has_doubts()
        self.is_near_doubt = has_doubt
        self.is_strict = forecast.is_exact = not (has_doubt or step.follows_loss)
        forecast.owed = uncrossed(book)


def must_trade(book: KnownBook, step: Step) -> bool:
    """Whether the instruction, if carried out, makes a trade that is still to be taken."""
    trail = book.trail
    if trail.is_open or not book.knows_phase or step.follows_loss or step.is_adrift:
        return False
    trial = Trial(book, step.with_fate(CARRIED_OUT), 0)
    if trial.attempt is None or trial.needs_lot() or entry.may_be_repeat(book, step.instruction):
        return False
    if trial.is_strict and not trail.adrift:
        return bool(trial.forecast.owed)
    if not any(_is_unavoidable(book, fill) for fill in trial.attempt.fills[:1]):
        return False
    return not any(_may_have_taken(book, each) for each in trail.adrift.values())


def _may_have_taken(book: KnownBook, adrift: Adrift) -> bool:
    """Whether some other order may have less, should the outcome be a later step's."""
    bounds = adrift.bounds
    return (
        not adrift.refusable
        or adrift.has_trades
        or (bounds is not None and book.removes_own(bounds.origin))
    )


def _is_unavoidable(book: KnownBook, fill: Fill) -> bool:
    """Whatever else is in the book, the taker trades: with this maker, or with a better one."""
    maker = fill.maker
    is_there = book.is_firm(maker) and maker.id not in book.trail.adrift
    return is_there and not (book.consults_book(maker) or book.consults_book(fill.taker))


def is_uncross(book: KnownBook, step: Step) -> bool:
    instruction, engine = step.instruction, book.engine
    if instruction.kind != PHASE or engine.opening_price is not None:
        return False
    return engine.uncrosses(instruction.detail) or not book.knows_phase


def uncrossed(book: KnownBook) -> Matching:
    """One right pairing. Only each order's total is fixed."""
    book.engine.uncross()
    matching = canonical(book.engine.fills)
    book.engine.undo()
    return matching


def likely_lots(trades: list[Trade]) -> list[int]:
    """Powers of ten that could explain the trades, the finest first.

    A coarse lot can seem right only because it leaves the last trade to some later step.
    """
    finest = ONE
    for trade in trades:
        while trade.qty % finest:
            finest //= 10
    lots = [finest]
    while lots[-1] < ONE:
        lots.append(lots[-1] * 10)
    return lots
