"""Outcomes that are keyed by trade id or account, and so come from several partitions.

Those with a `cause` are put in order by it. Without one there is no order to be had.
"""

from typing import Final

from monitor.auction.messages import ABSENT, TRADES, Instruction, Outcome, Source
from monitor.audit.backlog import Backlog
from monitor.audit.context import Context

# So many verified trades, all from one partition, show that the symbol is the key.
KEYED: Final = 64


class Spread:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.is_on = False
        self.causes: dict[Source, int] = {}  # the latest from each partition
        self.lossy_until = ABSENT  # on the trade clock: a loss has no place in the merged order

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

    def insert(self, queue: Backlog[Outcome], outcome: Outcome) -> None:
        self.causes[outcome.source] = outcome.cause
        outcome.after_loss = outcome.after_loss or self.context.trade_clock <= self.lossy_until
        items = queue.items
        low, high = queue.start, len(items)
        while low < high:
            middle = (low + high) // 2
            if items[middle].cause <= outcome.cause:
                low = middle + 1
            else:
                high = middle
        items.insert(low, outcome)

    def note_loss(self, queue: Backlog[Outcome]) -> None:
        if self.context.trade_clock > self.lossy_until:
            for outcome in queue.upcoming(0, queue.size()):
                outcome.after_loss = True
        self.lossy_until = self.context.trade_clock + self.context.window
