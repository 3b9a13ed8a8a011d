"""Steps that trade nothing, and what must be widened before any step is tried."""

from monitor.auction.exact import INFINITY
from monitor.auction.messages import (
    ABSENT,
    AMEND,
    CANCEL,
    CONTINUOUS,
    ORDER,
    PHASE,
    RENAME,
    RESET,
    RESTART,
    UNKNOWN,
    Instruction,
)
from monitor.auction.order import Order
from monitor.audit.bounds import entry
from monitor.audit.bounds.book import FRESH_IDS, KnownBook
from monitor.audit.bounds.order import both, either
from monitor.audit.bounds.trail import Former
from monitor.audit.bounds.uncertain import empties
from monitor.audit.bounds.whereabouts import ANY_ACCOUNT
from monitor.audit.follow import hindsight, widen
from monitor.audit.intake.instructions import PERHAPS_VENUE_WIDE
from monitor.audit.step import CARRIED_OUT, IN_DOUBT, REFUSED, Step


def prepare(book: KnownBook, step: Step, tolerance: int) -> None:
    """Widen for what the step brings to light. It may be called again for the same step."""
    instruction = step.instruction
    if step.follows_loss:
        hindsight.lose(book)
    _recall_order(book, step)
    if not book.knows_phase and ABSENT < book.first_agreement_ts < instruction.clock - tolerance:
        book.knows_phase = True  # no uncross so much later made that trade
    if instruction.kind == UNKNOWN and book.is_partial:
        widen.allow_unseen_anywhere(book)  # its order will be one
    elif instruction.kind == UNKNOWN and instruction.id and book.engine.drops_repeats:
        _note_early_cancel(book, instruction)  # like one, it may or may not use up the id
    elif instruction.kind == ORDER:
        _before_order(book, step)
    elif instruction.kind == PHASE and book.engine.opening_price is None:
        _before_phase(book, instruction)


def _recall_order(book: KnownBook, step: Step) -> None:
    """What its order is on another reading of the earlier outcomes matters once it is named."""
    instruction = step.instruction
    if step.is_adrift or (instruction.kind == RENAME and instruction.id in book.trail.adrift):
        hindsight.release(book, instruction.id, is_reached=True)
    if instruction.id in book.otherwise and not (step.is_adrift and instruction.kind == ORDER):
        widen.widen(book, instruction.id, book.otherwise.pop(instruction.id))
    if instruction.kind == AMEND and instruction.id in book.trail.adrift:
        _amend_the_adrift(book, instruction)
    if instruction.kind != ORDER:
        _note_if_it_was_the_one_refused(book, instruction.id)


def take(book: KnownBook, step: Step) -> None:
    """Follow an instruction of a kind that never trades."""
    instruction, kind = step.instruction, step.instruction.kind
    if kind == UNKNOWN and instruction.detail == PERHAPS_VENUE_WIDE:
        _presume_accounts(book)
    elif kind == UNKNOWN or (kind in (PHASE, RESET) and step.fate == IN_DOUBT):
        widen.forget_all(book)
    elif kind == RESTART:
        _restart_unsaid(book)
    elif kind == RENAME and step.fate != REFUSED:
        _rename(book, instruction.id, instruction.detail, step.fate == CARRIED_OUT)
    elif step.fate == IN_DOUBT:
        for order in book.holdings.withdrawn_by(instruction):
            widen.presume(book, order)
    elif step.fate == CARRIED_OUT:
        _carry_out(book, instruction)
    if kind == CANCEL and step.fate != CARRIED_OUT and book.engine.drops_repeats:
        _note_early_cancel(book, instruction)  # finding no order, it may still use up the id
    hindsight.record(book, instruction)


def _carry_out(book: KnownBook, instruction: Instruction) -> None:
    if instruction.kind not in (PHASE, RESET):
        withdraw(book, instruction)
        return
    if instruction.kind == RESET:
        _withdraw_many(book, instruction)
        _restart(book)
        book.engine.departed.clear()
        book.may_repeat = 0
        book.end_presuming()
    book.engine.set_phase(instruction.detail or CONTINUOUS)
    book.knows_phase = True


def _presume_accounts(book: KnownBook) -> None:
    widen.presume_account(book, ANY_ACCOUNT)
    for order_id in list(book.holdings.stops_with_accounts):
        widen.doubt(book, order_id)


def _restart_unsaid(book: KnownBook) -> None:
    _restart(book)
    if not book.engine.is_open:
        widen.forget_all(book)  # a new engine trades at once, and the old one would not


def _restart(book: KnownBook) -> None:
    widen.presume_all(book)  # the engine may have started again with an empty book
    if book.engine.drops_repeats:
        widen.forget_ids(book)
    book.early_cancels.clear()
    book.published.wrong.clear()


def _rename(book: KnownBook, old_id: str, new_id: str, is_sure: bool) -> None:
    engine, old = book.engine, book.bounds(old_id)
    if old is None or not book.has_unique_ids():
        _rename_the_adrift(book, old_id, new_id)
    if old is None:
        return
    if book.trail.had_unseen and book.has_seen(new_id):
        book.reuses_ids = True
    held = book.holdings.get(old_id)
    old = old.renamed(old_id)
    if held is not None and (book.is_unseen(new_id) or book.bounds(new_id) is None):
        book.trail.changes.append(Former(old_id, old, False))
        engine.rename(old_id, new_id)
        # A trade that is still to come for an earlier step names it by its old id.
        if not is_sure or book.trail.is_open:
            widen.presume(book, held)
    else:
        is_sure = is_sure and (book.is_unseen(new_id) or book.bounds(new_id) is None)
        widen.doubt(book, old_id)
        retire_uncertain(book, old_id)
        widen.put(book, new_id, both(widen.take_out(book, new_id), old.renamed(new_id)))
    if not is_sure:
        widen.widen(book, old_id, old)


def _rename_the_adrift(book: KnownBook, old_id: str, new_id: str) -> None:
    """If a trade that was taken off it is a later order's, it took that much to its new id."""
    adrift = book.trail.adrift.get(old_id)
    bounds = adrift.bounds if adrift is not None and adrift.has_trades else None
    if bounds is not None and bounds.may_stay():
        widen.note_otherwise(book, new_id, bounds.renamed(new_id))


def withdraw(book: KnownBook, instruction: Instruction) -> None:
    if not instruction.id:
        _withdraw_many(book, instruction)
        return
    held = book.holdings.get(instruction.id)
    if held is not None:
        book.holdings.remove(held)
        note_withdrawal(book, instruction, held)
    elif book.is_uncertain(instruction.id):
        retire_uncertain(book, instruction.id)
    elif instruction.kind == CANCEL and not book.engine.departed.has(instruction.id):
        _note_early_cancel(book, instruction)
        book.engine.withdraw(instruction)
    elif instruction.kind != CANCEL:
        book.engine.withdraw(instruction)


def note_withdrawal(book: KnownBook, instruction: Instruction, order: Order) -> None:
    """For an order that is no longer in the book."""
    instruction.id = order.id  # one copy is enough for the history and the departed ids
    book.engine.note_departure(order, is_cancelled=True)
    book.trail.changes.append(order)


def _note_early_cancel(book: KnownBook, cancel: Instruction) -> None:
    if not (book.has_seen(cancel.id) or book.is_partial):
        if len(book.early_cancels) >= book.remember:
            del book.early_cancels[next(iter(book.early_cancels))]
        book.early_cancels[cancel.id] = cancel


def note_continuous(book: KnownBook) -> None:
    book.knows_phase = True


def note_placement(book: KnownBook, is_reuse: bool) -> None:
    """For an order that is placed in a book that has been partial."""
    book.reuses_ids = book.reuses_ids or is_reuse
    book.placements += 1
    book.may_repeat = max(0, book.may_repeat - 1)
    if book.placements == FRESH_IDS and book.is_partial and book.ids_are_fresh():
        # One that has bounds may be there for another reason than a namesake, such as a reject.
        book.otherwise = {k: each for k, each in book.otherwise.items() if not each.is_unbounded()}


def _note_if_it_was_the_one_refused(book: KnownBook, order_id: str) -> None:
    """A reject with no `of` was taken for the order's. It may have been for this instruction."""
    adrift = book.trail.adrift.get(order_id)
    bounds = None if adrift is None or not adrift.may_refuse_anything() else adrift.bounds
    if bounds is None:
        return
    hindsight.allow_for_admission(book, bounds)
    bounds = either(book.uncertain.orders.get(order_id), bounds)  # another may have taken the id
    if bounds.may_stay():
        widen.note_otherwise(book, order_id, bounds)  # which outlasts the instruction


def _amend_the_adrift(book: KnownBook, amend: Instruction) -> None:
    """If its outcomes are a later step's, the order was there to be amended."""
    adrift = book.trail.adrift[amend.id]
    if adrift.bounds is not None and adrift.bounds.may_stay():
        adrift.bounds = either(adrift.bounds, entry.amended(book, amend, adrift.bounds))


def _before_order(book: KnownBook, step: Step) -> None:
    order_id = step.instruction.id
    held = book.holdings.get(order_id)
    if held is not None and not book.is_firm(held) and order_id not in book.holdings.stops:
        widen.doubt(book, order_id)  # it may have gone, and left its id free
    if step.is_adrift and order_id in book.trail.index().placements:
        book.reuses_ids = True  # though the first was taken for refused, and left no trace


def _before_phase(book: KnownBook, instruction: Instruction) -> None:
    may_uncross = book.engine.uncrosses(instruction.detail) or not book.knows_phase
    has_trades_adrift = any(each.has_trades for each in book.trail.adrift.values())
    if may_uncross and (has_trades_adrift or not book.knows_phase):
        hindsight.unsettle(book)
    if not book.knows_phase:
        # What was taken for continuous trading may have been an auction or a halt.
        widen.presume_all(book)


def _withdraw_many(book: KnownBook, instruction: Instruction) -> None:
    for order in book.holdings.withdrawn_by(instruction):
        book.engine.discard(order)
        book.trail.changes.append(order)
    for order_id in book.uncertain.withdrawn_by(instruction):
        retire_uncertain(book, order_id)
    if empties(instruction):
        # An empty book is a known one.
        for order_id, bounds in book.otherwise.items():
            book.trail.changes.append(Former(order_id, bounds, True))
        book.otherwise.clear()
        book.is_partial = False
        book.end_presuming()
        book.best_unseen_bid, book.best_unseen_ask = -INFINITY, INFINITY


def retire_uncertain(book: KnownBook, order_id: str) -> None:
    bounds = book.uncertain.remove(order_id) or book.unseen()
    book.engine.departed.add(order_id)
    book.trail.changes.append(Former(order_id, bounds, True))
