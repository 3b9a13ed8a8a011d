"""Outcomes that are keyed by trade id or account, or by nothing, and come from several partitions.

Those with a `cause` are put in order by it. Without one there is no order to be had, and neither
is there across a restart of `seq`, unless every partition was quiet before it.
"""

from typing import Final

from monitor.auction.messages import (
    ABSENT,
    TRADES,
    Half,
    Instruction,
    Outcome,
    Reject,
    Source,
    Trade,
)
from monitor.audit.backlog import Backlog
from monitor.audit.context import Context
from monitor.audit.intake.copies import goes_back
from monitor.audit.intake.halves import Halves

# So many trades, with no symbol's in two partitions, show that the symbol is the key.
KEYED: Final = 64

_NO_CAUSE: Final = "an outcome has no cause"
_NO_TRADE_ID: Final = "a fill has no trade_id"
_RESTART: Final = "seq has begun again"


def can_be_ordered(outcome: Outcome) -> bool:
    return not _why_unordered(outcome)


def _why_unordered(outcome: Outcome) -> str:
    """A fill with no `trade_id` is paired with its neighbour, which it may now be far from."""
    if outcome.cause == ABSENT:
        return _NO_CAUSE
    return _NO_TRADE_ID if isinstance(outcome, Half) and not outcome.trade_id else ""


def _shows_order(outcome: Outcome) -> bool:
    """A reject may be published out of turn."""
    return isinstance(outcome, Trade | Half) and not outcome.may_be_copy and outcome.cause != ABSENT


def _precedes(outcome: Outcome, other: Outcome) -> bool:
    """Within a step, trade ids that count up tell the order."""
    if outcome.cause != other.cause:
        return outcome.cause < other.cause
    return isinstance(outcome, Trade) and goes_back(other, outcome)


class Spread:
    def __init__(self, context: Context, queue: Backlog[Outcome], halves: Halves) -> None:
        self.context = context
        self.halves = halves
        self.queue = queue
        self.is_on = False
        self.is_mixed = False  # the partitions take turns, so it has not merely moved to a new one
        # Why one that has waited since it started, or the last reject before, has no place.
        self.unordered = ""
        self.causes: dict[Source, int] = {}  # the latest from each partition
        self.lossy_until = ABSENT  # on the trade clock: a loss has no place in the merged order
        self.losses = 0  # on any source, that have been allowed for
        self.has_lost = False  # an outcome of this very symbol
        self.has_new_loss = False  # in a partition that may be behind the others, or ahead
        self.is_near_restart = False  # of `seq`, with no quiet before it

    def sources(self) -> list[Source]:
        return [source for source in self.context.sources.values() if source.carries & TRADES]

    def behind(self, instruction: Instruction) -> list[Source]:
        """The partitions that may yet bring one of its outcomes."""
        horizon = instruction.ts + self.context.tolerance
        return [
            source
            for source in self.sources()
            if self.causes.get(source, ABSENT) <= instruction.number
            and not (instruction.ts != ABSENT and source.latest_ts > horizon)
        ]

    def is_passed(self, outcome: Outcome) -> bool:
        """Whether another partition has brought a later one, or may have if it has no cause."""
        source = outcome.source
        cause = self.causes.get(source, ABSENT) if outcome.cause == ABSENT else outcome.cause
        return any(other is not source and latest > cause for other, latest in self.causes.items())

    def start(self, usual: Source, is_mixed: bool) -> None:
        self.is_on = self.context.has_spread = True
        self.causes[usual] = self.queue.items[-1].cause if self.queue.items else ABSENT
        self.unordered = max([self.unordered, *map(_why_unordered, self._waiting())])
        causes = [each.cause for each in self._waiting() if _shows_order(each)]
        self.is_near_restart = self.is_near_restart or causes != sorted(causes)
        if is_mixed:
            self._note_mixed()
        if self.has_lost:
            self.note_loss()
        self.look_for_loss()

    def note_restart(self, is_abrupt: bool) -> None:
        """A symbol that has only moved, and is done with that, has its partition's own order."""
        self.is_near_restart = is_abrupt
        self.causes = dict.fromkeys(self.causes, ABSENT)
        if self.is_on and not self.is_mixed:
            self.is_on = len({each.source for each in self._waiting()}) > 1

    def note(self, outcome: Outcome) -> None:
        """A reject with no cause may be a later step's, so it counts even once it is taken."""
        if self.is_on:
            self.unordered = self.unordered or _why_unordered(outcome)
        elif isinstance(outcome, Reject):
            self.unordered = _why_unordered(outcome)

    def why_unordered(self, outcome: Outcome | None) -> str:
        """Empty if the outcomes, with this new one, can be put in order."""
        if self.is_on and self.is_near_restart:
            return _RESTART
        if outcome is None:
            return ""
        return self.unordered if self.is_mixed or self.is_passed(outcome) else ""

    def insert(self, outcome: Outcome) -> None:
        items, source = self.queue.items, outcome.source
        if _shows_order(outcome) and outcome.cause < self.causes.get(source, ABSENT):
            self.note_restart(True)
            self.is_on = self.is_on or any(each.source is not source for each in self._waiting())
        at = self._place(outcome) if self.is_on else len(items)
        if at and source in self.causes and items[at - 1].source is not source:
            self._note_mixed()
        # A loss before the next one may as well be before this one.
        outcome.after_loss |= self.is_lossy() or (at < len(items) and items[at].after_loss)
        self.causes[source] = outcome.cause
        items.insert(at, outcome)
        if self.context.trade_clock > self.lossy_until:
            self.lossy_until = ABSENT

    def is_lossy(self) -> bool:
        """Whether outcomes may be missing anywhere among those that wait, or after them."""
        return self.lossy_until != ABSENT or self._has_unheard_edge()

    def look_for_loss(self) -> None:
        if self.take_new_losses():
            self.note_loss()

    def take_new_losses(self) -> bool:
        """Whether any source has had one since this was last asked."""
        known, self.losses = self.losses, self.context.trade_losses
        return known != self.losses

    def note_loss(self) -> None:
        self.has_new_loss = True
        if self.lossy_until == ABSENT:
            self.mark_waiting()
        self.lossy_until = self.context.trade_clock + self.context.window

    def mark_waiting(self) -> None:
        for outcome in self._waiting():
            outcome.after_loss = True

    def _waiting(self) -> list[Outcome]:
        return self.queue.upcoming(0, self.queue.size()) + self.halves.in_order()

    def _place(self, outcome: Outcome) -> int:
        items = self.queue.items
        low, high = self.queue.start, len(items)
        while low < high:
            middle = (low + high) // 2
            if not _precedes(outcome, items[middle]):
                low = middle + 1
            else:
                high = middle
        return low

    def _note_mixed(self) -> None:
        if not self.is_mixed:
            self.is_mixed = True
            if self.context.joined_late:
                self.mark_waiting()

    def _has_unheard_edge(self) -> bool:
        """After a late join each partition begins at a place of its own."""
        if not (self.is_mixed and self.context.joined_late):
            return False
        topics = {source.name for source in self.causes}
        return any(s.name in topics and s not in self.causes for s in self.sources())
