"""What the aligner and the judge tell each other."""

from typing import Final

from monitor.auction.messages import Instruction, Outcome, Trade
from monitor.auction.properties import Matching
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import Bounds

# What became of an instruction.
CARRIED_OUT: Final = 0
REFUSED: Final = 1
IN_DOUBT: Final = 2  # either, or some of its outcomes may have been taken for an earlier step's


class Step:
    """An instruction, and one reading of which outcomes are its own."""

    def __init__(self, instruction: Instruction, fate: int, follows_loss: bool) -> None:
        self.instruction = instruction
        self.fate = fate
        self.follows_loss = follows_loss  # some of its outcomes may be lost
        self.is_adrift = False  # an outcome that has been taken may after all be its own
        self.is_accepted = fate == CARRIED_OUT  # no reject may be its own
        self.trades: list[Trade] = []
        self.following: Outcome | None = None  # with none, more of its own may come
        self.is_only_reading = False  # `cause` says which outcomes are its own
        self.may_be_earlier = False  # its first trade could as well be an earlier step's
        self.may_precede_the_edge = False  # even one's from before the starting book

    def with_fate(self, fate: int) -> "Step":
        step = Step(self.instruction, fate, self.follows_loss)
        step.is_adrift = self.is_adrift
        step.is_accepted = self.is_accepted if fate == self.fate else step.is_accepted
        return step

    def shows_admission(self, book: KnownBook) -> bool:
        """Whether it has trades that no unseen order with its id can have made instead."""
        return bool(self.trades) and (self.is_only_reading or not book.trail.reaches_unseen())

    def reading(self, trades: list[Trade], following: Outcome | None) -> "Step":
        step = self.with_fate(self.fate)
        step.trades, step.following = trades, following
        for trade in trades:
            step.follows_loss = step.follows_loss or trade.after_loss
        if following is not None and following.after_loss:
            step.follows_loss = True
        return step


class Forecast:
    """What the known book says of a step's trades before any is seen."""

    def __init__(self) -> None:
        self.owed: Matching = {}  # the shadow's matching
        self.takers: set[str] = set()  # the step's own order, and the stops that it triggers
        self.own: Bounds | None = None  # of its own order as it enters, if it does
        self.is_exact = True  # no doubt is in reach, so only `owed` is lawful
        self.is_cascade_loose = False  # stops may trade in it that the shadow cannot foresee
        self.is_uncross = False
