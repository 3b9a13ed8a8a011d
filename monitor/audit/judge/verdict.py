"""The judgement of one reading of a step."""

from typing import Final

from monitor.auction.messages import Trade
from monitor.audit.breach import Breach
from monitor.audit.judge.attempt import Attempt
from monitor.audit.judge.trial import Trial
from monitor.audit.step import Step

VERIFIED: Final = 0  # among the shadow's orders it did just what the shadow did
UNVERIFIED: Final = 1  # it is lawful on the bounds
WRONG: Final = 2


class Verdict:
    def __init__(self, step: Step, trial: Trial) -> None:
        self.step = step
        self.trial = trial
        self.attempt: Attempt | None = trial.attempt  # the one that it was compared with
        self.likeliest: Trial | None = None  # if another lot would explain more of the trades
        self.result = UNVERIFIED
        self.known: list[Trade] = []  # between orders of the shadow
        self.loose: list[Trade] = []  # with an order outside it
        self.breaches: list[Breach] = []
        self.lacks_trades = False  # it is wrong, but more trades could make it right
        self.conditional = 0  # verified trades past a price where an order in doubt may have been

    def agrees(self) -> bool:
        """Whether it made trades that the shadow made too, and no others among its orders."""
        return self.result == VERIFIED and bool(self.known)
