"""Where `seq` begins again, which of the steps with its number a statement speaks of."""

from typing import Final

from monitor.auction.messages import (
    ABSENT,
    RESET,
    RESTART,
    UNKNOWN,
    Instruction,
    Snapshot,
    Statement,
    Status,
)
from monitor.audit.align.aligner import Aligner
from monitor.audit.backlog import Backlog
from monitor.audit.intake.statements import are_twins

THIS: Final = 0
A_LATER_ONE: Final = 1
MAYBE_ANOTHER: Final = 2
UNTOLD: Final = 3
_NEARBY: Final = 64  # steps, outcomes or statements


def sequence_of(aligner: Aligner, statement: Statement, queue: Backlog[Statement]) -> int:
    """For the first of a queue, which is wrong of the last step taken."""
    instructions, lookahead = aligner.instructions, aligner.lookahead
    if not _has_waited(aligner, statement):
        aligner.needs_instructions = True  # a restart may be about to come
        return UNTOLD
    steps, context = instructions.queue, lookahead.context
    if steps.start and steps.items[steps.start - 1].kind == RESET:
        following = steps.peek(0)
        if following is None or following.seq <= statement.cause:
            if following is not None or not context.instructions_ended:
                return A_LATER_ONE
            return MAYBE_ANOTHER if is_past_counting(aligner) else THIS
    if _may_be_of_the_next(aligner, statement, queue):
        is_over = context.trades_ended or queue.size() > context.lookahead
        return A_LATER_ONE if is_over or lookahead.waited(statement) >= context.give_up else UNTOLD
    return MAYBE_ANOTHER if _is_unsure(aligner, statement, queue) else THIS


def _is_unsure(aligner: Aligner, statement: Statement, queue: Backlog[Statement]) -> bool:
    is_pending = aligner.instructions.is_restart_pending()
    return (
        aligner.may_have_refused_too_soon()
        or _may_be_early(aligner, statement)
        or (is_pending and _later_outcome(aligner, statement) != ABSENT)
        or is_past_counting(aligner)
        or _may_be_stale(aligner, statement, queue)
    )


def _may_be_of_the_next(aligner: Aligner, statement: Statement, queue: Backlog[Statement]) -> bool:
    instructions, context = aligner.instructions, aligner.lookahead.context
    if not instructions.is_restart_pending():
        return False
    ahead = aligner.lookahead.around_restarts()
    if not _has_namesake(ahead, statement, context.tolerance):
        return False
    end = next(step for step in ahead if step.kind in (RESET, RESTART))
    return not _numbers_begin_again(queue, end.number)


def is_past_counting(aligner: Aligner) -> bool:
    """The order of the statements places them around one restart, if nothing else is amiss."""
    instructions, outcomes = aligner.instructions, aligner.outcomes
    queue, context = instructions.queue, aligner.lookahead.context
    nearby = queue.past()[-_NEARBY:] + queue.upcoming(0, _NEARBY)
    restarts = sum(step.kind in (RESET, RESTART) for step in nearby)
    if not restarts and instructions.ambiguous_until < max(0, queue.taken() - _NEARBY):
        return False
    is_joined = context.joined_late and queue.taken() < _NEARBY
    if not restarts and instructions.ambiguous_until == 0 and queue.taken() <= 2:
        return True  # the symbol's very first message may have been a reset, and is lost
    has_gap = any(step.kind == UNKNOWN and not step.detail for step in nearby)
    around = outcomes.queue.past() + outcomes.queue.upcoming(0, _NEARBY)
    has_loss = outcomes.may_lack(None) or any(outcome.after_loss for outcome in around)
    return restarts > 1 or is_joined or has_gap or has_loss


def _may_be_early(aligner: Aligner, statement: Statement) -> bool:
    """Whether a sequence that has just begun may be about to reach its number."""
    sequence, context = aligner.instructions.sequence, aligner.lookahead.context
    if context.instructions_ended or not aligner.instructions.is_restart_pending():
        return False
    is_before = ABSENT < statement.ts < sequence.began_ts - context.tolerance
    return not is_before and 0 < statement.cause - sequence.last_seq <= _NEARBY


def _may_be_stale(aligner: Aligner, statement: Statement, queue: Backlog[Statement]) -> bool:
    instructions, context = aligner.instructions, aligner.lookahead.context
    earlier = instructions.queue.past()[::-1]
    if statement.may_be_late and _has_namesake(earlier, statement, context.tolerance):
        return True
    if not (context.joined_late or instructions.sequence.epoch):
        return False
    if aligner.is_at_join() and earlier and ABSENT < statement.ts < earlier[0].ts:
        return True  # nothing has shown yet that the clocks differ, and not the sequences
    # If the numbers behind it begin again more often than the steps do, it is a sequence behind.
    if aligner.statements.restarts_behind(statement) > aligner.lookahead.times_seq_goes_back():
        return True
    return _is_overtaken(aligner, statement, queue.upcoming(1, _NEARBY))


def _is_overtaken(aligner: Aligner, statement: Statement, behind: list[Statement]) -> bool:
    """Whether an earlier step's outcome follows it, and no restart to come explains that."""
    instructions, outcomes = aligner.instructions, aligner.outcomes.queue
    is_last_sequence = not instructions.is_restart_pending()
    if is_last_sequence and any(each.cause < statement.cause for each in behind):
        return True
    before = aligner.outcomes.count_before(statement)
    if before == ABSENT:
        return False
    after = outcomes.items[max(0, before - outcomes.dropped) : outcomes.start]
    # Too many have been taken since for all to be its own step's, or one was before the restart.
    is_long_past = outcomes.taken() - before > _NEARBY or before < aligner.outcomes_at_restart
    return is_long_past or any(ABSENT < outcome.cause < statement.cause for outcome in after)


def _has_waited(aligner: Aligner, statement: Statement) -> bool:
    """It waits out a silent feed if anything shows that instructions are unread."""
    lookahead, book = aligner.lookahead, aligner.book
    named = statement.orders if isinstance(statement, Snapshot) else []
    ids = [statement.id] if isinstance(statement, Status) else [entry.id for entry in named]
    is_known = book.is_partial or all(book.has_seen(key) for key in ids)
    later, instructions = _later_outcome(aligner, statement), aligner.instructions
    is_final = lookahead.context.instructions_ended or instructions.is_restart_pending()
    if later > instructions.sequence.last_seq and not is_final:
        return False
    is_odd = later != ABSENT or aligner.lacks_a_cause() or _began_again_alone(aligner, statement)
    if is_known and not is_odd:
        return lookahead.has_seen_enough(statement)
    return lookahead.has_gone_on(statement)


def _later_outcome(aligner: Aligner, statement: Statement) -> int:
    """The cause of one that was published before it, though for a later step, or `ABSENT`."""
    queue = aligner.outcomes.queue
    head = queue.peek(0)
    is_before = queue.taken() < aligner.outcomes.count_before(statement)
    return head.cause if head and is_before and head.cause > statement.cause else ABSENT


def _began_again_alone(aligner: Aligner, statement: Statement) -> bool:
    """Whether the statements' numbers have just gone back, and those of the steps have not."""
    recent = [*aligner.statements.queues[statement.source, True].past(), statement]
    numbers = [each.cause for each in recent if not each.may_be_copy]
    return numbers != sorted(numbers) and not aligner.instructions.has_just_restarted()


def _numbers_begin_again(queue: Backlog[Statement], end: int) -> bool:
    """Whether those behind the first go back, or speak of its whole book a second time.

    If they first pass `end`, the last number of this sequence, they are of a later one already.
    """
    first = last = queue.items[queue.start]
    for index in range(queue.start + 1, len(queue.items)):
        each = queue.items[index]
        if each.may_be_copy or ABSENT < each.ts <= last.ts or are_twins(each, first):
            continue  # a redelivery goes back too
        is_again = type(each) is type(first) and not isinstance(each, Status)
        if each.cause < last.cause or (is_again and each.cause == first.cause):
            return True
        if each.cause > end:
            return False
        last = each
    return False


def _has_namesake(steps: list[Instruction], statement: Statement, tolerance: int) -> bool:
    """Whether a step beyond a restart has its number, and a stamp that does not rule it out."""
    is_beyond = False
    for step in steps:
        is_beyond = is_beyond or step.kind in (RESET, RESTART)
        if is_beyond and step.is_gap() and step.number < statement.cause:
            return True  # it may be among the lost
        is_near = ABSENT in (step.ts, statement.ts) or abs(step.ts - statement.ts) <= tolerance
        if is_beyond and is_near and step.seq == statement.cause:
            return True
    return False
