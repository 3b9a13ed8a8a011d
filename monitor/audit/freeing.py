"""Lets instructions be freed in the order in which they were made.

Each symbol drops its own when they leave its history. Among many symbols those lie all over the
heap, so freeing one waits for memory, and so does making the next in its place. Held here a little
longer, they are freed and reused a page at a time.
"""

from collections import deque
from typing import Final

from monitor.auction.messages import INSTRUCTIONS, Message
from monitor.audit.intake.instructions import HISTORY

FEW_SYMBOLS: Final = 8
MOST_HELD: Final = 250_000


class InOrderFreeing:
    def __init__(self, history: int) -> None:
        self._history = history
        self._batches: deque[list[Message]] = deque()
        self._held = 0

    def hold(self, batch: list[Message], symbols: int) -> None:
        """The batch must not be changed afterwards."""
        # Twice what the symbols keep, since some of them are slower than others.
        limit = 2 * (self._history + HISTORY * symbols)
        if symbols <= FEW_SYMBOLS or limit > MOST_HELD:
            limit = 0  # there is no need, or it would cost too much memory
        elif batch and batch[0].source.carries == INSTRUCTIONS:
            self._batches.append(batch)
            self._held += len(batch)
        while self._held > limit:
            self._held -= len(self._batches.popleft())
