"""Nasdaq TotalView-ITCH 5.0 messages.

Each has a type byte, a stock locate, a tracking number and 48 bits of nanoseconds since midnight.
Only an add names its stock and side; the rest name the order, whose book the locate gives.
"""

from struct import Struct
from typing import Any, Final

from monitor.auction.exact import ONE
from monitor.auction.feed import PARTIAL, WHOLE, Event, Execution
from monitor.auction.messages import AMEND, CANCEL, ORDER, REDUCE, Instruction, Message, Source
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
from monitor.wire.record import Headers

_SIZES: Final = {
    "S": 12, "R": 39, "H": 25, "Y": 20, "L": 26, "V": 35, "W": 12, "K": 28, "J": 35, "h": 21,
    "A": 36, "F": 40, "E": 31, "C": 36, "X": 23, "D": 19, "U": 35,
    "P": 44, "Q": 40, "B": 19, "I": 50, "N": 20, "O": 48,
}  # fmt: skip
LENGTHS: Final[list[int]] = [_SIZES.get(chr(kind), 0) for kind in range(256)]

_SYSTEM: Final = 83  # S
_DIRECTORY: Final = 82  # R
_ACTION: Final = 72  # H
_OPERATIONAL_HALT: Final = 104  # h
_ADD: Final = 65  # A
_ADD_ATTRIBUTED: Final = 70  # F
_EXECUTED: Final = 69  # E
_EXECUTED_AT: Final = 67  # C
_CANCEL: Final = 88  # X
_DELETE: Final = 68  # D
_REPLACE: Final = 85  # U
_BUY: Final = 66  # B
_SELL: Final = 83  # S

# From the timestamp on.
_READ_ADD: Final = Struct(">5xHIQBI8xI").unpack_from
_READ_SHARES: Final = Struct(">5xHIQI").unpack_from
_READ_DELETE: Final = Struct(">5xHIQ").unpack_from
_READ_REPLACE: Final = Struct(">5xHIQQII").unpack_from
_MOLD_HEADER: Final = 20
# For when a stock opens: both are beyond every stamp.
_AT_NEXT_TRADE: Final = 1 << 50
_NEVER: Final = 1 << 51

RULES: Final = nasdaq_rules()
RULES.slide = ONE // 100  # an order that would lock another market is shown a cent away


class Stock:
    def __init__(self, symbol: str, is_picked: bool, opens_at: int) -> None:
        self.symbol = symbol
        self.is_picked = is_picked
        self.opens_at = opens_at  # until then its book may be crossed
        self.is_named = True


class ItchDecoder(FeedDecoder):
    """A Kafka record is one message, messages with their lengths, or a MoldUDP64 packet."""

    def __init__(self, source: Source, picks: list[str]) -> None:
        super().__init__(source, picks)
        self.number = 0  # of the latest message
        self._stocks: dict[int, Stock] = {}
        self._prices = Scale(10_000)
        self._sweep: list[Event] = []
        self._held: list[list[Any]] = []  # the sweep's messages, for a checkpoint
        self._session = ""
        self._has_orders = False

    def decode(self, payload: bytes, offset: int, headers: Headers, out: list[Message]) -> None:
        if payload and LENGTHS[payload[0]] == len(payload) and not _is_packet(payload):
            self.take(payload, 0, len(payload), offset, out)
        elif _is_packet(payload):
            self._packet(payload, offset, out)
        elif payload[:1] == b"\0":
            for at, length in _frames(payload, 0):
                self.take(payload, at, length, offset, out)
        else:
            self.take(payload, 0, len(payload), offset, out)

    def end(self) -> list[Message]:
        out: list[Message] = []
        self._end_sweep(out)
        return out

    def take(self, data: bytes, at: int, length: int, offset: int, out: list[Message]) -> None:
        """One message, which is `length` bytes from `at`."""
        self.number += 1
        kind = data[at] if length else 0
        if not length or LENGTHS[kind] != length:
            self._end_sweep(out)
            reason = "malformed" if LENGTHS[kind] or not length else "unsupported"
            out.append(self.loss(offset, reason, misfit(kind, length)))
            return
        try:
            if kind in (_EXECUTED, _EXECUTED_AT):
                self._execution(data, at, offset, out)
                return
            if self._sweep:
                self._end_sweep(out)
            if kind in (_ADD, _ADD_ATTRIBUTED):
                self._add(data, at, offset, out)
            elif kind in (_DELETE, _REPLACE, _CANCEL):
                self._withdrawal(data, at, offset, out)
            else:
                self._other(data, at)
        except MalformedError as error:
            out.append(self.lost(offset, f"in a message of type {chr(kind)}, {error}"))

    def saved(self) -> Any:
        stocks = [[n, s.symbol, s.opens_at, s.is_named] for n, s in self._stocks.items()]
        starts = [event.start for event in self._sweep]
        return [self.number, self._session, self._has_orders, stocks, self._held, starts]

    def load(self, saved: Any) -> None:
        number, self._session, self._has_orders, stocks, held, starts = saved
        for locate, symbol, opens_at, is_named in stocks:
            self._stocks[locate] = Stock(symbol, self.is_picked(symbol), opens_at)
            self._stocks[locate].is_named = is_named
        for self.number, offset, text in held:
            self._execution(bytes.fromhex(text), 0, offset, [])
        for event, start in zip(self._sweep, starts, strict=False):
            event.start = start
        self.number = number

    def _packet(self, payload: bytes, offset: int, out: list[Message]) -> None:
        session, first = payload[:10].hex(), int.from_bytes(payload[10:18])
        if session != self._session:
            self._session, self.number = session, max(0, first - 1)
        if first > self.number + 1:
            self._end_sweep(out)
            detail = f"messages {self.number + 1} to {first - 1} of the session are missing"
            out.append(self.loss(offset, "sequence_gap", detail))
            self.number = first - 1
        for at, length in _frames(payload, _MOLD_HEADER)[self.number + 1 - first :]:
            self.take(payload, at, length, offset, out)

    def _add(self, data: bytes, at: int, offset: int, out: list[Message]) -> None:
        self._has_orders = True
        stock = self._stocks.get(data[at + 1] << 8 | data[at + 2])
        if stock is None or not stock.is_named:
            stock = self._name(data, at, 24)
        if not stock.is_picked:
            return
        high, low, reference, side, shares, price = _READ_ADD(data, at)
        if side != _BUY and side != _SELL:
            raise MalformedError(f"the side is {chr(side)!a}")
        row = Instruction(self.source, offset, stock.symbol, ORDER, str(reference))
        row.is_bid, row.price = side == _BUY, self._prices.of(price)
        row.qty = self.sizes.of(positive(shares, "the size"))
        self._emit(stock, row, high, low, out)

    def _withdrawal(self, data: bytes, at: int, offset: int, out: list[Message]) -> None:
        self._has_orders = True
        stock = self._stocks.get(data[at + 1] << 8 | data[at + 2])
        if stock is None or not stock.is_picked or not stock.is_named:
            return
        if data[at] == _DELETE:
            high, low, reference = _READ_DELETE(data, at)
            row = Instruction(self.source, offset, stock.symbol, CANCEL, str(reference))
        elif data[at] == _CANCEL:
            high, low, reference, shares = _READ_SHARES(data, at)
            row = Instruction(self.source, offset, stock.symbol, AMEND, str(reference))
            row.qty, row.detail = self.sizes.of(shares), REDUCE
        else:
            high, low, reference, new, shares, price = _READ_REPLACE(data, at)
            row = Instruction(self.source, offset, stock.symbol, AMEND, str(new))
            row.old_id, row.price = str(reference), self._prices.of(price)
            row.qty = self.sizes.of(positive(shares, "the size"))
        self._emit(stock, row, high, low, out)

    def _emit(
        self, stock: Stock, row: Instruction, high: int, low: int, out: list[Message]
    ) -> None:
        row.ts, row.number = high << 32 | low, self.number
        event = self.event(row, self.number, RULES, [row])
        event.settles = row.ts >= stock.opens_at
        out.append(event)

    def _execution(self, data: bytes, at: int, offset: int, out: list[Message]) -> None:
        self._has_orders = True
        locate = data[at + 1] << 8 | data[at + 2]
        stock = self._stocks.get(locate) or self._nameless(locate)
        high, low, reference, shares = _READ_SHARES(data, at)
        ts: int = high << 32 | low
        last = self._sweep[-1] if self._sweep else None
        if last and (last.ts != ts or last.symbol != stock.symbol or len(self._sweep) == MAX_SWEEP):
            self._end_sweep(out)
        if not stock.is_picked:
            return
        row = Execution(self.source, offset, stock.symbol, str(reference), self.sizes.of(shares))
        row.ts = ts
        event = self.event(row, self.number, RULES, [])
        event.executions = [row]
        if data[at] == _EXECUTED_AT:
            row.price = self._prices.of(int.from_bytes(data[at + 32 : at + 36]))
            row.is_repriced = True
            # What is not printable is part of a cross, whose one print comes apart.
            event.is_auction = data[at + 31 : at + 32] == b"N" or ts < stock.opens_at
        elif stock.opens_at == _AT_NEXT_TRADE:
            stock.opens_at = ts
        self._sweep.append(event)
        self._held.append([self.number, offset, data[at : at + LENGTHS[data[at]]].hex()])

    def _end_sweep(self, out: list[Message]) -> None:
        as_sweep(self._sweep, out)
        self._held.clear()

    def _other(self, data: bytes, at: int) -> None:
        kind = data[at]
        if kind == _SYSTEM and data[at + 11 : at + 12] == b"O":  # the day's first message
            self._stocks.clear()
            self.started.clear()
            self.start, self._has_orders = WHOLE, False
        elif kind == _DIRECTORY:
            if not self._has_orders and not self.refused:
                self.start = WHOLE  # the directory is sent before the day's first order
            self._name(data, at, 11)
        elif kind in (_ACTION, _OPERATIONAL_HALT):
            stock = self._name(data, at, 11)
            state = at + (19 if kind == _ACTION else 20)
            was_halted = stock.opens_at == _NEVER and self._has_orders
            if data[state : state + 1] != b"T":
                stock.opens_at = _NEVER
            elif stock.opens_at >= _AT_NEXT_TRADE:
                # The cross that ends a halt can be published just after the word to resume.
                stock.opens_at = (
                    int.from_bytes(data[at + 5 : at + 11]) + SECOND if was_halted else 0
                )
        else:
            self.ignored += 1

    def _name(self, data: bytes, at: int, field: int) -> Stock:
        locate = data[at + 1] << 8 | data[at + 2]
        symbol = data[at + field : at + field + 8].decode("ascii", "replace").strip()
        stock = self._stocks.get(locate)
        if not symbol:
            raise MalformedError("the stock has no name")
        if stock is None or stock.symbol != symbol:
            # Joined late, a stock may be halted for all we know, until it trades.
            opens_at = _AT_NEXT_TRADE if self.start == PARTIAL else 0
            stock = self._stocks[locate] = Stock(symbol, self.is_picked(symbol), opens_at)
        return stock

    def _nameless(self, locate: int) -> Stock:
        """Its executions are counted under its number, until a message names it."""
        stock = self._stocks[locate] = Stock(f"locate {locate}", not self.picks, _AT_NEXT_TRADE)
        stock.is_named = False
        return stock


def misfit(kind: int, length: int) -> str:
    if not length:
        return "a message is empty"
    if not LENGTHS[kind]:
        return f"the message type {chr(kind)!a} is not in ITCH 5.0"
    return f"a message of type {chr(kind)} has {length} bytes, and not {LENGTHS[kind]}"


def _is_packet(payload: bytes) -> bool:
    """A MoldUDP64 session's name is printable, which a message's locate and stamp are not."""
    return len(payload) >= _MOLD_HEADER and all(32 <= byte < 127 for byte in payload[:10])


def _frames(payload: bytes, at: int) -> list[tuple[int, int]]:
    """Where each message of a record starts, and its length."""
    frames: list[tuple[int, int]] = []
    while at + 2 < len(payload):
        length = (payload[at] << 8 | payload[at + 1]) or LENGTHS[payload[at + 2]]
        frames.append((at + 2, length))
        at += 2 + length
    if at != len(payload):
        raise MalformedError("the record ends within a message")
    return frames
