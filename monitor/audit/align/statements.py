"""When a statement about the book is due, and whether the book is then surely abreast of it."""

from typing import Final

from monitor.auction.messages import (
    ABSENT,
    MASS_CANCEL,
    RESET,
    RESTART,
    UNKNOWN,
    Depth,
    Instruction,
    Outcome,
    Snapshot,
    Statement,
    Status,
)
from monitor.audit.align import rejects
from monitor.audit.align.aligner import Aligner
from monitor.audit.align.sequences import is_past_counting
from monitor.audit.bounds.published import RECENT_STEPS

LATER: Final = 0
NOW: Final = 1
GONE_BY: Final = 2  # the book that it speaks of is past, or will never be known

YES: Final = 0
NO: Final = 1
TOO_EARLY_TO_SAY: Final = 2

_NOT_BY_CHANCE: Final = 32  # an old depth can match a recent state, but not so many in a row


def last_taken(aligner: Aligner) -> Instruction | None:
    return aligner.instructions.queue.last()


def turn_of(aligner: Aligner, statement: Statement, following: Instruction | None) -> int:
    """For one that names its step."""
    last, after = last_taken(aligner), statement.cause
    is_restarted = last is None or last.kind in (RESET, RESTART)
    if _is_of_the_reset(aligner, statement, following):
        return NOW
    reached = ABSENT if last is None or is_restarted else last.number
    if after < reached:
        return LATER if aligner.instructions.is_restart_pending() else GONE_BY
    if following is not None and following.seq == after:
        return LATER
    if after == reached:
        return NOW
    if following is None:
        return GONE_BY if _has_ended(aligner) else LATER
    # A number between two steps names the same book as the first of them.
    if following.seq == ABSENT or following.seq < after:
        return LATER
    return GONE_BY if is_restarted else NOW


def is_abreast(aligner: Aligner, statement: Statement) -> int:
    """Whether every outcome up to its step has been taken, and none after."""
    book, outcomes = aligner.book, aligner.outcomes
    last, head = last_taken(aligner), outcomes.queue.peek(0)
    if book.trail.adrift or not is_at_one_place(aligner, statement):
        return NO
    if book.hangs_on_phase():
        return NO
    assert last is not None
    if rejects.overtaken(aligner, last) != ABSENT:
        return NO
    if may_come_out_of_line(aligner, last):
        return TOO_EARLY_TO_SAY
    if head is not None:
        return NO if may_be_behind(aligner, statement) else YES
    if outcomes.count_before(statement) != ABSENT or aligner.lookahead.context.trades_ended:
        return YES
    return _is_abreast_of_other_sources(aligner, statement, last)


def may_come_out_of_line(aligner: Aligner, step: Instruction) -> bool:
    """Whether an outcome of the step, or of an earlier one, may yet come out of line."""
    return aligner.partitions.may_bring_more(step) or rejects.may_be_overtaken(aligner, step)


def _is_abreast_of_other_sources(aligner: Aligner, statement: Statement, last: Instruction) -> int:
    """The trades come another way, and so may a reject, be it the first ever. Both may be late."""
    context = aligner.lookahead.context
    others = [source for source in aligner.outcomes.sources() if source is not statement.source]
    if all(aligner.window.has_moved_on(source, last) for source in others):
        return YES
    return NO if aligner.lookahead.waited(statement) >= context.give_up else TOO_EARLY_TO_SAY


def is_at_one_place(aligner: Aligner, statement: Statement) -> bool:
    """A cancel for every symbol has no number, and near a restart a number can mean two steps."""
    last, tolerance = last_taken(aligner), aligner.lookahead.context.tolerance
    if last is None or _is_unnumbered(aligner, last):
        return False
    following = aligner.instructions.queue.peek(0)
    if (
        following is not None
        and following.kind == MASS_CANCEL
        and _is_unnumbered(aligner, following)
        and not ABSENT < statement.ts < following.ts - tolerance
    ):
        return False
    if ABSENT in (statement.ts, last.ts):
        return True
    is_near = aligner.instructions.sequence.epoch > 0 or aligner.lookahead.is_premature(statement)
    return not (is_near and abs(statement.ts - last.ts) > tolerance)


def _is_unnumbered(aligner: Aligner, step: Instruction) -> bool:
    """Whether it stands in for something that has no place among the symbol's numbers."""
    has_numbers = aligner.instructions.sequence.first is not None
    return has_numbers and step.seq == ABSENT and step.kind in (MASS_CANCEL, UNKNOWN, RESTART)


def may_be_behind(aligner: Aligner, statement: Statement) -> bool:
    """Whether a trade of a step already taken may still be to come."""
    queue = aligner.outcomes.queue
    head = queue.peek(0)
    if head is not None and head.cause == statement.cause != ABSENT:
        return True  # it waits behind a step that has no number
    if not aligner.book.trail.is_open or (head is not None and _is_later(aligner, head)):
        return False
    before = aligner.outcomes.count_before(statement)
    if before == ABSENT:
        return head is not None or not aligner.lookahead.context.trades_ended
    return queue.taken() < before


def has_had_its_chance(aligner: Aligner, statement: Statement) -> bool:
    """For one that names no step: whether all the steps that it can follow have been taken."""
    context, last = aligner.lookahead.context, last_taken(aligner)
    is_over = (
        ABSENT < aligner.outcomes.count_before(statement) < aligner.outcomes.queue.taken()
        or (last is not None and ABSENT < statement.ts < last.ts - context.give_up)
        or (context.instructions_ended and not aligner.instructions.queue.size())
    )
    return is_over and not (last is not None and aligner.partitions.may_bring_more(last))


def is_all_remembered(aligner: Aligner) -> bool:
    """Whether every recent state is on record, so that matching none of them is a fault."""
    published = aligner.book.published
    has_margin = published.matched_at - published.logged_from >= RECENT_STEPS // 8
    has_margin = has_margin and published.matches >= _NOT_BY_CHANCE
    has_doubts = aligner.book.has_doubts() or bool(aligner.book.trail.adrift)
    has_loss = aligner.instructions.may_lack() or aligner.outcomes.may_lack_next()
    is_whole = not (has_doubts or has_loss or is_near_gap(aligner))
    return is_whole and (published.has_every_step or has_margin) and not is_past_counting(aligner)


def is_near_gap(aligner: Aligner) -> bool:
    """Whether an outcome with no cause may be that of a lost instruction, before or after here."""
    return aligner.book.trail.lacks_steps() or aligner.lookahead.has_gap()


def must_wait(aligner: Aligner, following: Instruction) -> bool:
    """Whether more may be said of the last step, so that the next must not be taken yet."""
    last, statements = last_taken(aligner), aligner.statements
    if last is None and statements.count:
        return False
    if aligner.window.is_due(following, False):
        return False
    horizon = following.ts + aligner.lookahead.context.tolerance
    return any(
        following.ts == ABSENT or source.latest_ts <= horizon for source in statements.awaited()
    )


def _is_of_the_reset(aligner: Aligner, statement: Statement, following: Instruction | None) -> bool:
    """The sequence that follows a reset may use its number again."""
    last = last_taken(aligner)
    if last is None or last.kind != RESET or last.seq != statement.cause:
        return False
    goes_on = following.seq > last.seq if following else _has_ended(aligner)
    return goes_on or _says_nothing_rests(statement)


def _is_later(aligner: Aligner, outcome: Outcome) -> bool:
    last = last_taken(aligner)
    return aligner.has_cause(outcome) and (last is None or outcome.cause > last.number)


def _says_nothing_rests(statement: Statement) -> bool:
    if isinstance(statement, Depth):
        return not statement.bids and not statement.asks
    if isinstance(statement, Status):
        return not statement.leaves
    return isinstance(statement, Snapshot) and not statement.orders


def _has_ended(aligner: Aligner) -> bool:
    return aligner.lookahead.context.instructions_ended
