"""Outcomes that may be copies, which intake could not tell from those of a new sequence.

Once trade ids begin again, a repeat with no fine stamp may be either. It stays in the queue until
a step takes it or finds it in the way.
"""

from typing import Final

from monitor.auction.messages import PHASE, Instruction, Outcome, Reject, Trade
from monitor.audit.align.aligner import Aligner
from monitor.audit.align.blame import BEHIND
from monitor.audit.intake.copies import goes_back

_MOST_COPIES: Final = 1024  # in a row, that are looked past


def first_sure(aligner: Aligner, index: int) -> Outcome | None:
    """From there on. One that may be a copy does not show that its stream has moved on."""
    for at in range(index, index + _MOST_COPIES):
        outcome = aligner.outcomes.queue.peek(at)
        if outcome is None or outcome.after_loss or not outcome.may_be_copy:
            break
    return outcome


def has_taken_twin_of(aligner: Aligner, trade: Trade) -> bool:
    """In this sequence, where a trade id means one trade."""
    queue = aligner.outcomes.queue
    since = max(queue.oldest(), aligner.outcomes_at_restart - queue.dropped)
    taken = [each for each in queue.items[since : queue.start] if isinstance(each, Trade)]
    # The last trades of the sequence before may have been taken after its end.
    starts = [at for at in range(1, len(taken)) if goes_back(taken[at - 1], taken[at])]
    own = taken[max(starts, default=0) :]
    return any(each.trade_id == trade.trade_id and each.qty == trade.qty for each in own)


def is_spent(aligner: Aligner, outcome: Outcome | None) -> bool:
    """Whether it repeats a trade of this sequence, so that it is a copy or the next one's."""
    if not (isinstance(outcome, Trade) and outcome.may_be_copy):
        return False
    return aligner.instructions.is_restart_pending() and has_taken_twin_of(aligner, outcome)


def with_repeated_ids(aligner: Aligner, trades: list[Trade]) -> set[Trade]:
    """For the trades at the front: those with the `trade_id` and orders of one before."""
    taken = aligner.outcomes.taken_trades()
    return {trade for trade in _repeats(taken + trades) if trade.trade_id}


def drop_before_reject(aligner: Aligner, instruction: Instruction) -> bool:
    """A step looks for its reject only at the front, and can seem right without it."""
    if not is_spent(aligner, aligner.outcomes.queue.peek(0)):
        return False
    behind = first_sure(aligner, 0)
    if not (isinstance(behind, Reject) and aligner.refuses(behind, instruction)):
        return False
    _drop(aligner, 0)
    return True


def drop_second_among(aligner: Aligner, trades: list[Trade]) -> bool:
    """For the trades at the front, as one step's: no step makes one trade twice."""
    for trade in _repeats(trades) if aligner.outcomes.epoch else []:
        if trade.may_be_copy:
            _drop(aligner, trades.index(trade))
            return True
    return False


def drop_one_too_many(aligner: Aligner, at_hand: list[Outcome]) -> bool:
    """For the outcomes at the front, which no reading allows."""
    for index, outcome in enumerate(at_hand):
        if isinstance(outcome, Trade) and _is_one_too_many(aligner, outcome):
            _drop(aligner, index)
            return True
    return False


def _drop(aligner: Aligner, index: int) -> None:
    """If no trade before it has both its orders, one of its fills may be new, and is now lost."""
    queue = aligner.outcomes.queue
    trade = queue.items[queue.start + index]
    assert isinstance(trade, Trade)
    before = [each for each in queue.past() + queue.upcoming(0, index) if isinstance(each, Trade)]
    trade.after_loss |= not any(_are_alike(each, trade) for each in before)
    aligner.remove(index)
    aligner.outcomes.copies += 1


def _is_one_too_many(aligner: Aligner, trade: Trade) -> bool:
    """It may be a copy itself, or its step may have taken a copy that was just like it."""
    if trade.may_be_copy:
        return not _is_anew(aligner, trade)
    return _replaces_a_copy(aligner, trade)


def _replaces_a_copy(aligner: Aligner, trade: Trade) -> bool:
    """If possible copies that come to as much have been taken, so much of them stands for it."""
    past = aligner.outcomes.taken_trades() if aligner.outcomes.epoch else []
    alike = [each for each in past if each.may_be_copy and _stands_for(aligner, each, trade)]
    taken = [each for each in alike if each.qty == trade.qty][:1] or alike
    left = trade.qty
    if not 0 < left <= sum(each.qty for each in taken):
        return False
    for each in taken:
        share = min(left, each.qty)
        left -= share
        if share == each.qty:
            each.may_be_copy = False
        else:
            each.qty -= share
    return True


def _stands_for(aligner: Aligner, copy: Trade, trade: Trade) -> bool:
    """Where the venue may choose the price, a step can have taken a copy with another."""
    return _are_alike(copy, trade, heeds_price=aligner.book.price_rule == "resting")


def _is_anew(aligner: Aligner, trade: Trade) -> bool:
    """Whether a repeat of a trade is likelier the work of a sequence that is to come."""
    step = aligner.instructions.queue.peek(0)
    if step is None or not aligner.instructions.is_restart_pending():
        return False
    behind = [*aligner.outcomes.queue.upcoming(1, BEHIND), first_sure(aligner, 0)]
    sure = [each for each in behind if each is not None and not each.may_be_copy]
    is_before = any(_may_be_of(aligner, step, each) or _is_old(aligner, each) for each in sure)
    return not is_before and aligner.may_reuse(trade)


def _is_old(aligner: Aligner, outcome: Outcome) -> bool:
    """Whether it is a trade of two orders that are here, and not placed beyond the restart."""
    if not isinstance(outcome, Trade) or aligner.may_reuse(outcome):
        return False
    return aligner.book.has_seen(outcome.bid_id) and aligner.book.has_seen(outcome.ask_id)


def _may_be_of(aligner: Aligner, step: Instruction, outcome: Outcome) -> bool:
    if not isinstance(outcome, Trade):
        return isinstance(outcome, Reject) and aligner.refuses(outcome, step)
    if step.kind != PHASE:
        return outcome.names(step.id)
    return all(aligner.book.bounds(key) is not None for key in (outcome.bid_id, outcome.ask_id))


def _repeats(trades: list[Trade]) -> list[Trade]:
    """Those with the ids of one before them."""
    seen: set[tuple[str, str, str]] = set()
    found: list[Trade] = []
    for trade in trades:
        ids = (trade.trade_id, trade.bid_id, trade.ask_id)
        if ids in seen:
            found.append(trade)
        seen.add(ids)
    return found


def _are_alike(one: Trade, other: Trade, heeds_price: bool = True) -> bool:
    """In all but size."""
    is_same_pair = one.bid_id == other.bid_id and one.ask_id == other.ask_id
    return is_same_pair and (one.price == other.price or not heeds_price)
