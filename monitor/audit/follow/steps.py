"""Following a judged step, and what it shows of where the two streams stand."""

from typing import Final

from monitor.auction.messages import ABSENT, ORDER, PHASE, Instruction
from monitor.audit.bounds import entry
from monitor.audit.bounds.book import KnownBook
from monitor.audit.follow import hindsight, passing, quiet, sway, turns, uncross, widen
from monitor.audit.follow.trades import Ambiguity
from monitor.audit.judge.verdict import WRONG, Verdict
from monitor.audit.step import CARRIED_OUT, REFUSED, Step

# So many verified steps are not all the trades of one uncross to come.
_AGREEMENTS_FOR_PHASE: Final = 32


def follow(book: KnownBook, verdict: Verdict, history: list[Instruction]) -> None:
    """`history` is the recent instructions, which only a wrong step needs."""
    step, trial = verdict.step, verdict.trial
    instruction = step.instruction
    has_cause = step.is_only_reading and bool(step.trades)
    may_be_repeat = entry.may_be_repeat(book, instruction) and not step.shows_admission(book)
    is_anchor = has_cause or (_is_proof(book, verdict) and not may_be_repeat)
    doubtful = step.trades if step.may_be_earlier else []
    ambiguity = Ambiguity(book, doubtful, instruction, trial.forecast.own)
    may_be_taken = _may_be_refused_for_its_id(book, step) and not verdict.known
    may_be_stopped = turns.may_be_stopped_unseen(book, verdict)  # perhaps by one that it passes
    _shorten_trail(book, verdict, is_anchor)
    _learn(book, verdict, is_anchor)
    if not step.is_only_reading:
        _set_adrift(book, verdict, is_anchor)
    if trial.forecast.is_uncross:
        uncross.follow(book, verdict, history)
    else:
        turns.follow(book, verdict, history, may_be_stopped)
    ambiguity.keep()
    if may_be_taken or (step.fate == CARRIED_OUT and may_be_repeat):
        _doubt_admission(book, instruction.id)
    if step.fate == CARRIED_OUT and step.is_adrift:
        _doubt_acceptance(book, verdict)
    hindsight.record(book, instruction)
    _leave_open(book, verdict)
    _note_what_is_settled(book, verdict, is_anchor)


def _may_be_refused_for_its_id(book: KnownBook, step: Step) -> bool:
    """Whether an unseen order may have its id, so that it was refused."""
    instruction = step.instruction
    adrift = book.trail.adrift.get(instruction.id)
    has_reject = adrift is not None and ORDER in adrift.refusable and step.fate != REFUSED
    if not (has_reject or (book.has_silent_rejects and book.may_have_namesakes())):
        return False
    return instruction.kind == ORDER and book.is_unseen(instruction.id)


def _had_to_trade(book: KnownBook, verdict: Verdict) -> bool:
    """If every outcome so far was taken at its own step."""
    step = verdict.step
    if not verdict.agrees() or not verdict.trial.is_strict or not book.knows_phase:
        return False
    return not (step.follows_loss or step.may_be_earlier)


def _is_proof(book: KnownBook, verdict: Verdict) -> bool:
    """Whether the step had to make these trades, so that those before are no later step's."""
    trail = book.trail
    if not _had_to_trade(book, verdict) or verdict.step.instruction.id in trail.adrift:
        return False
    if not trail.adrift or verdict.attempt is None:
        return True
    makers = [trail.adrift.get(key) for key in verdict.attempt.before]
    if any(adrift is not None and ORDER in adrift.refusable for adrift in makers):
        return False
    if not trail.index().has_conditions:
        return True
    # If an adrift outcome is a later step's, an order that consults the book may not be there.
    recent = trail.index().entrants
    orders = list(verdict.attempt.before.values())
    if sway.may_have_removed(book, orders):
        return False
    may_be_absent = any(book.consults_book(order) and order.id in recent for order in orders)
    return not (may_be_absent and sway.may_have_swayed(book))


def _shorten_trail(book: KnownBook, verdict: Verdict, is_anchor: bool) -> None:
    step = verdict.step
    if is_anchor:
        book.trail.clear(book.is_partial)
    elif verdict.agrees() and book.knows_phase:
        hindsight.note_agreement(book)
    elif verdict.trial.is_near_doubt and verdict.result != WRONG:
        hindsight.forget_if_complete(book, step.trades[0] if step.trades else step.following)
    if verdict.agrees() and step.instruction.kind == ORDER and not step.may_precede_the_edge:
        book.trail.is_at_edge = False  # this trade is of an order from after the edge


def _learn(book: KnownBook, verdict: Verdict, is_anchor: bool) -> None:
    instruction, attempt, agrees = verdict.step.instruction, verdict.attempt, verdict.agrees()
    if is_anchor and agrees and attempt is not None and verdict.trial.is_near_doubt:
        for fill in attempt.fills:
            passing.note_passed(book, fill.maker.is_bid, fill.price)
    if not book.knows_phase and instruction.kind != PHASE:
        shows_phase = agrees and not _may_predate_the_gap(book, verdict)
        if shows_phase and not book.agreements:
            book.first_agreement_ts = verdict.known[0].ts
        book.agreements += shows_phase
        book.knows_phase = is_anchor or book.agreements >= _AGREEMENTS_FOR_PHASE
    if instruction.kind == ORDER:
        book.early_cancels.pop(instruction.id, None)
        if book.trail.had_unseen or book.may_repeat:
            quiet.note_placement(book, book.is_reuse(instruction.id))


def _may_predate_the_gap(book: KnownBook, verdict: Verdict) -> bool:
    """Whether its trade can be an earlier step's, and is stamped before the phase was lost."""
    if not verdict.step.may_be_earlier:
        return False
    place = book.trail.index().last_break
    return place != ABSENT and ABSENT < verdict.known[0].ts <= book.trail.steps[place].clock


def _set_adrift(book: KnownBook, verdict: Verdict, is_anchor: bool) -> None:
    step, own = verdict.step, verdict.trial.forecast.own
    unsure = step.trades[step.trades.index(verdict.known[-1]) + 1 if is_anchor else 0 :]
    parties = [key for trade in unsure for key in (trade.bid_id, trade.ask_id)]
    if not is_anchor and _hangs_on_rejects_alone(book, verdict, parties):
        for key in parties:
            hindsight.set_dormant(
                book, key, own if key == step.instruction.id else book.bounds(key)
            )
    elif unsure:
        hindsight.set_trades_adrift(book, unsure)
        if step.instruction.id in parties:
            hindsight.set_adrift(book, step.instruction.id, own).has_trades = True


def _hangs_on_rejects_alone(book: KnownBook, verdict: Verdict, parties: list[str]) -> bool:
    """Whether the step had to trade, unless a reject belongs to a step that is yet to come."""
    trail = book.trail
    if not parties or verdict.loose or trail.is_open or not _had_to_trade(book, verdict):
        return False
    if verdict.step.is_adrift or trail.is_unsettled or not trail.adrift or book.has_doubts():
        return False
    return not any(
        each.has_trades or (each.refusable and key in parties) for key, each in trail.adrift.items()
    )


def _doubt_admission(book: KnownBook, order_id: str) -> None:
    """The venue may have turned the order away as a repeat, and the id still be an unseen one's."""
    held = book.holdings.get(order_id)
    if held is not None:
        widen.presume(book, held)
    if book.trail.had_unseen and not book.has_unique_ids():
        widen.note_otherwise(book, order_id, book.unseen())


def _doubt_acceptance(book: KnownBook, verdict: Verdict) -> None:
    """The reject that an earlier order with its id took may have been this one's."""
    held = book.holdings.get(verdict.step.instruction.id)
    if verdict.known:
        book.otherwise.pop(verdict.step.instruction.id, None)
    elif held is not None:
        widen.presume(book, held)


def _leave_open(book: KnownBook, verdict: Verdict) -> None:
    """The step may have more trades than were taken for it."""
    step, trial = verdict.step, verdict.trial
    if verdict.result == WRONG:
        hindsight.reopen(book)
    following = step.following
    if step.is_only_reading and following is not None and following.cause != step.instruction.seq:
        return
    may_trigger = bool(step.trades) or step.instruction.kind == PHASE
    may_go_on = trial.is_lot_guessed and step.following is None
    if trial.is_near_doubt or may_go_on or (may_trigger and book.has_hidden_stops()):
        book.trail.is_open = True
        if trial.forecast.is_uncross:
            widen.open_wide(book)


def _note_what_is_settled(book: KnownBook, verdict: Verdict, is_anchor: bool) -> None:
    step, trail = verdict.step, book.trail
    if is_anchor and verdict.result != WRONG:
        trail.unsettled = (len(trail.steps), len(trail.changes))
        if not (trail.is_open or step.follows_loss):
            trail.lost = trail.unsettled
    if step.follows_loss:
        hindsight.lose(book)
        if step.trades and not step.is_only_reading:
            trail.after_loss = True
            trail.marks.clear()
    if is_anchor and verdict.agrees() and verdict.attempt is not None:
        passing.note_triggers(book, verdict.attempt.fills)
