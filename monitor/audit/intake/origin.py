"""Where one of a symbol's streams comes from, and whether some of it is missing."""

from typing import Final

from monitor.auction.messages import ABSENT, Message, Outcome, Source
from monitor.audit.context import Context

# A symbol may move to a new partition, with its instructions and its trades, once.
MAX_MOVES: Final = 2


class Moves:
    """How often a symbol has changed partition, in either stream."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.count = 0

    def is_split(self) -> bool:
        return self.count > MAX_MOVES

    def note(self, usual: Source, message: Message) -> None:
        self.count += 1
        if self.count > MAX_MOVES + 1:
            return
        source = message.source
        remedy = ", or give trades a cause" if isinstance(message, Outcome) else ""
        outcome = "it from now on" if self.is_split() else "what is near the move"
        text = (
            f"{message.symbol} is in both {usual.name}[{usual.partition}] and "
            f"{source.name}[{source.partition}], which have no order between them, so "
            f"{outcome} is unverified; key the records by symbol{remedy}"
        )
        self.context.anomaly("split_symbol", text, message, ABSENT)

    def give_up(self, outcome: Outcome, why: str) -> None:
        self.count = MAX_MOVES + 1
        text = (
            f"the outcomes of {outcome.symbol} are in several partitions and {why}, so they have "
            "no order and it is unverified from now on; key the records by symbol"
        )
        self.context.anomaly("split_symbol", text, outcome, ABSENT)


class Origin:
    def __init__(self, moves: Moves) -> None:
        self.moves = moves
        self.source: Source | None = None
        self.losses = 0  # of the source, when the symbol last heard from it
        self.is_lost = False  # messages may be missing after the last one read

    def follow(self, message: Message) -> None:
        """Call for a message from another source, or from one that has had a loss since."""
        source, usual = message.source, self.source
        if usual is not None and usual is not source:
            self.moves.note(usual, message)
        self.is_lost = self.is_lost or usual is not None or source.losses != 0
        self.source, self.losses = source, source.losses

    def may_lack(self, losses_anywhere: int) -> bool:
        source = self.source
        return self.is_lost or self.losses != (losses_anywhere if source is None else source.losses)

    def acknowledge(self, losses_anywhere: int) -> None:
        self.is_lost = False
        self.losses = losses_anywhere if self.source is None else self.source.losses
