"""Databento's MBO records as events, with its MBP records as their depths.

A `T` is a trade as its taker saw it, and an `F` one order's part in it. Neither changes the book:
the `C` and `M` records after them do, so all are held until their event is whole.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any, Final

from monitor.auction.feed import ASK, BID, Event, Execution, Print
from monitor.auction.messages import (
    ABSENT,
    AMEND,
    ORDER,
    REDUCE,
    RESET,
    Instruction,
    Lost,
    Message,
    Source,
)
from monitor.errors import MalformedError
from monitor.wire.feeds import dbn
from monitor.wire.feeds.base import SECOND, FeedDecoder
from monitor.wire.feeds.cells import cells_of, is_blank, width_of
from monitor.wire.feeds.databento_records import (
    BY_PRICE,
    LAST,
    MAYBE_BAD_BOOK,
    MBO_HEADER,
    SNAPSHOT,
    TOP_OF_BOOK,
    Layout,
    Record,
    from_row,
    schema_of,
)
from monitor.wire.feeds.databento_rules import rules_of
from monitor.wire.record import Headers
from monitor.wire.times import DAY

_HOUR: Final = 3600 * SECOND
_MAX_HELD: Final = 100_000
_MAX_QUOTES: Final = 100_000
UNSURE: Final = "?"  # the action of a depth that may be cut short, or not its sequence's last
_SIDES: Final = {"B": BID, "A": ASK, "N": ABSENT}


class Instrument:
    def __init__(self, symbol: str, publisher: int, is_picked: bool) -> None:
        self.symbol = symbol
        self.rules = rules_of(publisher, symbol)
        self.is_picked = is_picked
        self.day = 0
        self.held: list[Record] = []  # of an event with a trade
        self.quotes: deque[Record] = deque(maxlen=_MAX_QUOTES)
        # Of its latest record.
        self.sequence = ABSENT
        self.flags = 0
        self.follows_loss = False


class DatabentoDecoder(FeedDecoder):
    """A Kafka record is DBN records or CSV rows. Metadata or a header may come in any of them."""

    def __init__(self, source: Source, picks: list[str]) -> None:
        super().__init__(source, picks)
        self.dbn: dbn.Dbn | None = None
        self.quotes: Iterator[Record | Lost] | None = None  # of a depth file, read as needed
        self.ends_within_event = False
        self._quoted_until = 0
        self._instruments: dict[int, Instrument] = {}
        self._owners: dict[str, Instrument] = {}  # the first of the day with each symbol
        self._layouts: dict[int, Layout] = {}  # by width

    def decode(self, payload: bytes, offset: int, headers: Headers, out: list[Message]) -> None:
        if b"\0" in payload:
            reader = self.dbn = self.dbn or dbn.Dbn(self.source)
            reader.start_again()
            self.take_all(reader.read(payload, offset), out)
            if reader.rest:
                raise MalformedError("the Kafka record ends within a DBN record")
            return
        for line in payload.decode("utf-8-sig").splitlines():
            cells = cells_of(line)
            if "ts_event" in cells and schema_of(cells):
                self._layouts[width_of(cells)] = Layout(cells)
            elif not is_blank(line):
                self.take(self._layout(len(cells)).record(self.source, offset, cells), out)

    def take_all(self, records: list[Record | Lost], out: list[Message]) -> None:
        for record in records:
            if isinstance(record, Record):
                self.take(record, out)
            else:
                out.append(self.loss(record.offset, record.reason, record.detail))

    def take(self, record: Record, out: list[Message]) -> None:
        instrument = self._instrument(record)
        if not instrument.is_picked:
            return
        if record.depth is not None:
            instrument.quotes.append(record)
            return
        if instrument.held and _starts_another(instrument, record):
            self._end_event(instrument, out)
        if record.sequence != instrument.sequence and not record.flags & SNAPSHOT:
            if self.quotes is not None:
                self._read_quotes(record.ts + SECOND, out)
            if instrument.quotes:
                self._place_quotes(instrument, record, out)
        if record.flags & ~instrument.flags & (MAYBE_BAD_BOOK | SNAPSHOT):
            self._note_flags(instrument, record, out)
        instrument.sequence, instrument.flags = record.sequence, record.flags
        self.twins_at = record.ts if record.action in ("T", "F") else ABSENT
        problem = _problem(record, instrument)
        if problem:
            out.append(self.loss(record.offset, "unsupported", problem))
        elif instrument.held or record.action in ("T", "F"):
            self._hold(instrument, record, out)
        else:
            row = self._change(instrument, record)
            if row is not None:
                out.append(self._event(instrument, row, record.sequence, [row]))

    def end(self) -> list[Message]:
        out: list[Message] = []
        self._read_quotes(self._quoted_until + SECOND, out)
        for instrument in self._instruments.values():
            if any(record.action == "F" for record in instrument.held):
                self.ends_within_event = True
                self._end_event(instrument, out, True)
            elif instrument.quotes:
                self._place_quotes(instrument, None, out)
        return out

    def saved(self) -> Any:
        instruments = [
            [
                [key, each.symbol, each.day, each.sequence, each.flags, each.follows_loss],
                [record.as_row() for record in each.held],
                [record.as_row() for record in each.quotes],
            ]
            for key, each in self._instruments.items()
        ]
        layouts = [[each.header, each.is_fixed] for each in self._layouts.values()]
        names = None if self.dbn is None else list(self.dbn.names.items())
        return [instruments, layouts, names]

    def load(self, saved: Any) -> None:
        instruments, layouts, names = saved
        for values, held, quotes in instruments:
            key, symbol = values[:2]
            each = self._instruments[key] = Instrument(symbol, key >> 32, self.is_picked(symbol))
            each.day, each.sequence, each.flags, each.follows_loss = values[2:]
            self._owners[symbol] = each
            each.held = [from_row(self.source, row) for row in held]
            each.quotes.extend([from_row(self.source, row) for row in quotes])
        for header, is_fixed in layouts:
            layout = self._layouts[width_of(header)] = Layout(header)
            layout.is_fixed = is_fixed
        if names is not None:
            self.dbn = dbn.Dbn(self.source)
            self.dbn.names = {key: [(i[0], i[1], i[2]) for i in each] for key, each in names}

    def _layout(self, width: int) -> Layout:
        """Rows that come with no header have the MBO schema's columns."""
        if width not in self._layouts:
            header = MBO_HEADER.split(",")
            if width not in (len(header) - 1, len(header)):
                raise MalformedError(f"a row has {width} columns, and no header has had so many")
            self._layouts[width] = Layout(header[:width])
        return self._layouts[width]

    def _instrument(self, record: Record) -> Instrument:
        key, day = record.publisher << 32 | record.instrument, record.received // DAY
        instrument = self._instruments.get(key)
        if instrument is not None and (day <= instrument.day or record.depth is not None):
            return instrument
        symbol = record.symbol
        if not symbol and self.dbn is not None:
            symbol = self.dbn.symbol(record.instrument, record.received)
        symbol = symbol or str(record.instrument)
        # An id may stand for another symbol the next day.
        if instrument is None or instrument.symbol.partition(" #")[0] != symbol:
            known, instrument = instrument, self._admit(symbol, record, day)
            self._instruments[key] = instrument
            if known is not None and known.sequence == ABSENT:
                instrument.quotes = known.quotes
        if record.depth is None:  # a depth may have come first, but its orders name it
            instrument.day = day
        return instrument

    def _admit(self, symbol: str, record: Record, day: int) -> Instrument:
        instrument = Instrument(symbol, record.publisher, self.is_picked(symbol))
        owner = self._owners.get(symbol)
        if owner is not None and owner.day >= day:
            instrument.symbol = f"{symbol} #{record.publisher}.{record.instrument}"
        else:
            self._owners[symbol] = instrument
        self.started.discard(instrument.symbol)
        return instrument

    def _note_flags(self, instrument: Instrument, record: Record, out: list[Message]) -> None:
        raised = record.flags & ~instrument.flags
        if raised & MAYBE_BAD_BOOK:
            detail = "Databento marks a gap in the venue's sequence that it could not recover"
            out.append(self.loss(record.offset, "sequence_gap", detail))
        if raised & SNAPSHOT and record.action != "R":  # older files start one with no clear
            row = Instruction(self.source, record.offset, instrument.symbol, RESET, "")
            row.ts, row.number = record.ts, record.sequence
            out.append(self._event(instrument, row, record.sequence, [row]))

    def _hold(self, instrument: Instrument, record: Record, out: list[Message]) -> None:
        instrument.held.append(record)
        is_last = bool(record.flags & LAST) or not instrument.rules.hides_size
        if (is_last and record.action not in ("T", "F")) or len(instrument.held) == _MAX_HELD:
            self._end_event(instrument, out, len(instrument.held) == _MAX_HELD)

    def _event(
        self, instrument: Instrument, at: Message, seq: int, changes: list[Instruction]
    ) -> Event:
        event = self.event(at, seq, instrument.rules, changes)
        event.follows_loss, instrument.follows_loss = instrument.follows_loss, False
        return event

    def _change(self, instrument: Instrument, record: Record) -> Instruction | None:
        action = record.action
        is_priceless = action in ("A", "M") and record.price is None  # an auction's market order
        if action in ("T", "F", "N") or is_priceless or (action == "A" and not record.qty):
            return None
        kind = ORDER if action == "A" else RESET if action == "R" else AMEND
        row = Instruction(self.source, record.offset, instrument.symbol, kind, "")
        row.ts, row.number = record.ts, record.sequence
        if kind != RESET:
            row.id, row.is_bid = record.id, record.side == "B"
            row.qty, row.price = record.qty, record.price
            row.detail = REDUCE if action == "C" else ""
        return row

    def _end_event(self, instrument: Instrument, out: list[Message], is_cut: bool = False) -> None:
        held, instrument.held = instrument.held, []
        changes = [row for each in held if (row := self._change(instrument, each)) is not None]
        executions, takers, is_auction = self._executions(instrument, held)
        if executions or changes:
            at = executions[0] if executions else changes[0]
            event = self._event(instrument, at, held[0].sequence, changes)
            event.executions, event.takers, event.is_auction = executions, takers, is_auction
            event.is_cut = event.is_unsure = is_cut
            out.append(event)

    def _executions(
        self, instrument: Instrument, held: list[Record]
    ) -> tuple[list[Execution], list[str], bool]:
        """The makers' fills, the takers' ids, and whether it is an auction."""
        executions: list[Execution] = []
        takers: list[str] = []
        prints = _prints(held)
        latest: Print | None = None
        sides: set[str] = set()  # of the latest trade's fills
        makers: set[str] = set()
        taker_side, is_auction = "N", False
        for record in held:
            if record.action == "T":
                latest = prints.get(record.price)
                taker_side, sides, makers = record.side, set(), set()
                takers += [] if record.id in takers or record.id == "0" else [record.id]
            elif record.action == "F" and record.side == taker_side != "N":
                # The taker's own: it rested, and was repriced across the spread.
                takers += [] if record.id in takers else [record.id]
            elif record.action == "F" and record.id != "0":
                fill = Execution(
                    self.source, record.offset, instrument.symbol, record.id, record.qty
                )
                fill.ts, fill.side, fill.price = record.ts, _SIDES[record.side], record.price
                fill.print = printed = latest and prints.get(record.price, latest)
                if printed is not None:
                    printed.filled += record.qty
                executions.append(fill)
                fill.is_repeated = record.id in makers
                makers.add(record.id)
                sides.add(record.side)
                is_auction = is_auction or printed is None or "N" in sides or len(sides) > 1
        return executions, takers, is_auction

    def _read_quotes(self, until: int, out: list[Message]) -> None:
        while self.quotes is not None and self._quoted_until <= until:
            quote = next(self.quotes, None)
            if quote is None:
                self.quotes = None
            elif isinstance(quote, Record):
                self._quoted_until = max(self._quoted_until, quote.ts)
                self.take(quote, out)
            else:
                quote.carried = 0
                out.append(quote)
                for each in self._instruments.values():
                    if each.quotes:
                        each.quotes[-1].action = UNSURE

    def _place_quotes(
        self, instrument: Instrument, following: Record | None, out: list[Message]
    ) -> None:
        """The last depth with the latest record's sequence number is the book after that record."""
        quotes, own, missed = instrument.quotes, None, None
        while quotes and _is_before(quotes[0], instrument, following):
            quote = quotes.popleft()
            if quote.sequence == instrument.sequence:
                own = quote
            elif quote.sequence > instrument.sequence != ABSENT and quote.action in ("A", "C", "M"):
                missed = missed or quote
        if own is not None:
            self._quote(instrument, own, following is None, out)
        if missed is not None and following is not None and not instrument.flags & SNAPSHOT:
            detail = f"sequence {missed.sequence} is in the depth records, but not among these"
            lost = self.loss(following.offset, "sequence_gap", detail)
            lost.symbol, lost.carried, instrument.follows_loss = instrument.symbol, 0, True
            out.append(lost)

    def _quote(
        self, instrument: Instrument, quote: Record, is_end: bool, out: list[Message]
    ) -> None:
        """Within an event, the book is in no state to compare."""
        depth = quote.depth
        is_whole = bool(instrument.flags & LAST) or not instrument.rules.hides_size
        if depth is None or not is_whole or any(each.action == "F" for each in instrument.held):
            return
        depth.symbol, depth.ts = instrument.symbol, quote.ts
        event = self._event(instrument, depth, quote.sequence, [])
        event.source, event.depth = self.source, depth
        # Where either file ends, it may end among the records of one sequence number.
        if is_end:
            is_last = bool(quote.flags & instrument.flags & LAST) and not instrument.quotes
        else:
            is_last = bool(quote.flags & LAST or instrument.quotes)
        event.is_unsure = quote.action == UNSURE or not is_last
        out.append(event)


def _prints(held: list[Record]) -> dict[int | None, Print]:
    """An event's trades by price, since only its totals count."""
    prints: dict[int | None, Print] = {}
    for record in held:
        if record.action == "T" and record.price is not None:
            prints.setdefault(record.price, Print(record.price, 0)).qty += record.qty
    return prints


def _starts_another(instrument: Instrument, record: Record) -> bool:
    last = instrument.held[-1]
    if not instrument.rules.hides_size:
        return record.sequence != last.sequence  # each is one message of the venue's
    if record.action in ("T", "F") and last.action not in ("T", "F", "N"):
        return True
    return bool(last.flags & LAST) and record.ts != last.ts


def _is_before(quote: Record, instrument: Instrument, following: Record | None) -> bool:
    """The venue's numbers start again each day or week, so time must agree with them."""
    if following is None:
        return quote.sequence <= instrument.sequence
    if quote.sequence < following.sequence:
        return quote.ts <= following.ts + _HOUR
    return quote.ts < following.ts - _HOUR


def _problem(record: Record, instrument: Instrument) -> str:
    if record.flags & (TOP_OF_BOOK | BY_PRICE):
        return "the record is of a whole price level, so this dataset has no orders to audit"
    if record.action not in ("A", "C", "M", "T", "F", "R", "N"):
        return f"the action {record.action[:20]!a} is not one of Databento's"
    if record.side not in _SIDES or (record.side == "N" and record.action in ("A", "M")):
        return f"the side of an order is {record.side[:20]!a}"
    if record.price is None and record.action in ("A", "M") and instrument.rules.is_modelled:
        return "an order has no price"
    return ""
