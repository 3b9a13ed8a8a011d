"""One symbol's past messages, kept so that a reproduction can have its history.

A step that agrees pays nothing: its messages are moved here in bulk, when the queues would free
them. They are indexed only once the symbol has a divergence. No verdict and no id depends on what
is here, so checkpoints leave it out.
"""

from typing import Final, TypeVar

from monitor.auction.messages import (
    AMEND,
    CANCEL,
    EXPIRE,
    ORDER,
    RENAME,
    RESET,
    RESTART,
    UNKNOWN,
    Instruction,
    Outcome,
    Trade,
)
from monitor.audit.backlog import Backlog, free_oldest
from monitor.audit.bounds.published import Level
from monitor.audit.context import Context

T = TypeVar("T")

_ALL: Final = 1 << 60
_SLACK: Final = 512
_STEPS_A_LINE: Final = 16
_STEPS_A_MARK: Final = 64


class Life:
    """All the orders that have had one id. Positions count the symbol's instructions."""

    def __init__(self, order_id: str) -> None:
        self.id = order_id
        self.steps: list[int] = []
        self.partners: list[Life] = []  # those that it traded with, and its other ids
        self.level: Level | None = None
        self.is_bid = False
        self.is_placed = False
        self.left = 0  # roughly, since trades are indexed after the instructions
        self.last = -1  # when it was last heard of


class Index:
    def __init__(self, first: int, is_from_empty: bool) -> None:
        self.first = first
        self.steps: list[Instruction] = []
        self.is_from_empty = is_from_empty
        self.lives: dict[str, Life] = {}
        self.levels: dict[Level, list[Life]] = {}
        self.wide: list[int] = []  # phases, mass cancels and the ends of days
        self.last_unknown = -1  # the latest step that may have changed any level, unknown to us

    def end(self) -> int:
        return self.first + len(self.steps)

    def discard(self) -> None:
        """Partners refer to each other, and the collector seldom runs."""
        for life in self.lives.values():
            life.partners.clear()

    def life(self, order_id: str) -> Life:
        life = self.lives.get(order_id)
        if life is None:
            life = self.lives[order_id] = Life(order_id)
        return life

    def add(self, step: Instruction) -> None:
        position = self.end()
        self.steps.append(step)
        if step.kind == UNKNOWN:
            self.last_unknown = position
            self.is_from_empty = False
        elif step.kind in (RENAME, RESTART):
            return  # never sent
        elif step.id:
            self._add_own(step, position)
        else:
            self.wide.append(position)

    def add_trade(self, trade: Trade) -> None:
        bid, ask = self.life(trade.bid_id), self.life(trade.ask_id)
        _link(bid, ask)
        bid.left -= trade.qty
        ask.left -= trade.qty
        bid.last = ask.last = max([-1, *bid.steps[-1:], *ask.steps[-1:]])

    def _add_own(self, step: Instruction, position: int) -> None:
        life = self.life(step.id)
        if step.old_id:
            former = self.life(step.old_id)
            _link(life, former)
            life.is_bid, life.is_placed, life.left = former.is_bid, former.is_placed, former.left
            self._move(life, former.level)
        if step.kind == ORDER:
            life.is_bid, life.left = step.is_bid, step.qty
            life.is_placed = life.is_placed or not life.steps or self.is_from_empty
        elif not (life.is_placed or self.is_from_empty):
            self.last_unknown = position
        if step.kind in (ORDER, AMEND) and step.price is not None:
            self._move(life, (life.is_bid, step.price))
        elif step.kind in (CANCEL, EXPIRE):
            life.left = 0
        life.steps.append(position)
        life.last = position

    def _move(self, life: Life, level: Level | None) -> None:
        if level is not None and level != life.level:
            life.level = level
            self.levels.setdefault(level, []).append(life)


class Archive:
    def __init__(
        self, symbol: str, steps: Backlog[Instruction], outcomes: Backlog[Outcome], context: Context
    ) -> None:
        self.context = context
        wanted = context.history_of
        self.wanted = wanted[1] if wanted is not None and wanted[0] == symbol else None
        self.is_kept = context.history > 0 if wanted is None else self.wanted is not None
        self.refused: dict[int, None] = {}  # positions, oldest first
        self._paid_until = 0  # the position up to which its steps have earned effort
        self._steps = steps
        self._outcomes = outcomes
        self._old_steps: list[Instruction] = []
        self._old_outcomes: list[Outcome] = []
        self._marks: list[tuple[int, int]] = []  # how many steps and outcomes had been taken
        self._index: Index | None = None
        self._outcomes_indexed = 0
        context.archives += 1
        if self.is_kept:
            steps.spill, outcomes.spill = self._old_steps, self._old_outcomes

    def close(self) -> None:
        """For a symbol whose queue does not hold the instructions that an engine was given."""
        self.is_kept = False
        self._steps.spill = self._outcomes.spill = self._index = None

    def position(self) -> int:
        return self._steps.taken()

    def earn_effort(self) -> int:
        """How many lines of history may be made now, so that a flood cannot stall the audit."""
        context, earned = self.context, (self.position() - self._paid_until) // _STEPS_A_LINE
        self._paid_until += earned * _STEPS_A_LINE
        context.effort = min(context.history, context.effort + earned)
        return context.effort

    def note_refusal(self) -> None:
        """The exchange refused the step that is being taken, as an engine under test would not."""
        if self.is_kept:
            self.refused[self.position()] = None
            if len(self.refused) > self._share() + _SLACK:
                self.refused = dict.fromkeys(list(self.refused)[len(self.refused) // 2 :])

    def trim(self) -> None:
        """A symbol that has gone quiet keeps the share that it had among fewer symbols."""
        if not self.is_kept:
            return
        if not self._marks or self.position() >= self._marks[-1][0] + _STEPS_A_MARK:
            self._marks.append((self.position(), self._outcomes.taken()))
        share = self._share()
        if max(len(self._old_steps), len(self._old_outcomes)) > share + share // 8:
            free_oldest(self._old_steps, max(0, len(self._old_steps) - share))
            free_oldest(self._old_outcomes, max(self._outlived(), len(self._old_outcomes) - share))
            index = self._index
            if index is not None and index.first < self.position() - 2 * share - _SLACK:
                index.discard()
                self._index = None

    def _outlived(self) -> int:
        """How many of the old outcomes are those of steps that are no longer kept."""
        oldest, first = self._steps.dropped - len(self._old_steps), 0
        while self._marks and self._marks[0][0] <= oldest:
            first = self._marks.pop(0)[1]
        return max(0, first - (self._outcomes.dropped - len(self._old_outcomes)))

    def index(self) -> Index:
        """Of all that is kept since the last reset, with the step that is being taken."""
        steps, outcomes, context = self._steps, self._outcomes, self.context
        oldest = steps.dropped - len(self._old_steps)
        index = self._index
        if index is None or index.end() < oldest:
            if index is not None:
                index.discard()
            has_past = context.partial or context.joined_late or context.has_starting_book
            index, self._outcomes_indexed = Index(oldest, not (oldest or has_past)), 0
        for step in _between(self._old_steps, steps, index.end(), steps.taken() + 1):
            if step.kind == RESET and index.end() < steps.taken():
                index.discard()
                index = Index(index.end() + 1, True)
            else:
                index.add(step)
        taken = outcomes.taken()
        for outcome in _between(self._old_outcomes, outcomes, self._outcomes_indexed, taken):
            if isinstance(outcome, Trade):
                index.add_trade(outcome)
        self._index, self._outcomes_indexed = index, taken
        return index

    def _share(self) -> int:
        return _ALL if self.wanted is not None else self.context.history // self.context.archives


def _link(one: Life, other: Life) -> None:
    one.partners.append(other)
    other.partners.append(one)


def _between(old: list[T], queue: Backlog[T], start: int, stop: int) -> list[T]:
    """Those of these positions that are still there."""
    start, stop = start - queue.dropped, stop - queue.dropped
    return old[max(0, len(old) + start) :] + queue.items[max(0, start) : stop]
