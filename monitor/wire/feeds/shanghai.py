"""Shanghai's orders and trades, in the order of `BizIndex`, as events.

An order shows only as what is left once it has traded, so a trade's taker is unseen. A snapshot
says how many trades came before it, and is handed on once so many have been.
"""

from collections import deque
from typing import Any, Final

from monitor.auction.feed import (
    ASK,
    BEFORE_NEXT_TRADE,
    BID,
    PARTIAL,
    WHOLE,
    Event,
    Execution,
    FeedRules,
)
from monitor.auction.messages import ABSENT, CANCEL, ORDER, Depth, Instruction, Message, Source
from monitor.errors import MalformedError
from monitor.wire.feeds.base import SECOND, FeedDecoder
from monitor.wire.feeds.cells import cells_of, is_blank, width_of
from monitor.wire.feeds.shanghai_rows import (
    CLOSE,
    CLOSING_CALL,
    MINUTE,
    OPEN,
    SNAPSHOTS,
    USUAL_HEADERS,
    Counter,
    Layout,
    Snap,
    Tick,
    auction_trade,
    kind_of,
)
from monitor.wire.record import Headers

RULES: Final = FeedRules()
# A snapshot's stamp is whole seconds, and the book that it shows is within this of it.
SNAPSHOT_SKEW: Final[int] = MINUTE // 2
_FIRST_MINUTE: Final[int] = (9 * 60 + 16) * MINUTE  # orders are taken from 09:15
_MAX_SNAPS: Final = 10_000


class Security:
    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        self.biz = 0
        self.ts = 0
        self.trades = 0
        self.volume = 0  # as the snapshots give it, if no trade is missing or wrong
        self.slips = 0  # how often they have not
        self.published_trades = 0  # by its latest snapshot
        self.is_counted = True  # no trade is known to be missing
        self.auction: list[Tick] = []
        self.snaps: deque[Snap] = deque(maxlen=_MAX_SNAPS)


class ShanghaiDecoder(FeedDecoder):
    """A Kafka record is rows of any of the three files. Snapshots need their header first."""

    def __init__(self, source: Source, picks: list[str], is_contiguous: bool) -> None:
        super().__init__(source, picks)
        self.securities: dict[str, Security] = {}
        self._has_ticks = False
        self._is_contiguous = is_contiguous
        self._counters: dict[str, Counter] = {}
        self._layouts: dict[int, Layout] = {}  # by width
        for header in USUAL_HEADERS:
            self._learn(header.split(","))

    def decode(self, payload: bytes, offset: int, headers: Headers, out: list[Message]) -> None:
        for line in payload.decode("utf-8-sig").splitlines():
            cells = cells_of(line)
            if "SecurityID" in cells and kind_of(cells):
                self._learn(cells)
            elif not is_blank(line):
                self._row(cells, offset, out)

    def gap_before(self, tick: Tick) -> str:
        key = f"{tick.channel}{'T' if tick.kind == 'T' else 'O'}"
        counter = self._counters.get(key)
        if counter is None:
            counter = self._counters[key] = Counter(self._is_contiguous)
        return counter.gap_before(tick)

    def note_first(self, ts: int) -> None:
        """The first order's stamp tells whether orders may rest from before it."""
        self._has_ticks = True
        self.start = WHOLE if ts < _FIRST_MINUTE else PARTIAL

    def take(self, tick: Tick, is_open: bool, out: list[Message]) -> None:
        """`is_open`: no halt is under way, so that the clock tells the phase."""
        if not self._has_ticks:
            self.note_first(tick.ts)
        security = self._security(tick.symbol)
        if security.auction and (tick.flag != "N" or tick.ts > security.ts + MINUTE):
            self._end_auction(security, False, out)
        if tick.biz <= security.biz:
            security = self._go_back(security, tick, out)
        if tick.follows_loss or self.start == PARTIAL or self.source.losses:
            security.is_counted = False
        if security.snaps and not security.auction:
            self._hand_on_snaps(security, tick.ts, out)
        security.biz, security.ts = tick.biz, tick.ts
        if tick.kind != "T":
            self._order(tick, is_open and OPEN <= tick.ts < CLOSING_CALL - SECOND, out)
            return
        security.trades += 1
        security.volume += tick.qty
        if tick.flag == "N":
            security.auction.append(tick)
        else:
            self._trade(tick, out)

    def take_snap(self, snap: Snap, out: list[Message]) -> None:
        security = self._security(snap.symbol)
        security.published_trades = snap.trades
        if snap.depth is not None:
            is_due = security.trades >= snap.trades
            snap.is_unsure |= is_due and security.ts > snap.ts - SNAPSHOT_SKEW
            security.snaps.append(snap)
        elif security.auction and security.ts >= CLOSE and security.trades == snap.trades:
            self._end_auction(security, False, out)

    def end(self) -> list[Message]:
        out: list[Message] = []
        for security in self.securities.values():
            if security.auction:
                self._end_auction(security, security.trades != security.published_trades, out)
            if security.symbol in self.started:
                self._hand_on_snaps(security, 2 * CLOSE, out)
        return out

    def saved(self) -> Any:
        securities = [
            [
                [
                    each.symbol,
                    each.biz,
                    each.ts,
                    each.trades,
                    each.published_trades,
                    each.is_counted,
                ],
                [each.volume, each.slips],
                [tick.as_row() for tick in each.auction],
                [_snap_row(snap) for snap in each.snaps],
            ]
            for each in self.securities.values()
        ]
        counters = [[k, c.last, c.is_unbroken, c.is_contiguous] for k, c in self._counters.items()]
        headers = [layout.header for layout in self._layouts.values()]
        return [self._has_ticks, securities, counters, headers]

    def load(self, saved: Any) -> None:
        self._has_ticks, securities, counters, headers = saved
        for values, sums, auction, snaps in securities:
            each = self._security(values[0])
            each.biz, each.ts, each.trades, each.published_trades, each.is_counted = values[1:]
            each.volume, each.slips = sums
            each.auction = [auction_trade(self.source, each.symbol, row) for row in auction]
            each.snaps.extend([_snap_of(self.source, each.symbol, row) for row in snaps])
        for key, last, is_unbroken, is_contiguous in counters:
            counter = self._counters[key] = Counter(is_contiguous or self._is_contiguous)
            counter.last, counter.is_unbroken = last, is_unbroken
        for header in headers:
            self._learn(header)

    def _learn(self, header: list[str]) -> None:
        self._layouts[width_of(header)] = Layout(header)

    def _row(self, cells: list[str], offset: int, out: list[Message]) -> None:
        layout = self._layouts.get(len(cells)) or self._layouts.get(width_of(cells))
        if layout is None:
            raise MalformedError(f"a row has {len(cells)} columns, and no header has had so many")
        if layout.kind == SNAPSHOTS:
            if self.is_picked(layout.symbol(cells)):
                self.take_snap(layout.snap(self.source, offset, cells), out)
            return
        tick = layout.tick(self.source, offset, cells)
        if gap := self.gap_before(tick):
            out.append(self.loss(offset, "sequence_gap", gap))
        if self.is_picked(tick.symbol) and tick.kind != "S":
            self.take(tick, False, out)

    def _security(self, symbol: str) -> Security:
        security = self.securities.get(symbol)
        if security is None:
            security = self.securities[symbol] = Security(symbol)
        return security

    def _go_back(self, security: Security, tick: Tick, out: list[Message]) -> Security:
        """Either the next day has begun, or rows are out of order."""
        if tick.ts < OPEN <= security.ts and tick.kind != "T" and tick.biz < security.biz // 2:
            self.started.discard(tick.symbol)
            self.start = WHOLE
            self.securities[tick.symbol] = Security(tick.symbol)
            return self.securities[tick.symbol]
        detail = (
            f"BizIndex {tick.biz} comes after {security.biz}: rows are repeated or out of order"
        )
        lost = self.loss(tick.offset, "sequence_gap", detail)
        lost.source, lost.symbol, lost.carried = tick.source, tick.symbol, 0
        out.append(lost)
        tick.follows_loss = True
        return security

    def _event(self, tick: Tick, changes: list[Instruction]) -> Event:
        event = self.event(tick, tick.biz, RULES, changes)
        event.follows_loss, event.may_lack = tick.follows_loss, tick.may_lack
        return event

    def _order(self, tick: Tick, settles: bool, out: list[Message]) -> None:
        kind = ORDER if tick.kind == "A" else CANCEL
        row = Instruction(tick.source, tick.offset, tick.symbol, kind, tick.id)
        row.is_bid, row.qty, row.price = tick.flag == "B", tick.qty, tick.price
        row.ts, row.number = tick.ts, tick.biz
        event = self._event(tick, [row])
        event.settles = settles
        out.append(event)

    def _trade(self, tick: Tick, out: list[Message]) -> None:
        event = self._event(tick, [])
        event.executions = [_execution(tick, tick.flag == "S")]
        out.append(event)

    def _end_auction(self, security: Security, is_cut: bool, out: list[Message]) -> None:
        ticks, security.auction = security.auction, []
        event = self._event(ticks[0], [])
        event.executions = [_execution(tick, True) for tick in ticks]
        for tick, execution in zip(ticks, event.executions, strict=True):
            execution.other_id = tick.ask_id
            event.follows_loss = event.follows_loss or tick.follows_loss
        event.is_auction, event.is_cut = True, is_cut
        out.append(event)

    def _hand_on_snaps(self, security: Security, ts: int, out: list[Message]) -> None:
        """Those that may be of the book as it stands before a tick with this stamp."""
        snaps = security.snaps
        while snaps and snaps[0].ts <= ts + SNAPSHOT_SKEW:
            snap = snaps[0]
            if snap.trades > security.trades and snap.ts >= ts - SNAPSHOT_SKEW:
                return
            snaps.popleft()
            event = self.event(snap, security.biz, RULES, [])
            event.source, event.depth, event.depth_time = self.source, snap.depth, BEFORE_NEXT_TRADE
            is_placed = security.is_counted and snap.trades == security.trades
            if is_placed and snap.volume not in (ABSENT, security.volume):
                # One wrong size shifts the sum once. A missing trade shifts it again and again.
                security.volume, security.slips = snap.volume, security.slips + 1
            event.is_unsure = snap.is_unsure or not is_placed or security.slips > 1
            out.append(event)


def _execution(tick: Tick, is_bid: bool) -> Execution:
    order_id = tick.id if is_bid else tick.ask_id
    execution = Execution(tick.source, tick.offset, tick.symbol, order_id, tick.qty)
    execution.ts, execution.price, execution.side = tick.ts, tick.price, BID if is_bid else ASK
    return execution


def _snap_row(snap: Snap) -> list[Any]:
    depth = snap.depth
    assert depth is not None
    book = [depth.bids, depth.asks, depth.levels]
    return [snap.offset, snap.ts, snap.trades, snap.is_unsure, *book, snap.volume]


def _snap_of(source: Source, symbol: str, row: list[Any]) -> Snap:
    snap = Snap(source, row[0], symbol, row[2])
    snap.ts, snap.is_unsure, snap.volume = row[1], row[3], row[7]
    bids, asks = [(p, size) for p, size in row[4]], [(p, size) for p, size in row[5]]
    snap.depth = Depth(source, row[0], symbol, bids, asks)
    snap.depth.ts, snap.depth.levels = snap.ts, row[6]
    return snap
