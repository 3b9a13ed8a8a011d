"""Telling a redelivered outcome from a new one."""

from typing import Final

from monitor.auction.messages import ABSENT, Half, Outcome, Reject, Trade
from monitor.auction.watermark import Watermark

NEW: Final = 0
COPY: Final = 1
LIKE: Final = 2  # either: the aligner keeps it only if a step needs it

_MILLISECOND: Final = 1_000_000

Key = tuple[str, str, str, int]
Rest = tuple[int | None, int, int]  # price, cause and ts
FORGOTTEN: Final[Rest] = (None, ABSENT - 1, ABSENT)  # an older checkpoint has only the key


def is_fine(ts: int) -> bool:
    """Whether two messages are unlikely to share the stamp."""
    return ts != ABSENT and ts % _MILLISECOND != 0


def goes_back(earlier: Outcome | None, later: Trade | Half) -> bool:
    """Whether a new trade has a lower number than the one before it, as when ids begin again."""
    if not isinstance(earlier, Trade) or later.may_be_copy:
        return False
    are_numbers = earlier.trade_id.isdecimal() and later.trade_id.isdecimal()
    return are_numbers and int(later.trade_id) < int(earlier.trade_id)


class Seen:
    """One generation. Trades whose ids count up are only listed, until one is asked for."""

    def __init__(self) -> None:
        self.table: dict[Key, Rest] = {}
        self.listed: list[Trade] = []

    def size(self) -> int:
        return len(self.table) + len(self.listed)

    def file(self) -> None:
        for trade in self.listed:
            self.table[key_of(trade)] = rest_of(trade)
        self.listed.clear()


def key_of(trade: Trade) -> Key:
    return trade.trade_id, trade.bid_id, trade.ask_id, trade.qty


def rest_of(trade: Trade) -> Rest:
    return trade.price, trade.cause, trade.ts


class RecentOutcomes:
    def __init__(self, size: int) -> None:
        self.size = size
        self.young = Seen()
        self.old = Seen()
        self._watermark = Watermark()  # of the trade ids
        # The latest `ts` so far, and as it stood at the end of `old` and of what is forgotten.
        self.latest = ABSENT
        self.old_until = ABSENT
        self.forgotten_until = ABSENT
        self.has_one_order = True  # else an old stamp may be from a partition that is behind

    def likeness_of_trade(self, trade: Trade) -> int:
        """Call once for each trade that has a `trade_id`."""
        if not self._watermark.is_below(trade.trade_id):
            self.young.file()
            self.old.file()
            return self._likeness(key_of(trade), trade.price, trade)
        if self._is_forgotten(trade.ts):
            return COPY
        self._watermark.note(trade.trade_id)
        self._room_for(trade).listed.append(trade)
        return NEW

    def likeness_of_half(self, half: Half) -> int:
        ids = (half.id, "") if half.is_bid else ("", half.id)
        return self._likeness((half.trade_id, ids[0], ids[1], half.qty), half.price, half)

    def likeness_of_reject(self, reject: Reject) -> int:
        marks = str(reject.ts) if reject.of == ABSENT else f"{reject.ts} {reject.of}"
        likeness = self._likeness(("", reject.id, marks, reject.cause), None, reject)
        # With no stamp, or a coarse one, two refusals of one id look alike.
        is_unique = reject.cause != ABSENT or is_fine(reject.ts)
        return LIKE if likeness == COPY and not is_unique else likeness

    def restore(self, seen: Seen, key: Key, rest: Rest) -> None:
        self._watermark.note(key[0])
        seen.table[key] = rest

    def _likeness(self, key: Key, price: int | None, outcome: Outcome) -> int:
        ts, young, old = outcome.ts, self.young.table, self.old.table
        if key in young or key in old:
            earlier = young[key] if key in young else old[key]
            if earlier == (price, outcome.cause, ts) or earlier == FORGOTTEN:
                return COPY
            # An engine that replays its log may stamp the same trade anew.
            likeness = LIKE if earlier[0] == price and earlier[1] == outcome.cause else NEW
        elif self._is_forgotten(ts):
            return COPY
        else:
            likeness = NEW
        self._room_for(outcome).table[key] = (price, outcome.cause, ts)
        return likeness

    def _is_forgotten(self, ts: int) -> bool:
        """Whether it is from before all that is remembered, so that a producer has started over."""
        return ABSENT < ts <= self.forgotten_until and ts < self.old_until and self.has_one_order

    def _room_for(self, outcome: Outcome) -> Seen:
        if self.young.size() >= self.size:
            self.old, self.young = self.young, Seen()
            self.forgotten_until, self.old_until = self.old_until, self.latest
        if outcome.ts > self.latest:
            self.latest = outcome.ts
        return self.young
