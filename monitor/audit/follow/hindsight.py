"""Widening for the steps on the trail, when they turn out to have been misread."""

from typing import Final

from monitor.auction.exact import INFINITY
from monitor.auction.messages import (
    AMEND,
    CANCEL,
    EXPIRE,
    MASS_CANCEL,
    ORDER,
    PHASE,
    RENAME,
    RESET,
    TRIGGER,
    UNKNOWN,
    Instruction,
    Outcome,
    Trade,
)
from monitor.audit.bounds import entry
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import Bounds, bounds_of, either
from monitor.audit.bounds.trail import (
    AGREEMENTS,
    MAX_STEPS,
    Adrift,
    Former,
    as_former,
    is_conditional,
)
from monitor.audit.follow import cutting, repricing, sway, widen

_FEW_LATE: Final = 8


def record(book: KnownBook, instruction: Instruction) -> None:
    trail = book.trail
    trail.steps.append(instruction)
    if len(trail.steps) >= MAX_STEPS:
        is_allowed_for = trail.is_open and _allow_for_the_swayed(book)
        cutting.cut(book)
        if is_allowed_for:
            trail.unsettled = (max(0, trail.unsettled[0]), trail.unsettled[1])


def _allow_for_the_swayed(book: KnownBook) -> bool:
    """For steps that are about to be forgotten. False if some were before this could be done."""
    trail = book.trail
    if trail.forgets_the_swayed():
        return False
    if trail.has_cut_conditions or any(is_conditional(step) for step in trail.steps):
        unsettle(book)
    return True


def note_refused(book: KnownBook, step: Instruction) -> None:
    """Only those on the trail are needed, but a few late ones may be of steps before it."""
    trail = book.trail
    trail.refused.append(step.number)
    del trail.refused[: -len(trail.steps) - _FEW_LATE]


def set_adrift(book: KnownBook, order_id: str, bounds: Bounds | None) -> Adrift:
    trail = book.trail
    adrift = trail.adrift.get(order_id)
    if adrift is None:
        adrift = trail.adrift[order_id] = Adrift(None)
    adrift.bounds = adrift.bounds if bounds is None else either(adrift.bounds, bounds)
    trail.drifted.append(order_id)
    if len(trail.drifted) > 2 * book.remember:
        _forget_the_oldest_adrift(book)
    return adrift


def _forget_the_oldest_adrift(book: KnownBook) -> None:
    """An order that has not been seen may yet be placed, and its outcome is as good as lost."""
    trail = book.trail
    trail.drifted = trail.drifted[-book.remember :]
    kept = {key: trail.adrift[key] for key in trail.drifted if key in trail.adrift}
    strangers = [key for key, each in trail.adrift.items() if each.bounds is None]
    trail.after_loss |= any(key not in kept and not book.has_seen(key) for key in strangers)
    trail.adrift = kept
    trail.marks.clear()


def set_trades_adrift(book: KnownBook, trades: list[Trade]) -> None:
    """Call before they are taken off their orders."""
    _wake(book)
    for order_id in [key for trade in trades for key in (trade.bid_id, trade.ask_id)]:
        bounds = None if book.is_unseen(order_id) else book.bounds(order_id)
        set_adrift(book, order_id, bounds).has_trades = True


def set_dormant(book: KnownBook, order_id: str, bounds: Bounds | None) -> None:
    set_adrift(book, order_id, bounds)
    book.trail.has_dormant = True


def note_agreement(book: KnownBook) -> None:
    """Call before a step that agrees with the shadow but does not prove where the streams are."""
    trail = book.trail
    trail.marks.append((len(trail.steps), len(trail.changes), trail.drifted))
    trail.drifted = []
    if len(trail.marks) <= AGREEMENTS:
        return
    steps, changes, ids = trail.marks.pop(0)
    trail.drop(steps, changes)
    trail.unsettled = (max(0, trail.unsettled[0]), trail.unsettled[1])
    trail.lost = (max(0, trail.lost[0]), trail.lost[1])
    trail.is_wild = trail.is_at_edge = trail.after_loss = False
    trail.end_cut()
    recent = {key for mark in trail.marks for key in mark[2]}
    for key in ids:
        if key not in recent:
            trail.adrift.pop(key, None)


def reopen(book: KnownBook) -> None:
    """An outcome has come after its step was taken, and more may."""
    book.trail.is_open = True
    unsettle(book)


def close(book: KnownBook) -> None:
    book.trail.is_open = False


def forget_if_complete(book: KnownBook, following: Outcome | None) -> None:
    """A later outcome is at hand and no step on the trail could own it, so they need no trail."""
    trail = book.trail
    is_closed = not (trail.is_open or trail.adrift or trail.after_loss)
    if is_closed and following is not None and not (following.after_loss or following.may_be_copy):
        trail.clear(book.is_partial)


def forget_steps(book: KnownBook) -> None:
    """None has an outcome to come, though one that has been taken may still be a later step's."""
    trail, adrift = book.trail, book.trail.adrift
    trail.clear(book.is_partial)
    trail.adrift, trail.drifted = adrift, list(adrift)


def end_before_the_cut(book: KnownBook) -> None:
    """No step has an outcome to come. Once the trail is cut, that could no longer be told."""
    trail = book.trail
    is_allowed_for = not trail.adrift or _allow_for_the_swayed(book)
    forget_steps(book)
    if not is_allowed_for:
        trail.has_cut_conditions, trail.unsettled = True, (-1, 0)


def start_from_reset(book: KnownBook) -> None:
    """Call before recording one that the next outcome surely follows."""
    forget_steps(book)
    book.trail.had_unseen = False


def start_from_proof(book: KnownBook) -> None:
    """Call before recording a step that had to make just the trades that it made."""
    book.trail.clear(book.is_partial)
    book.trail.unsettled = book.trail.lost = (1, 0)


def unsettle(book: KnownBook) -> None:
    """An outcome was out of line, so an order whose fate hung on others may have met another."""
    trail = book.trail
    _wake(book)
    trail.is_unsettled = True
    if trail.forgets_the_swayed():
        widen.forget_the_old(book)
    steps, changes = trail.unsettled
    entrants = [step for step in trail.steps[max(0, steps) :] if is_conditional(step)]
    formers = [as_former(change) for change in trail.changes[changes:]]
    hung = [former for former in formers if former.hung_on_others or former.bounds.may_wait]
    reach = _Reach(book, bool(entrants or hung))
    reach.extend(entrants)
    if trail.is_open or any(reach.meets(former.bounds) for former in hung):
        changes = len(trail.changes)
        for former in hung:
            _unsettle_former(book, former)
    trail.unsettled = (len(trail.steps), changes)
    for step in entrants:
        _unsettle_entrant(book, step, reach)


class _Reach:
    """Where there may have been an order on the trail that was not as the shadow had it."""

    def __init__(self, book: KnownBook, is_needed: bool) -> None:
        self.book = book
        self.bid, self.ask = -INFINITY, INFINITY
        self.has_trades = False
        if not is_needed:
            return
        trail = book.trail
        self.has_trades = any(adrift.has_trades for adrift in trail.adrift.values())
        found = [adrift.bounds for adrift in trail.adrift.values() if adrift.bounds is not None]
        found += [bounds_of(o, False) for each in found for o in sway.best_victims(book, each)]
        found += [former.bounds for former in trail.index().formers.values()]
        for bounds in [each for each in found if each.may_stay()]:
            self.add(bounds)

    def add(self, bounds: Bounds) -> None:
        self.bid = self.bid if bounds.bid is None else max(self.bid, bounds.bid)
        self.ask = self.ask if bounds.ask is None else min(self.ask, bounds.ask)

    def extend(self, entrants: list[Instruction]) -> None:
        """One that fared otherwise may in turn have swayed those after it."""
        book = self.book
        for step in entrants:
            held = book.engine.book.orders.get(step.id)
            if held is not None and book.consults_book(held) and self.meets(bounds_of(held, False)):
                self.add(bounds_of(held, False))

    def meets(self, taker: Bounds) -> bool:
        book = self.book
        if book.trail.is_wild or (book.trail.is_open and book.holdings.stops):
            return True
        bid, ask = taker.bid, taker.ask
        if bid is not None and (bid >= self.ask or book.reaches_doubt(True, bid)):
            return True
        return ask is not None and (ask <= self.bid or book.reaches_doubt(False, ask))


def lose(book: KnownBook) -> None:
    """Outcomes are lost, so any step on the trail may have been refused, or have traded more."""
    trail = book.trail
    if trail.lost == (len(trail.steps), len(trail.changes)):
        return
    if trail.lost[0] < 0:
        _doubt_the_forgotten(book)
    steps, changes = trail.lost
    trail.lost = (len(trail.steps), len(trail.changes))
    fresh = trail.steps[max(0, steps) :]
    restore(book, [as_former(change) for change in trail.changes[changes:]], fresh)
    reopen(book)
    for step in fresh:
        if step.kind == ORDER and (book.reuses_ids or book.may_have_namesakes()):
            widen.leave_id_to_the_unseen(book, step.id)
        may_trade = step.kind in (ORDER, AMEND, TRIGGER, UNKNOWN, PHASE)
        if may_trade and _may_have_traded(book, step) and _has_stops(book):
            widen.presume_all(book)


def _has_stops(book: KnownBook) -> bool:
    return book.has_hidden_stops() or (book.engine.shadows_stops and bool(book.holdings.stops))


def restore(book: KnownBook, formers: list[Former], steps: list[Instruction]) -> None:
    """The steps that made these changes may have been refused."""
    was_emptied = book.trail.had_unseen and not book.is_partial
    if was_emptied and any(step.kind in (MASS_CANCEL, RESET) for step in steps):
        widen.make_partial(book)
        widen.doubt_first_uses(book)
    restored: dict[str, Bounds] = {}  # an id stands for every order that has had it
    for former in formers:
        widen.widen(book, former.id, repricing.as_ever_asked(book, former.id, former.bounds))
        restored[former.id] = either(restored.get(former.id), former.bounds)
    _follow_missed_amends(book, restored, steps, set())


def follow_amends(book: KnownBook, former: Former, with_terms: bool) -> None:
    """It was there after all, so it may have taken a new id and, `with_terms`, a price or size."""
    if former.id in book.trail.index().amended:
        missed = {former.id} if with_terms else set()
        _follow_missed_amends(book, {former.id: former.bounds}, book.trail.steps, missed)


def _follow_missed_amends(
    book: KnownBook, restored: dict[str, Bounds], steps: list[Instruction], withdrawn: set[str]
) -> None:
    """An order that outlived its withdrawal may since have been amended, or given another id."""
    for step in steps:
        old = restored.get(step.id)
        if step.kind in (CANCEL, EXPIRE, MASS_CANCEL) or _displaces(step, old):
            withdrawn.add(step.id)
        is_missed = step.kind == AMEND and ("" in withdrawn or step.id in withdrawn)
        if old is not None and (is_missed or step.kind == RENAME):
            order_id = step.id if is_missed else step.detail
            restored[order_id] = either(restored.get(order_id), old)
            widen.forget_terms(book, order_id, old)


def _displaces(step: Instruction, old: Bounds | None) -> bool:
    """Whether it is a placement that was taken to show an earlier order with its id to be gone."""
    if step.kind != ORDER or old is None:
        return False
    return old.origin is None or old.origin.seq < step.number


def release(book: KnownBook, order_id: str, is_reached: bool) -> None:
    """An adrift outcome of this order may be a later step's after all.

    Outcomes are in step order. So until that step `is_reached`, an order that was taken for
    refused has no trade, even if it is there.
    """
    _wake(book)
    adrift = book.trail.adrift[order_id]
    bounds = adrift.bounds
    if adrift.has_trades:
        unsettle(book)
        _doubt_icebergs_adrift(book)
    if adrift.refusable and bounds is not None:
        allow_for_admission(book, bounds)
        if book.bounds(order_id) is not None or bounds.may_wait:
            widen.widen(book, order_id, bounds)
        elif bounds.may_stay() and is_reached:
            widen.note_otherwise(book, order_id, bounds)


def _doubt_icebergs_adrift(book: KnownBook) -> None:
    """One that traded later than it seemed to is behind the orders that came in between."""
    for key, adrift in list(book.trail.adrift.items()):
        order = book.engine.book.orders.get(key) if adrift.has_trades else None
        if order is not None and order.shown:
            widen.doubt(book, key)


def allow_for_admission(book: KnownBook, bounds: Bounds) -> None:
    """An order that was taken for refused may have entered, and changed the fate of others."""
    has_met = any(sway.may_have_met(book, step, bounds) for step in book.trail.steps)
    if has_met or book.removes_own(bounds.origin):
        unsettle(book)
    widen.presume_own(book, bounds)


def _wake(book: KnownBook) -> None:
    if book.trail.has_dormant:
        book.trail.has_dormant = False
        for adrift in book.trail.adrift.values():
            adrift.has_trades = adrift.has_trades or adrift.is_dormant()


def _doubt_the_forgotten(book: KnownBook) -> None:
    if book.trail.has_cut_conditions:
        widen.forget_the_old(book)
    else:
        widen.presume_all(book)
        widen.make_partial(book)
        widen.forget_ids(book)


def _unsettle_former(book: KnownBook, former: Former) -> None:
    step = book.trail.index().last(former.id)
    if former.hung_on_others:
        keeps_id = step is None or step.kind not in (CANCEL, EXPIRE)
        if keeps_id:
            widen.widen(book, former.id, former.bounds)
        follow_amends(book, former, keeps_id)  # it may have taken another before that cancel
    if former.bounds.origin is not None:
        widen.presume_own(book, former.bounds)


def _unsettle_entrant(book: KnownBook, step: Instruction, reach: _Reach) -> None:
    held = book.holdings.get(step.id)
    if held is None:
        _unsettle_absent_entrant(book, step, reach)
        return
    if held.id in book.holdings.stops:
        if reach.has_trades:
            widen.doubt(book, held.id)
        return
    adrift = book.trail.adrift.get(held.id)
    if held.shown and adrift is not None and adrift.has_trades:
        widen.doubt(book, held.id)  # had it made them as a maker, its slice and place would differ
        return
    bounds = bounds_of(held, False)
    if book.may_be_repriced(held):
        bounds = repricing.as_last_asked(book, held.id, bounds)
        if reach.meets(bounds) or not bounds.is_priced:
            bounds.is_priced = False
            widen.widen(book, held.id, bounds)
    elif book.consults_book(held) and (reach.meets(bounds) or step.kind != ORDER):
        widen.presume(book, held)
        widen.presume_own(book, bounds)


def _unsettle_absent_entrant(book: KnownBook, step: Instruction, reach: _Reach) -> None:
    former = book.trail.index().formers.get(step.id)
    if former is not None and former.bounds.origin is not None and reach.meets(former.bounds):
        widen.presume_own(book, former.bounds)
    uncertain = book.uncertain.orders.get(step.id)
    if uncertain is not None and book.engine.rules.post_only == "reprice":
        is_latest = step.kind == AMEND and step is book.trail.index().last(step.id)
        bounds = entry.amended(book, step, uncertain) if is_latest else uncertain
        widen.widen(book, step.id, repricing.as_last_asked(book, step.id, bounds))


def _may_have_traded(book: KnownBook, step: Instruction) -> bool:
    """Presume the step's order, and all that it can have traded with."""
    if step.kind == PHASE:
        if book.is_partial or book.uncertain.orders:
            widen.presume_all(book)
        if book.engine.shadows_stops and step.detail == "continuous":
            widen.doubt_stops(book, -INFINITY, INFINITY)
        return step.detail != "auction"
    held = book.holdings.get(step.id)
    if held is not None:
        widen.presume(book, held)
    former = book.trail.index().formers.get(step.id)
    bounds = book.bounds(step.id)
    candidates = [each for each in (bounds, None if former is None else former.bounds) if each]
    reaches = [widen.presume_reach(book, each) for each in candidates]
    return any(reaches) or held is None or held.has_traded
