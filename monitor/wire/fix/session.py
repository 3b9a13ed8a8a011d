"""One direction of a FIX session, and the gaps in its numbers."""

from msgspec import Struct

from monitor.auction.messages import ABSENT
from monitor.wire.fix.report import Report

LEAST_HEARTBEAT = 10  # seconds, where no logon says


class Gap(Struct):
    """The numbers from `first` to before `end`. `offset` and `sent_at` are of the one after."""

    first: int
    end: int
    offset: int
    sent_at: int
    unfilled: list[tuple[int, int]]
    silence: int  # of the session, for each of them
    is_at_logon: bool
    is_skipped: bool = False  # in part by a gap fill, which may stand for anything
    resent: list[Report] = []

    def fill(self, first: int, end: int) -> bool:
        """Whether any of these was missing."""
        if not any(low < end and first < high for low, high in self.unfilled):
            return False
        pairs = [((low, min(high, first)), (max(low, end), high)) for low, high in self.unfilled]
        self.unfilled = [(low, high) for pair in pairs for low, high in pair if low < high]
        return True


class Session(Struct):
    sender: str
    target: str
    first: int = 0
    expected: int = 0
    sent_at: int = ABSENT
    offset: int = ABSENT  # of its latest message that was no resend
    heartbeat: int = LEAST_HEARTBEAT
    longest_silence: int = 0  # in which it sent no heartbeat
    damaged: int = 0  # how many of the log's messages were, when this session last spoke
    has_reports: bool = False
    gaps: list[Gap] = []
    excused: tuple[int, int] = (0, 0)  # the numbers of the latest gap that was
