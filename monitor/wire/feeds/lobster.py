"""LOBSTER's reconstruction of Nasdaq: a message file, and row for row an order book file."""

import re
from datetime import datetime
from typing import Any, Final
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from monitor.auction.exact import ONE, from_text
from monitor.auction.feed import ASK, BID, PARTIAL, Event, Execution
from monitor.auction.messages import (
    ABSENT,
    AMEND,
    CANCEL,
    ORDER,
    REDUCE,
    Depth,
    Instruction,
    Levels,
    Message,
    Source,
)
from monitor.errors import MalformedError
from monitor.wire.feeds.base import (
    MAX_SWEEP,
    SECOND,
    FeedDecoder,
    Scale,
    as_sweep,
    nasdaq_rules,
    positive,
)
from monitor.wire.feeds.cells import amount, cells_of, is_blank, reference, whole, width_of
from monitor.wire.record import Headers

COLUMNS: Final = 6
RULES: Final = nasdaq_rules()

_NAME: Final = re.compile(
    r"(?:.*[/\\])?(.+?)_(\d{4}-\d\d-\d\d)_(\d+)_\d+_(?:message|orderbook)_(\d{1,4})\b.*", re.I
)
_SUBMISSION: Final = 1
_CANCELLATION: Final = 2
_DELETION: Final = 3
_EXECUTION: Final = 4
_CROSS: Final = 6
_HALT: Final = 7
_NEVER: Final = 1 << 50


class Listing:
    """One symbol's day. The rows say nothing of it, so it comes from a file's name or a key."""

    def __init__(self, name: str) -> None:
        found = _NAME.fullmatch(name)
        self.name = name
        self.is_told = found is not None
        self.symbol: str = found[1] if found else name
        self.date: str = found[2] if found else ""
        self.begins = int(found[3]) if found else 0
        self.levels = max(1, int(found[4])) if found else 1  # one is the least that can be so
        self.midnight = _midnight(self.date)
        self.rows = 0
        self.time = 0
        self.opens_at = 0  # until then the book may be crossed
        self.crossed_at = -1


class LobsterDecoder(FeedDecoder):
    """A Kafka record is a message row, with or without its order book row after it."""

    def __init__(self, source: Source, picks: list[str]) -> None:
        super().__init__(source, picks)
        self._listings: dict[str, Listing] = {}
        self._prices = Scale(10_000)
        self._sweep: list[Event] = []
        self._held: list[list[Any]] = []  # the sweep's rows, for a checkpoint

    def decode(self, payload: bytes, offset: int, headers: Headers, out: list[Message]) -> None:
        only = next(iter(self.picks)) if len(self.picks) == 1 else ""
        listing = self.listing(self.key or only or self.source.name)
        for line in payload.decode("utf-8-sig").splitlines():
            cells = cells_of(line)
            if not is_blank(line) and not is_header(cells):
                self._record(listing, cells, offset, out)

    def end(self) -> list[Message]:
        out: list[Message] = []
        self._end_sweep(out)
        return out

    def listing(self, name: str) -> Listing:
        if name not in self._listings:
            listing = self._listings[name] = Listing(name)
            self.started.discard(listing.symbol)
        return self._listings[name]

    def depth(self, source: Source, offset: int, cells: list[str]) -> Depth:
        """Each level is an ask's price and size and then a bid's. An empty one has size zero."""
        if not cells or len(cells) % 4:
            raise MalformedError(f"an order book row has {len(cells)} columns, not four a level")
        asks: Levels = []
        bids: Levels = []
        for at in range(0, len(cells), 2):
            size = amount(cells[at + 1], "a size")
            if size:
                level = self._prices.of(amount(cells[at], "a price")), self.sizes.of(size)
                (bids if at % 4 else asks).append(level)
        depth = Depth(source, offset, "", bids, asks)
        depth.levels = len(cells) // 4
        return depth

    def take(
        self,
        listing: Listing,
        cells: list[str],
        offset: int,
        depth: Depth | None,
        out: list[Message],
    ) -> Event | None:
        """One message row. Gives its event, which may be held until its sweep is whole."""
        if len(cells) < COLUMNS:
            raise MalformedError(f"the row ends after {len(cells)} of its {COLUMNS} columns")
        time, kind = _nanoseconds(cells[0]), whole(cells[1], "the type")
        if not _SUBMISSION <= kind <= _HALT:
            self._end_sweep(out)
            out.append(self.loss(offset, "unsupported", f"the type {kind} is not one of LOBSTER's"))
            return None
        if not self.is_picked(listing.symbol):
            return None
        event = self._event(listing, kind, cells, offset, listing.midnight + time)
        if kind == _CROSS:
            listing.crossed_at = time
            for earlier in self._sweep:
                earlier.is_auction = earlier.is_auction or earlier.ts == event.ts
        elif kind == _HALT:
            # The cross that ends a halt can be published just after the word to resume.
            listing.opens_at = time + SECOND if amount(cells[4], "the price") == 1 else _NEVER
        if time < listing.time - SECOND:
            event.start = PARTIAL  # another day, or rows out of order
        listing.time = time
        self.twins_at = ABSENT if kind in (_SUBMISSION, _DELETION) else time
        event.settles = time >= listing.opens_at
        event.is_auction = not event.settles or time == listing.crossed_at
        event.levels, event.depth = listing.levels if depth is None else depth.levels, depth
        if depth is not None:
            depth.symbol, depth.ts = event.symbol, event.ts
        self._hand_on(event, out)
        return event

    def saved(self) -> Any:
        listings = [
            [each.name, each.rows, each.time, each.opens_at, each.crossed_at]
            for each in self._listings.values()
        ]
        return [listings, self._held, [event.start for event in self._sweep]]

    def load(self, saved: Any) -> None:
        for name, rows, time, opens_at, crossed_at in saved[0]:
            each = self._listings[name] = Listing(name)
            each.rows, each.time, each.opens_at, each.crossed_at = rows, time, opens_at, crossed_at
        for name, _, _ in saved[1]:
            self._listings[name].rows -= 1
        for name, cells, offset in saved[1]:
            self._record(self._listings[name], cells, offset, [])
        for event, start in zip(self._sweep, saved[2], strict=False):
            event.start = start

    def _record(self, listing: Listing, cells: list[str], offset: int, out: list[Message]) -> None:
        book = cells[COLUMNS + max(0, len(cells) - COLUMNS) % 4 :]
        depth = self.depth(self.source, offset, book) if book else None
        event = self.take(listing, cells, offset, depth, out)
        if event is not None and event.executions:
            self._held.append([listing.name, cells, offset])

    def _event(self, listing: Listing, kind: int, cells: list[str], offset: int, ts: int) -> Event:
        symbol = listing.symbol
        if kind > _EXECUTION:
            at = Message(self.source, offset, symbol)
            at.ts = ts
            listing.rows += 1
            return self.event(at, listing.rows, RULES, [])
        order_id = reference(cells[2], "the order id")
        size, price = amount(cells[3], "the size"), self._prices.of(amount(cells[4], "the price"))
        direction = cells[5] if cells[5] in ("1", "-1") else str(whole(cells[5], "the direction"))
        if direction not in ("1", "-1"):
            raise MalformedError(f"the direction is {direction}, and not 1 or -1")
        qty = self.sizes.of(size if kind == _EXECUTION and not size else positive(size, "the size"))
        listing.rows += 1
        if kind == _EXECUTION:
            execution = Execution(self.source, offset, symbol, order_id, qty)
            execution.ts, execution.price = ts, price
            execution.side = BID if direction == "1" else ASK
            event = self.event(execution, listing.rows, RULES, [])
            event.executions = [execution]
            return event
        what = ORDER if kind == _SUBMISSION else CANCEL if kind == _DELETION else AMEND
        row = Instruction(self.source, offset, symbol, what, order_id)
        row.is_bid, row.qty, row.price = direction == "1", qty, price
        row.ts, row.number = ts, listing.rows
        if kind == _CANCELLATION:
            row.detail = REDUCE
        return self.event(row, listing.rows, RULES, [row])

    def _hand_on(self, event: Event, out: list[Message]) -> None:
        sweep = self._sweep
        if sweep:
            last = sweep[-1]
            is_same = bool(event.executions) and last.ts == event.ts and last.symbol == event.symbol
            if not is_same or len(sweep) == MAX_SWEEP:
                self._end_sweep(out)
        if event.executions:
            sweep.append(event)
        else:
            out.append(event)

    def _end_sweep(self, out: list[Message]) -> None:
        as_sweep(self._sweep, out)
        self._held.clear()


def is_header(cells: list[str]) -> bool:
    """Or a title: a row with no number in it."""
    return not any(cell.lstrip("-").replace(".", "", 1).isdecimal() for cell in cells)


def columns(header: list[str] | None, cells: list[str]) -> list[str]:
    """Without a data frame's index in front, or the empty cells that a spreadsheet leaves."""
    has_index = header is not None and len(header) > 4 and header[0] in ("", "Unnamed: 0")
    if has_index or not cells[-1]:
        return cells[has_index : width_of(cells)] or [""]
    return cells


def _nanoseconds(seconds: str) -> int:
    count, _, fraction = seconds.partition(".")
    if count.isdecimal() and fraction.isdecimal() and len(count) <= 5:
        return int(count + fraction[:9].ljust(9, "0"))
    try:
        time = from_text(seconds) * SECOND // ONE
    except MalformedError:
        time = -1
    if not 0 <= time < 100_000 * SECOND:
        raise MalformedError(f"the time is {seconds[:40]!r}, and not seconds after midnight")
    return time


def _midnight(date: str) -> int:
    """In New York. With no date or no time zones to hand, stamps stay times of day."""
    try:
        day = datetime.fromisoformat(date).replace(tzinfo=ZoneInfo("America/New_York"))
    except (ValueError, ZoneInfoNotFoundError):
        return 0
    return max(0, int(day.timestamp())) * SECOND
