"""Which step a reject belongs to. A separate risk check may publish it out of turn."""

from typing import Final

from monitor.auction.messages import ABSENT, ORDER, Instruction, Reject, Trade
from monitor.audit.align import causes, past
from monitor.audit.align.aligner import Aligner
from monitor.audit.align.namesakes import placed_later
from monitor.audit.align.places import AHEAD, PAST, STRAY, UNTOLD

OUT_OF_TURN: Final = 64  # so many outcomes may overtake the reject of an order


def is_first(aligner: Aligner, reject: Reject) -> bool:
    """Whether it has a cause, and has come before any of its symbol's instructions."""
    return reject.cause != ABSENT and not aligner.instructions.count


def may_follow_the_join(aligner: Aligner, reject: Reject) -> bool:
    """For one that is taken to be from before a late join: whether its cause is still to come."""
    last = aligner.instructions.queue.last()
    is_ahead = reject.cause > (ABSENT if last is None else last.number)
    return is_ahead and aligner.is_at_join()


def is_past(aligner: Aligner, reject: Reject, instruction: Instruction | None) -> bool:
    if aligner.has_cause(reject):
        if instruction is None:
            return reject.cause <= aligner.instructions.sequence.last_seq
        may_be_its_own = instruction.seq == ABSENT and not reject.id
        return not may_be_its_own and causes.is_before(aligner, reject, instruction)
    trail = aligner.book.trail
    if trail.lacks_steps() or (trail.is_cut and aligner.book.has_seen(reject.id)):
        return True
    if reject.id and reject.id not in trail.index().named:
        return False
    fitting = [at for at, step in enumerate(trail.steps) if past.may_refuse(reject, step)]
    if trail.is_open or not fitting or not _fits_a_step_to_come(aligner, reject):
        return bool(fitting)
    return any(_may_lack_its_reject(aligner, at) for at in fitting)


def place(aligner: Aligner, reject: Reject, instruction: Instruction | None) -> int:
    if is_first(aligner, reject):
        return STRAY if aligner.lookahead.has_seen_enough(reject) else UNTOLD
    if is_past(aligner, reject, instruction):
        is_odd = aligner.has_cause(reject) and _belies_its_step(aligner, reject)
        return UNTOLD if is_odd and not aligner.lookahead.has_gone_on(reject) else PAST
    if instruction is not None:
        return STRAY if _has_overtaken(aligner, reject, instruction) else AHEAD
    if aligner.has_cause(reject):
        return STRAY if aligner.lookahead.context.instructions_ended else UNTOLD
    return STRAY if aligner.lookahead.has_seen_enough(reject) else UNTOLD


def may_be_of_an_unseen_step(aligner: Aligner, reject: Reject) -> bool:
    """Unless the stamps, the end of input or the owner of a trade behind it rule that out."""
    lookahead = aligner.lookahead
    behind = [t for t in aligner.outcomes.queue.upcoming(1, OUT_OF_TURN) if isinstance(t, Trade)]
    is_pinned = any(placed_later(aligner.book, lookahead, trade, 0) for trade in behind)
    if not is_pinned and lookahead.may_be_out_of_sight(reject, True):
        return True
    is_whole = lookahead.is_exhausted() and not aligner.instructions.may_lack()
    return not (is_whole or lookahead.has_passed(reject))


def overtaken(aligner: Aligner, step: Instruction) -> int:
    """The place of a waiting reject whose cause is this order or an earlier one, or `ABSENT`."""
    for index, outcome in enumerate(aligner.outcomes.queue.upcoming(0, OUT_OF_TURN)):
        if isinstance(outcome, Reject) and _is_of_an_order_by(aligner, outcome, step):
            return index
    return ABSENT


def note_if_overtaken(aligner: Aligner, reject: Reject, index: int) -> None:
    """For one that is about to be taken from that place in the queue."""
    queue = aligner.outcomes.queue
    before = queue.peek(index - 1) if index else queue.last()
    if before is not None and before.source is reject.source and aligner.has_cause(reject):
        reject.source.has_late_rejects |= before.cause > reject.cause


def may_be_overtaken(aligner: Aligner, step: Instruction) -> bool:
    """Whether such a reject may be on its way still, though later outcomes have come."""
    outcomes = aligner.outcomes
    if outcomes.queue.size() >= OUT_OF_TURN or aligner.window.is_due(step, False):
        return False
    return any(source.has_late_rejects for source in outcomes.sources())


def _has_overtaken(aligner: Aligner, reject: Reject, step: Instruction) -> bool:
    """Whether the one at the front hides an outcome of this step, or of one before its own."""
    if not aligner.has_cause(reject) or reject.cause > aligner.instructions.sequence.last_seq:
        return False
    for behind in aligner.outcomes.queue.upcoming(1, OUT_OF_TURN):
        if not behind.may_be_copy and step.number <= behind.cause < reject.cause:
            return True
        if not isinstance(behind, Reject):
            break
    return False


def _is_of_an_order_by(aligner: Aligner, reject: Reject, step: Instruction) -> bool:
    if reject.may_be_copy or not aligner.has_cause(reject):
        return False
    refused = aligner.instructions.sequence.latest_with(reject.cause)
    is_reached = refused is not None and refused.kind == ORDER and refused.seq <= step.number
    return is_reached and not _belies_its_step(aligner, reject)


def _fits_a_step_to_come(aligner: Aligner, reject: Reject) -> bool:
    queue = aligner.instructions.queue
    places = aligner.lookahead.mentions(reject.id, 0) if reject.id else []
    steps = [queue.upcoming(place, 1)[0] for place in places]
    is_bare = reject.of == ABSENT
    return any(past.may_refuse(reject, s) and (s.kind == ORDER or not is_bare) for s in steps)


def _may_lack_its_reject(aligner: Aligner, place: int) -> bool:
    """Only a risk check, which refuses orders, publishes out of the engine's order."""
    step, position = aligner.book.trail.steps[place], aligner.position_of(place)
    answered = (aligner.last_to_trade or ABSENT, aligner.last_refused)
    return position > max(answered) or (step.kind == ORDER and position not in answered)


def _belies_its_step(aligner: Aligner, reject: Reject) -> bool:
    """Then it may be of a sequence not yet read. It names another order, or one that traded."""
    step = aligner.instructions.sequence.latest_with(reject.cause)
    if step is None:
        return False
    if reject.id not in (step.id, step.old_id or step.id):
        return True
    held = aligner.book.holdings.get(step.id)
    trades = aligner.outcomes.taken_trades()
    has_traded = any(each.names(step.id) and each.cause >= step.seq for each in trades)
    return step.kind == ORDER and (has_traded or (held is not None and held.has_traded))
