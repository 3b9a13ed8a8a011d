"""Following outcomes that no step has claimed: late ones, and trades that no step can own."""

from monitor.auction.exact import INFINITY
from monitor.auction.messages import (
    ABSENT,
    AMEND,
    CANCEL,
    EXPIRE,
    MASS_CANCEL,
    ORDER,
    PHASE,
    RENAME,
    TRIGGER,
    UNKNOWN,
    Instruction,
    Reject,
    Trade,
)
from monitor.auction.properties import canonical, traded
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import Bounds, any_size, unbounded
from monitor.audit.bounds.trail import Former, as_former
from monitor.audit.follow import hindsight, repricing, trades, widen


def late_trade(book: KnownBook, trade: Trade, has_cause: bool) -> None:
    """It can be an earlier step's. With no cause it can be a later one's as well."""
    trail = book.trail
    if trail.is_at_edge and has_cause and not (trail.steps and trail.steps[0].seq <= trade.cause):
        return  # the starting book shows it already
    hindsight.reopen(book)
    book.published.discredit()
    ambiguity = trades.Ambiguity(book, [trade], None, None)
    if not has_cause:
        hindsight.set_trades_adrift(book, [trade])
    widen.doubt_stops_of(book, [trade])
    if has_cause:
        ambiguity.namesakes.clear()  # the cause says which order it was
    for is_bid in (True, False):
        _take_off_late(book, trade, is_bid, has_cause)
        _doubt_later_names(book, trade.party(is_bid))
    ambiguity.keep()
    widen.note_trading(book)


def _take_off_late(book: KnownBook, trade: Trade, is_bid: bool, has_cause: bool) -> None:
    """An order that the trade does not fit was not in it: an earlier one had the same id."""
    order_id, index = trade.party(is_bid), book.trail.index()
    placement, former = index.placements.get(order_id), index.formers.get(order_id)
    bounds = book.bounds(order_id)
    if bounds is not None:
        is_later = has_cause and placement is not None and placement.seq > trade.cause
        held = book.holdings.get(order_id)
        if held is not None and held.seq <= trade.cause:
            is_later = False  # the later order was dropped as a repeat
        if not is_later and trades.fits(book, bounds, trade, is_bid):
            trades.take_off(book, trade, is_bid)
    elif (
        former is not None and not trade.may_be_copy and trade.qty <= former.bounds.most < INFINITY
    ):
        is_its_own = placement is None or not book.may_have_namesakes()
        former.bounds.most -= trade.qty if is_its_own else 0


def _doubt_later_names(book: KnownBook, order_id: str) -> None:
    """A late trade names an order as it was called then, and may have used it up."""
    if order_id not in book.trail.index().amended:
        return
    names = {order_id}
    for step in book.trail.steps:
        if step.kind == RENAME and step.id in names:
            names.add(step.detail)
            widen.doubt(book, step.detail)


def wrong_trades(book: KnownBook, wrong: list[Trade], history: list[Instruction]) -> None:
    hindsight.reopen(book)
    widen.doubt_stops_of(book, wrong)
    totals = traded(canonical(wrong))
    for trade in wrong:
        for is_bid in (True, False):
            trades.distrust(book, trade, is_bid, totals[trade.party(is_bid)], history)
    hindsight.set_trades_adrift(book, wrong)


def fits_as_placed(book: KnownBook, trade: Trade, history: list[Instruction]) -> bool:
    """Whether its orders could make it, had nothing been taken from them."""
    if trade.sides is not None or trade.qty <= 0:
        return False
    for is_bid in (True, False):
        key, now = trade.party(is_bid), book.bounds(trade.party(is_bid))
        if now is not None and trades.fits(book, now, trade, is_bid):
            continue
        is_placed = any(step.id == key and step.places() for step in history)
        if not is_placed or trade.qty > trades.as_placed(book, trade, is_bid, history).most:
            return False
    return True


def take_back(book: KnownBook, order_ids: list[str]) -> None:
    """Trades that were tried as an earlier step's have turned out wrong, and may not be real."""
    for order_id in order_ids:
        adrift = book.trail.adrift.get(order_id)
        if adrift is not None and adrift.bounds is not None:
            widen.widen(book, order_id, adrift.bounds)


def late_reject(book: KnownBook, reject: Reject, refused: Instruction | None) -> None:
    """It can refuse a step already taken. `refused` is that step, if the cause names one."""
    trail = book.trail
    book.published.discredit()
    order_id = reject.id if refused is None else refused.id
    if refused is not None and refused.kind == PHASE:
        widen.forget_all(book)
    elif not order_id:
        hindsight.restore(book, [as_former(change) for change in trail.changes], trail.steps)
    else:
        _undo(book, order_id, refused)
        if reject.of in (ABSENT, ORDER) and (refused is None or refused.kind == ORDER):
            widen.leave_id_to_the_unseen(book, order_id)
        _undo_rename(book, order_id, refused)
    hindsight.reopen(book)


def _undo_rename(book: KnownBook, order_id: str, refused: Instruction | None) -> None:
    """The order may have kept an id that the trail has it give up."""
    index = book.trail.index()
    last = index.last(order_id)
    amend = refused or last
    former = None if amend is None else index.formers.get(amend.old_id)
    if former is not None:
        widen.widen(book, former.id, former.bounds)
        hindsight.follow_amends(book, former, True)
    if last is not None and last.kind == RENAME:
        widen.doubt(book, last.detail)
    if (own := book.trail.index().formers.get(order_id)) is not None:
        hindsight.follow_amends(book, own, False)


def note_refusal(
    book: KnownBook, reject: Reject, refused: Instruction | None, if_carried_out: Bounds | None
) -> None:
    """A reject with no cause has been taken. It may be for a later instruction with the same id."""
    order_id = reject.id if refused is None or refused.kind == RENAME else refused.id
    adrift = hindsight.set_adrift(book, order_id, if_carried_out)
    if reject.of != ABSENT:
        kinds = [reject.of, RENAME] if reject.of == AMEND else [reject.of]
    elif not reject.id:
        kinds = [MASS_CANCEL, EXPIRE, PHASE]
    elif refused is not None and refused.kind == ORDER:
        kinds = [ORDER, ABSENT]
    else:
        kinds = [ORDER, AMEND, CANCEL, EXPIRE, TRIGGER, RENAME]
    adrift.refusable = sorted({*adrift.refusable, *kinds, UNKNOWN})


def needs_two_lost_rejects(book: KnownBook, trade: Trade) -> bool:
    """Whether it fits neither order, unless each was refused for its id and no reject says so."""
    if not book.ids_are_fresh():
        return False
    for is_bid in (True, False):
        key = trade.party(is_bid)
        bounds, otherwise = book.bounds(key), book.otherwise.get(key)
        if otherwise is None or not otherwise.is_unbounded():
            return False
        adrift = book.trail.adrift.get(key)
        if key not in book.trail.index().placements or (adrift is not None and adrift.refusable):
            return False  # a reject that was read may be its own
        if bounds is not None and trades.fits(book, bounds, trade, is_bid):
            return False
    return True


def revive(book: KnownBook, order_ids: list[str]) -> None:
    for order_id in order_ids:
        bounds = book.otherwise.pop(order_id)
        if bounds.may_stay() and book.bounds(order_id) is not None:
            # The id has meant two orders, so a late trade of one takes nothing from the other.
            book.trail.changes.append(Former(order_id, bounds, True))
        trades.give_back(book, order_id, bounds)
    hindsight.reopen(book)


def _undo(book: KnownBook, order_id: str, refused: Instruction | None) -> None:
    held, former = book.holdings.get(order_id), book.trail.index().formers.get(order_id)
    kind = ABSENT if refused is None else refused.kind
    if former is not None and (kind != ORDER or held is not None or former.was_in_doubt):
        widen.doubt(book, order_id)
        widen.widen(book, order_id, repricing.as_ever_asked(book, order_id, former.bounds))
        last = book.trail.index().last(order_id)
        if last is not None and last.kind == AMEND and last is not refused:
            widen.forget_terms(book, order_id, former.bounds)  # the amend met the earlier order
    elif held is None:
        if book.trail.is_cut and book.has_seen(order_id):
            widen.widen(book, order_id, unbounded(False))
    elif kind == AMEND:
        widen.widen(book, order_id, any_size(held.is_bid, order_id in book.holdings.stops))
    elif kind == ORDER or (kind == ABSENT and not book.has_surely_traded(held)):
        widen.doubt(book, order_id)
