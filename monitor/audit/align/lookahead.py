"""What the instructions that are read but not yet taken say of an outcome."""

from bisect import bisect_left
from collections.abc import KeysView
from typing import Final

from monitor.auction.messages import (
    ABSENT,
    ORDER,
    PHASE,
    RESET,
    RESTART,
    UNKNOWN,
    Instruction,
    Outcome,
    Statement,
    Trade,
)
from monitor.audit.backlog import Backlog
from monitor.audit.context import Context
from monitor.audit.intake.instructions import Instructions

_GONE_ON: Final = 64
_NEARBY: Final = 24
_SLACK: Final = 4
_ALL: Final = 1 << 40


class Lookahead:
    """An index of the queue, grown only as far as a question needs, so each entry is read once."""

    def __init__(
        self, instructions: Instructions, outcomes: Backlog[Outcome], context: Context
    ) -> None:
        self.instructions = instructions
        self.outcomes = outcomes
        self.queue = instructions.queue
        self.context = context
        self._end = 0  # the first position that is not indexed
        self._mentions: dict[str, list[int]] = {}  # under "", the breaks

    def next_mention(self, order_id: str, start: int) -> Instruction | None:
        """The first instruction from place `start` in the queue that names the order."""
        queue = self.queue
        for index in range(queue.start + start, min(len(queue.items), queue.start + _NEARBY)):
            if queue.items[index].id == order_id:
                return queue.items[index]
        found = self._find(order_id, start, 1, is_first_enough=True)
        return queue.peek(found[0]) if found else None

    def mentions(self, order_id: str, start: int, most: int = _ALL) -> list[int]:
        """The places in the queue of those that do."""
        return self._find(order_id, start, most)

    def named_among(self, ids: KeysView[str]) -> list[str]:
        """Those that a step after the next names. Wrong steps can leave thousands to ask about."""
        self._find("", 0, 0)
        mentions, taken = self._mentions, self.queue.taken()
        known = mentions.keys() & ids
        return sorted([key for key in known if mentions[key] and mentions[key][-1] > taken])

    def breaks(self, start: int) -> list[int]:
        """The places of changes of phase, resets, restarts and gaps."""
        return self._find("", start, _ALL)

    def next_restart(self) -> int:
        """The place of the first reset or restart. If none is in sight, that of the next step."""
        return min(self._restarts(), default=1)

    def times_seq_goes_back(self) -> int:
        """Among the steps in sight. It may as well run on across a reset."""
        return sum(
            any(ABSENT < step.seq <= self._at(at).number for step in self.queue.upcoming(at + 1, 2))
            for at in self._restarts()
        )

    def around_restarts(self) -> list[Instruction]:
        """The steps in sight, and as many more from the latest restart on."""
        reach = self.context.lookahead
        latest = self.instructions.sequence.began_at - 1 - self.queue.taken()
        return self.queue.upcoming(0, reach) + self.queue.upcoming(max(reach, latest), reach)

    def may_place(self, order_id: str, start: int) -> bool:
        steps = [self._at(place) for place in self.mentions(order_id, start)]
        return any(step.places() or step.kind == UNKNOWN for step in steps)

    def has_gap(self) -> bool:
        """Whether instructions may be lost among those that wait, or just after them."""
        if self.instructions.may_lack() and self.queue.size() < self.context.lookahead:
            return True
        return self.has_break(UNKNOWN)

    def has_break(self, kind: int) -> bool:
        return any(self._at(place).kind == kind for place in self.breaks(0))

    def is_exhausted(self) -> bool:
        return self.context.instructions_ended or self.queue.size() >= self.context.lookahead

    def may_be_out_of_sight(self, outcome: Outcome, is_one_of_many: bool) -> bool:
        """Whether its instruction may be further on than `lookahead`."""
        last = self.queue.peek(self.context.lookahead - 1)
        if last is None or ABSENT < outcome.ts < last.ts - self.context.tolerance:
            return False
        return is_one_of_many or ABSENT < last.ts <= outcome.ts

    def has_passed(self, outcome: Outcome) -> bool:
        """Whether the symbol's instructions are stamped beyond any that could have caused it."""
        latest = self.instructions.sequence.latest_ts
        return ABSENT < outcome.ts < latest - self.context.tolerance

    def is_premature(self, outcome: Outcome) -> bool:
        latest = self.instructions.sequence.latest_ts
        return ABSENT < latest < outcome.ts - self.context.tolerance

    def waited(self, outcome: Outcome) -> int:
        return self.context.instruction_clock - outcome.arrived

    def has_seen_enough(self, outcome: Outcome) -> bool:
        """Whether its instruction would have come by now. This ends a wait, and proves nothing."""
        if self._has_read_enough_for(outcome) or self.has_passed(outcome):
            return True
        context = self.context
        patience = context.give_up if self.is_premature(outcome) else context.window
        return self.waited(outcome) >= patience

    def has_gone_on(self, outcome: Outcome) -> bool:
        """Whether a restart of `seq` before it would have been read. Waiting does not show that."""
        if self._has_read_enough_for(outcome) or self.has_passed(outcome):
            return True
        if self.queue.size() < _GONE_ON or not self.has_seen_enough(outcome):
            return False
        is_in_line = outcome.cause != ABSENT and not isinstance(outcome, Statement)
        return (
            not is_in_line or self.instructions.is_restart_pending() or self._is_overtaken(outcome)
        )

    def may_be_cut_off(self, outcome: Outcome) -> bool:
        """Whether such a restart may lie past the point where the instructions were cut."""
        is_near_end = self.context.instructions_cut and self.queue.size() < _GONE_ON
        return is_near_end and not self.has_passed(outcome)

    def _has_read_enough_for(self, outcome: Outcome) -> bool:
        """A cause may follow a restart however far off, and that needs no index to be seen."""
        source, context = self.instructions.origin.source, self.context
        if outcome.cause == ABSENT or source is None or context.instructions_ended:
            return self.is_exhausted()
        return self.is_exhausted() and source.waiting >= context.share_of_waiting()

    def _is_overtaken(self, outcome: Outcome) -> bool:
        """Whether a trade behind it is a waiting step's, so that no restart came before it."""
        for trade in self.outcomes.upcoming(1, _GONE_ON):
            if isinstance(trade, Trade) and trade is not outcome and self._has_its_step(trade):
                return True
        return False

    def _has_its_step(self, trade: Trade) -> bool:
        following = self.queue.peek(0)
        if following is None or trade.cause < following.number or trade.may_be_copy:
            return False
        steps = self.instructions.sequence.find(trade.cause)
        return any(step.kind == ORDER and trade.party(step.is_bid) == step.id for step in steps)

    def _restarts(self) -> list[int]:
        return [at for at in self.breaks(0) if self._at(at).kind in (RESET, RESTART)]

    def _at(self, place: int) -> Instruction:
        return self.queue.items[self.queue.start + place]

    def _find(self, key: str, start: int, most: int, is_first_enough: bool = False) -> list[int]:
        taken = self.queue.taken()
        if self._end < taken or len(self._mentions) > _SLACK * self.context.lookahead:
            self._end, self._mentions = taken, {}
        positions = self._mentions.get(key)
        while positions and positions[0] < taken:
            del positions[0]
        if not (is_first_enough and positions and positions[-1] >= taken + start):
            self._grow(key if is_first_enough else None, taken + start)
        positions = positions or self._mentions.get(key)
        if not positions:
            return []
        first = bisect_left(positions, taken + start)
        return [at - taken for at in positions[first : first + most]]

    def _grow(self, until: str | None, start: int) -> None:
        queue = self.queue
        limit = queue.taken() + min(queue.size(), self.context.lookahead)
        while self._end < limit:
            instruction = queue.items[self._end - queue.dropped]
            if instruction.id or instruction.kind in (PHASE, RESET, RESTART, UNKNOWN):
                self._mentions.setdefault(instruction.id, []).append(self._end)
            self._end += 1
            if instruction.id == until and self._end > start:
                return
