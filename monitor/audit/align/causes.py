"""What a `cause` still says near a restart of `seq`, where a number may mean several steps."""

from typing import Final

from monitor.auction.messages import ABSENT, RESET, RESTART, Instruction, Outcome, Trade
from monitor.audit.align.aligner import Aligner

_NEARBY: Final = 64


def single_out(aligner: Aligner, instruction: Instruction) -> bool:
    """Whether the trades at the front have its number, and no other step that has can own them."""
    queue, index = aligner.outcomes.queue, 0
    while isinstance(trade := queue.peek(index), Trade) and ABSENT < trade.cause == instruction.seq:
        if trade.may_be_copy or (index == 0 and not is_after_trail(aligner, trade)):
            return False
        if aligner.instructions.is_restart_pending() and not is_before_restart(aligner, trade):
            return False
        index += 1
    following = aligner.instructions.queue.peek(1)
    return index > 0 and (following is None or following.seq != instruction.seq)


def may_yet_single_out(aligner: Aligner, instruction: Instruction) -> bool:
    """Whether that hangs on instructions beyond a restart, which are still being read."""
    trade = aligner.outcomes.queue.peek(0)
    if not isinstance(trade, Trade) or not ABSENT < trade.cause == instruction.seq:
        return False
    is_pending = aligner.instructions.is_restart_pending()
    return is_pending and not aligner.lookahead.has_seen_enough(trade)


def is_after_trail(aligner: Aligner, trade: Trade) -> bool:
    """Whether its cause means none of the steps on the trail."""
    trail = aligner.book.trail
    if trade.cause == ABSENT or not trail.steps or not ABSENT < trail.steps[-1].seq < trade.cause:
        return False
    is_before_trail = trade.cause < trail.steps[0].seq and (trail.lacks_steps() or trail.is_cut)
    is_on_trail = any(step.seq in (ABSENT, trade.cause) for step in trail.steps)
    return not (
        aligner.is_at_join() or aligner.forgets_a_restart() or is_before_trail or is_on_trail
    )


def is_before(aligner: Aligner, outcome: Outcome, following: Instruction) -> bool:
    """Whether its cause has been taken. A step with no number comes after the last that had one."""
    if following.seq != ABSENT:
        return outcome.cause < following.seq
    for step in reversed(aligner.instructions.queue.latest(_NEARBY)):
        if step.kind in (RESET, RESTART):
            break
        if step.seq != ABSENT:
            return outcome.cause <= step.seq
    return False


def has_gone_by(trade: Trade, instruction: Instruction) -> bool:
    """Whether its cause means no step from this one to the end of its sequence."""
    first = instruction.number + 1 if instruction.kind == RESET else instruction.seq
    return ABSENT < trade.cause < first


def may_follow_restart(aligner: Aligner, trade: Trade) -> bool:
    """By the instructions that wait. After a reset, both its orders must be placed again."""
    lookahead = aligner.lookahead
    if lookahead.has_gap():
        return True
    if not aligner.instructions.is_restart_pending():
        return False
    is_out_of_sight = lookahead.queue.size() > lookahead.context.lookahead
    return is_out_of_sight or lookahead.has_break(RESTART) or aligner.may_reuse(trade)


def is_before_restart(aligner: Aligner, trade: Trade) -> bool:
    """Whether no step beyond a restart can own it, be that step read or not."""
    lookahead, context = aligner.lookahead, aligner.lookahead.context
    if not lookahead.has_gone_on(trade) or lookahead.may_be_cut_off(trade):
        return False
    is_over = context.instructions_ended and not context.instructions_cut
    is_reached = trade.cause <= aligner.instructions.sequence.last_seq
    is_read = is_over or is_reached or lookahead.has_passed(trade)
    return is_read and not may_follow_restart(aligner, trade)


def may_mean_a_lost_step(aligner: Aligner, outcome: Outcome, step: Instruction) -> bool:
    """Whether a gap or a cut since the step with its number may hide a reset, and a namesake."""
    queue = aligner.instructions.queue
    steps = queue.past() + queue.upcoming(0, _NEARBY)
    since = steps[steps.index(step) :] if step in steps else steps
    return any(each.is_gap() for each in since) or aligner.lookahead.may_be_cut_off(outcome)
