"""Which step the outcome at the front belongs to."""

from typing import Final

from monitor.auction.messages import (
    ABSENT,
    CANCEL,
    EXPIRE,
    ORDER,
    Instruction,
    Outcome,
    Reject,
    Trade,
)
from monitor.audit.align import causes, lifetimes, namesakes, past, rejects, takers
from monitor.audit.align.aligner import Aligner
from monitor.audit.align.places import AHEAD, IN_GAP, PAST, STRAY, UNTOLD
from monitor.audit.bounds.book import KnownBook
from monitor.audit.step import Step

_MANY_ADRIFT: Final = 128


def may_be_astray(aligner: Aligner, outcome: Outcome, instruction: Instruction | None) -> bool:
    """A quick test. If false, `place` would say AHEAD."""
    if instruction is None or outcome.after_loss:
        return True
    if outcome.cause != ABSENT and outcome.cause < instruction.seq:
        return True
    return outcome is not aligner.placed


def place(aligner: Aligner, outcome: Outcome, instruction: Instruction | None) -> int:
    """Before `instruction` is tried. It prefers AHEAD, since a wrong guess there is mended."""
    if isinstance(outcome, Trade):
        if aligner.has_cause(outcome):
            place = _place_by_cause(aligner, outcome, instruction)
        elif outcome.may_be_copy and _is_gone_by(aligner, outcome, instruction):
            place = STRAY if aligner.lookahead.has_seen_enough(outcome) else UNTOLD
        else:
            place = _place_trade(aligner, outcome, instruction)
    else:
        assert isinstance(outcome, Reject)
        place = rejects.place(aligner, outcome, instruction)
    aligner.placed = outcome if place == AHEAD else None
    return place


def place_in_past(
    aligner: Aligner, trade: Trade, instruction: Instruction | None, precedes_its_own: bool = False
) -> int:
    """Now that `instruction` cannot own it: PAST if any reading at all puts it there.

    If it `precedes_its_own` trades, that shows it not to be of an order that is placed later.
    """
    book, lookahead = aligner.book, aligner.lookahead
    if aligner.has_cause(trade) or not book.trail.is_open or causes.is_after_trail(aligner, trade):
        return AHEAD
    later = namesakes.placed_later(book, lookahead, trade, 0)
    if later and not book.trail.reaches_unseen():
        return AHEAD  # with no unseen orders, an id that is yet to be placed has no namesake
    doubted = _steps_to_precede(aligner, later, instruction, precedes_its_own)
    for chosen in namesakes.choices(book, trade):
        answer = _may_be_past(aligner, trade, chosen)
        if answer == namesakes.YES:
            if not later and _may_yet_be_placed(aligner, trade):
                return UNTOLD
            steps = _arrivals(aligner, chosen) + doubted
            if not doubted and _may_have_been_amended(book, chosen):
                return PAST
            answer = _allows_namesakes(aligner, trade, steps)
        if answer != namesakes.NO:
            return PAST if answer == namesakes.YES else UNTOLD
    return AHEAD


def _steps_to_precede(
    aligner: Aligner, later: list[Instruction], step: Instruction | None, precedes_its_own: bool
) -> list[Instruction]:
    """One for each namesake that a trade needs of orders that are yet to be placed."""
    is_shown = precedes_its_own and step not in later and not aligner.book.has_unique_ids()
    return [] if is_shown else [step or placement for placement in later]


def _arrivals(aligner: Aligner, order_ids: list[str]) -> list[Instruction]:
    """The placement of each. For one in a starting book, the first step stands in."""
    trail = aligner.book.trail
    first = trail.steps[:1] or aligner.instructions.queue.upcoming(0, 1)
    placements = trail.index().placements
    return [
        step for key in order_ids for step in ([placements[key]] if key in placements else first)
    ]


def _may_have_been_amended(book: KnownBook, order_ids: list[str]) -> bool:
    """Before the trail was cut. Then they need no namesakes to have been other than they are."""
    trail = book.trail
    if not (trail.forgets_forms() and trail.has_cut_conditions):
        return False
    return not any(key in trail.index().placements for key in order_ids)


def _allows_namesakes(aligner: Aligner, trade: Trade, later: list[Instruction]) -> int:
    book, lookahead = aligner.book, aligner.lookahead
    answer = namesakes.allows(book, lookahead, trade, later)
    if answer != namesakes.NO or any(namesakes.singles_out(trade, step) for step in later):
        return answer
    if book.has_unique_ids() or not namesakes.is_shown(book, lookahead, aligner.outcomes.queue):
        return namesakes.NO
    return namesakes.YES


def _may_yet_be_placed(aligner: Aligner, trade: Trade) -> bool:
    """Whether one of its orders is unseen, and its instruction may still be on the way."""
    is_seen = aligner.book.has_seen(trade.bid_id) and aligner.book.has_seen(trade.ask_id)
    return not (is_seen or aligner.lookahead.has_seen_enough(trade))


def rules_out_the_past(aligner: Aligner, outcome: Outcome) -> bool:
    """Whether it is surely a later step's, so that the steps taken have no more outcomes."""
    if not isinstance(outcome, Trade) or outcome.may_be_copy or outcome.after_loss:
        return False
    book = aligner.book
    if book.trail.reaches_unseen() or book.otherwise or aligner.outcomes.spread.is_on:
        return False
    return aligner.has_cause(outcome) or not past.may_have_made(book, outcome, [])


def is_surely_to_come(aligner: Aligner, instruction: Instruction) -> bool:
    """Whether the front is a trade of seen orders that no step taken can own."""
    book, trade = aligner.book, aligner.outcomes.queue.peek(0)
    if not isinstance(trade, Trade) or trade.may_be_copy or trade.after_loss:
        return False
    if not book.trail.is_open or book.trail.after_loss:
        return False
    if aligner.has_cause(trade) or aligner.outcomes.spread.is_on:
        return False
    ids = (trade.bid_id, trade.ask_id)
    are_known = all(book.has_seen(key) and key not in book.otherwise for key in ids)
    return are_known and place_in_past(aligner, trade, instruction) == AHEAD


def may_precede_the_edge(aligner: Aligner, step: Step) -> bool:
    """For an order's trades: whether they may be a namesake's, from before the starting book."""
    book, following = aligner.book, step.following
    if not (book.trail.is_at_edge and step.trades) or aligner.has_cause(step.trades[0]):
        return False
    if isinstance(following, Trade) and following.names(step.instruction.id):
        return True
    return namesakes.reuses_ids(book, aligner.lookahead, step.trades[0]) != namesakes.NO


def may_be_earlier(aligner: Aligner, step: Step) -> bool:
    """Whether a step's first trade, though it fits, could as well be an earlier step's."""
    book = aligner.book
    if not book.trail.is_open or not step.trades:
        return False
    if step.is_only_reading or aligner.has_cause(step.trades[0]):
        return False
    trade, instruction = step.trades[0], step.instruction
    is_first_use = instruction.kind == ORDER and not book.has_seen(instruction.id)
    is_sure = not book.may_have_namesakes() or (
        namesakes.singles_out(trade, instruction) and not book.reuses_ids
    )
    if is_sure:
        is_new = is_first_use and trade.names(instruction.id)
        return not is_new and past.may_have_made(book, trade, [])
    placements = book.trail.index().placements
    ids = [key for key in (trade.bid_id, trade.ask_id) if key in placements]
    return past.may_have_made(book, trade, ids)


def _may_be_past(aligner: Aligner, trade: Trade, unseen: list[str]) -> int:
    fits = past.may_have_made(aligner.book, trade, unseen)
    if not (fits and lifetimes.may_have_met(aligner, trade, unseen)):
        return namesakes.NO
    return takers.terms_allow(aligner, trade, unseen)


def _place_by_cause(aligner: Aligner, trade: Trade, instruction: Instruction | None) -> int:
    sequence, lookahead = aligner.instructions.sequence, aligner.lookahead
    if instruction is not None and not causes.is_before(aligner, trade, instruction):
        return AHEAD
    if trade.cause > sequence.last_seq:
        return _place_ownerless(aligner, trade)
    step = sequence.latest_with(trade.cause)
    if not (_is_likely_of(aligner, step, trade) or lookahead.has_seen_enough(trade)):
        return UNTOLD
    if past.may_have_caused(aligner.book, trade, step):
        return PAST
    is_unread = not lookahead.has_gone_on(trade) or lookahead.may_be_cut_off(trade)
    may_be_ahead = is_unread and not trade.may_be_copy
    may_follow_loss = aligner.instructions.may_lack() and not lookahead.has_passed(trade)
    if may_be_ahead or may_follow_loss or lookahead.is_premature(trade):
        return _place_ownerless(aligner, trade)
    return STRAY


def _is_likely_of(aligner: Aligner, step: Instruction | None, trade: Trade) -> bool:
    """A restart of `seq` that has yet to be read would make the cause a later step's."""
    if step is None:
        return False
    book, tolerance = aligner.book, aligner.lookahead.context.tolerance
    is_known = book.has_seen(trade.bid_id) and book.has_seen(trade.ask_id)
    fits = ABSENT < trade.ts <= step.ts + tolerance or is_in(step, trade)
    return fits and (is_known or book.trail.had_unseen)


def is_in(step: Instruction, trade: Trade) -> bool:
    """Whether the trade names the step's order as the step could have made it trade."""
    if step.kind == ORDER:
        return trade.party(step.is_bid) == step.id
    return step.kind not in (CANCEL, EXPIRE) and trade.names(step.id)


def _place_trade(aligner: Aligner, trade: Trade, instruction: Instruction | None) -> int:
    book = aligner.book
    is_open = book.trail.is_open and not causes.is_after_trail(aligner, trade)
    if is_open and (book.engine.is_open or instruction is None):
        is_owned_later = bool(namesakes.placed_later(book, aligner.lookahead, trade, 0))
        is_owned_now = instruction is not None and trade.names(instruction.id)
        is_owned = is_owned_later or is_owned_now or _may_be_far_ahead(aligner, trade)
        answer = namesakes.NO if is_owned else _may_be_past(aligner, trade, [])
        if answer != namesakes.NO:
            is_told = answer == namesakes.YES and aligner.lookahead.has_seen_enough(trade)
            return PAST if is_told else UNTOLD
    if instruction is not None:
        return _place_by_number(aligner, trade, instruction)
    if not aligner.lookahead.has_seen_enough(trade):
        return UNTOLD
    place = place_in_past(aligner, trade, None)
    return _place_ownerless(aligner, trade) if place == AHEAD else place


def _may_be_far_ahead(aligner: Aligner, trade: Trade) -> bool:
    """After a long spell with no trade, every trade to come would pass for a late one."""
    is_one_of_many = len(aligner.book.trail.drifted) >= _MANY_ADRIFT
    return aligner.lookahead.may_be_out_of_sight(trade, is_one_of_many)


def runs_away(aligner: Aligner, trade: Trade, step: Instruction) -> bool:
    """Whether taking it for a late one, after so many, would use up the trades that are to come."""
    is_later = ABSENT < step.ts < trade.ts - aligner.lookahead.context.tolerance
    return is_later and len(aligner.book.trail.drifted) >= _MANY_ADRIFT


def _place_by_number(aligner: Aligner, trade: Trade, instruction: Instruction) -> int:
    """A cause that has gone by can be that of a step to come only beyond a restart."""
    if not causes.has_gone_by(trade, instruction) or causes.may_follow_restart(aligner, trade):
        return AHEAD
    if not aligner.lookahead.has_seen_enough(trade):
        return UNTOLD
    if not causes.is_before_restart(aligner, trade):
        return AHEAD
    place = place_in_past(aligner, trade, instruction)
    return STRAY if place == AHEAD else place


def _place_ownerless(aligner: Aligner, trade: Trade) -> int:
    """No instruction that has been read can own it."""
    if aligner.instructions.may_lack():
        is_due = aligner.lookahead.has_seen_enough(trade) and not aligner.has_cause(trade)
        context = aligner.lookahead.context
        is_over = context.instructions_ended or aligner.lookahead.waited(trade) >= context.give_up
        return IN_GAP if is_due or is_over else UNTOLD
    is_contiguous = aligner.book.engine.rules.contiguous_seq
    return STRAY if aligner.window.gives_up_on_instructions(trade, is_contiguous) else UNTOLD


def _is_gone_by(aligner: Aligner, trade: Trade, instruction: Instruction | None) -> bool:
    """Whether no step still to be taken has its cause for a number."""
    is_behind = instruction is not None and ABSENT < trade.cause < instruction.seq
    return is_behind and not aligner.instructions.is_restart_pending()
