"""One symbol's statuses, depths and snapshots, in a queue for each source."""

from bisect import bisect_right
from typing import Final

from monitor.auction.messages import ABSENT, Outcome, Source, Statement, Status
from monitor.auction.native_form import as_native
from monitor.audit.backlog import Backlog
from monitor.audit.context import Context
from monitor.audit.intake.outcomes import Outcomes

_HISTORY: Final = 64


class Statements:
    def __init__(self, context: Context) -> None:
        self.context = context
        # Those that name their step are kept apart from those that must be searched for.
        self.queues: dict[tuple[Source, bool], Backlog[Statement]] = {}
        self.count = 0
        self.waiting = 0
        # For those that name their step: the positions at which the numbers go back.
        self._restarts: dict[Source, list[int]] = {}
        self._latest: dict[Source, int] = {}

    def accept(self, statement: Statement, outcomes: Outcomes) -> None:
        source = statement.source
        if not source.has_statements:
            source.has_statements = True
            self.context.review_sources()
        if outcomes.origin.source in (None, source):
            waiting = outcomes.queue.size() + outcomes.halves.waiting.size()
            statement.outcomes_before = outcomes.queue.taken() + waiting
        source.latest_ts = max(source.latest_ts, statement.ts)
        statement.arrived = self.context.instruction_clock
        queue = self.queues.get((source, True))
        if queue is not None and queue.items and statement.cause != ABSENT:
            statement.may_be_copy = _repeats(statement, queue) or self._is_forgotten(
                statement, queue
            )
            if queue.size() and queue.items[-1].may_be_late:
                statement.may_be_late = True  # it may be held up until its own step has gone by
        self.count += 1
        self.restore(statement)

    def restore(self, statement: Outcome) -> None:
        assert isinstance(statement, Statement)
        key = (statement.source, statement.cause != ABSENT)
        if key not in self.queues:
            self.queues[key] = Backlog(_HISTORY)
        if statement.cause != ABSENT and not statement.may_be_copy:
            self._note_number(statement, self.queues[key])
        self.queues[key].items.append(statement)
        statement.source.waiting += 1
        self.waiting += 1

    def restarts_behind(self, front: Statement) -> int:
        """How often the numbers go back among the `lookahead` statements that follow it."""
        positions = self._restarts.get(front.source, [])
        first = self.queues[front.source, True].taken()
        last = first + self.context.lookahead
        return bisect_right(positions, last) - bisect_right(positions, first)

    def count_restored(self, positions: list[int]) -> None:
        """Outcomes that had been dropped from these positions may be before those that wait."""
        for statement in self.all() if positions else []:
            if statement.outcomes_before != ABSENT:
                statement.outcomes_before += bisect_right(positions, statement.outcomes_before)

    def pop(self, queue: Backlog[Statement]) -> None:
        queue.pop().source.waiting -= 1
        queue.compact()
        self.waiting -= 1

    def fronts(self) -> list[Statement | None]:
        return [queue.peek(0) for queue in self.queues.values()]

    def all(self) -> list[Statement]:
        return [each for queue in self.queues.values() for each in queue.upcoming(0, queue.size())]

    def has_cause_beyond(self, seq: int) -> bool:
        """Among the first and the last that wait. Numbers may begin again between them."""
        for queue in self.queues.values():
            ends = queue.upcoming(0, _HISTORY) + queue.upcoming(max(0, queue.size() - 1), 1)
            if any(each.cause > seq for each in ends):
                return True
        return False

    def awaited(self) -> list[Source]:
        """The sources that may yet say something of the last step taken."""
        own = {source for source, _ in self.queues}
        ahead = {source for (source, _), queue in self.queues.items() if queue.size()}
        names = {source.name for source in own}
        return [
            source
            for source in self.context.statement_sources
            if source not in ahead and (source in own or source.name not in names)
        ]

    def _note_number(self, statement: Statement, queue: Backlog[Statement]) -> None:
        if statement.cause < self._latest.get(statement.source, ABSENT):
            positions = self._restarts.setdefault(statement.source, [])
            del positions[: bisect_right(positions, queue.taken())]
            positions.append(queue.taken() + queue.size())
        self._latest[statement.source] = statement.cause

    def _is_forgotten(self, statement: Statement, queue: Backlog[Statement]) -> bool:
        """Whether it goes back to before all that a checkpoint kept, which is only what waited."""
        first, latest = queue.items[0], queue.items[-1]
        if len(queue.items) >= _HISTORY or statement.cause >= first.cause:
            return False
        known = sum(each.taken() + each.size() for each in self.queues.values())
        return known < self.count and (statement.cause <= latest.cause or latest.may_be_copy)


def _repeats(statement: Statement, queue: Backlog[Statement]) -> bool:
    """Whether it goes back past the latest, and says just what a recent one did."""
    latest = queue.items[-1]
    if statement.cause > latest.cause and not latest.may_be_copy:
        return False
    earlier = queue.items[-_HISTORY:] if latest.may_be_copy else queue.items[-_HISTORY:-1]
    return any(are_twins(each, statement) for each in earlier)


def are_twins(one: Statement, other: Statement) -> bool:
    """The cheap tests come first, since most differ in their step or their order."""
    if one.cause != other.cause or type(one) is not type(other):
        return False
    if isinstance(one, Status) and isinstance(other, Status) and one.id != other.id:
        return False
    return as_native(one) == as_native(other)
