"""What is kept so that the exchange's statements about its book can be judged."""

from typing import Final

RECENT_STEPS: Final = 4096
UNSORTED: Final = 10**61  # stands for a side's order among the prices of `wrong`
ANY_OTHER: Final = ""  # in `last`: the step may have changed orders that are not listed

Level = tuple[bool, int]  # whether it is a bid, and its price


class Published:
    def __init__(self) -> None:
        # Levels that have been found wrong. Each is let be until it is right again.
        self.wrong: set[Level] = set()
        self.omits_stops = False  # its snapshots do not list the waiting stops
        # For each order that the last step changed, what it can be said to have lost untraded.
        self.last: dict[str, list[int]] | None = None

        # For statements that name no step: the recent past, from the first such one.
        self.is_logging = False
        self.logged_from = 0  # the position of the first step whose changes are all there
        self.has_every_step = True
        self.matched_at = 0  # how many steps had been taken in the last state that one matched
        self.matches = 0  # in a row, since one that may have been of a state that is not on record
        self.changes: list[tuple[int, bool, int, int]] = []  # position, level, and its size before
        self.statuses: dict[str, set[tuple[int, int]]] = {}  # each order's leaves and removed

    def discredit(self) -> None:
        """An outcome has come after its step, so what was noted of the steps since is wrong."""
        self.last, self.has_every_step = None, False
        self.logged_from = max(self.logged_from, self.matched_at)
