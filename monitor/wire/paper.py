"""The paper's format.

Instructions are ``Buy|Sell|Del,id,timestamp,qty,price``. Trades are ``bid,ask,qty``, one step a
line, joined by ``;``. The timestamp is a rank and not a time: it sets time priority.
"""

from typing import Any, Final

from mypy_extensions import i64

from monitor.auction.exact import ONE
from monitor.auction.messages import (
    BOTH,
    CANCEL,
    INSTRUCTIONS,
    ORDER,
    TRADES,
    Instruction,
    Lost,
    Message,
    Trade,
)
from monitor.errors import MalformedError
from monitor.wire.decoder import Decoder
from monitor.wire.record import Headers
from monitor.wire.values import identifier, number, positive, size, whole

SYMBOL: Final = "STOCK"

_COMMANDS: Final = ("Buy", "Sell", "Del")
_COMMA: Final = 44
_SEMICOLON: Final = 59
_LINE_FEED: Final = 10
_ZERO: Final = 48
_MAX_DIGITS: Final = 18
_ONE: Final[Any] = ONE  # as an `int`, compiled code would box it anew for each product
_TABLED: Final = 256
_LOW_UNITS: Final[list[Any]] = [digit * ONE for digit in range(_TABLED)]
_HIGH_UNITS: Final[list[Any]] = [digit * _TABLED * ONE for digit in range(_TABLED)]


def looks_like_paper(payload: bytes) -> bool:
    if payload.startswith((b"Buy,", b"Sell,", b"Del,")):
        return True
    return payload[:1].isdigit() and payload.count(b",") >= 2


class PaperDecoder(Decoder):
    def decode(self, payload: bytes, offset: int, headers: Headers, out: list[Message]) -> None:
        line = payload.decode().strip()
        carries = self.source.carries
        if carries == INSTRUCTIONS or (carries == BOTH and line.startswith(_COMMANDS)):
            out.append(self._instruction(_fields(line), offset))
        else:
            out.extend([self._trade(part, offset) for part in line.split(";") if part.strip()])

    def salvage(self, payload: bytes, lost: Lost) -> None:
        lost.symbol = SYMBOL

    def lines(self, block: bytes, first_line: int) -> list[Message]:
        """Tidy lines are read in place, byte by byte; any other goes through `read`."""
        if not block.isascii() or not block.endswith(b"\n") or self.source.carries == BOTH:
            return super().lines(block, first_line)
        scanner = _Scanner(block.replace(b"\r\n", b"\n") if b"\r" in block else block)
        out: list[Message] = []
        line = first_line
        are_trades = self.source.carries == TRADES
        while scanner.at < scanner.size:
            start, kept = scanner.at, len(out)
            if are_trades:
                is_tidy = self._scan_trades(scanner, line, out)
            else:
                is_tidy = self._scan_instruction(scanner, line, out)
            if not is_tidy:
                del out[kept:]
                scanner.at = scanner.block.index(b"\n", start) + 1
                payload = scanner.block[start : scanner.at]
                if payload.strip():
                    self.read(payload, line, (), out)
            line += 1
        return out

    def _scan_instruction(self, scanner: "_Scanner", line: int, out: list[Message]) -> bool:
        initial = scanner.block[scanner.at]
        is_bid, kind = initial == ord("B"), CANCEL if initial == ord("D") else ORDER
        if not scanner.skip(b"Buy," if is_bid else b"Del," if kind == CANCEL else b"Sell,"):
            return False
        order_id = scanner.id(scanner.first)
        rank = scanner.whole(_COMMA)
        qty = scanner.whole(_COMMA)
        price = scanner.whole(_LINE_FEED)
        if not order_id or rank < 0 or qty < (1 if kind == ORDER else 0) or price < 0:
            return False
        instruction = Instruction(self.source, line, SYMBOL, kind, order_id)
        instruction.seq = line
        if kind == ORDER:
            instruction.is_bid = is_bid
            instruction.rank = rank
            instruction.qty = _units(qty)
            instruction.price = _units(price)
        out.append(instruction)
        return True

    def _scan_trades(self, scanner: "_Scanner", line: int, out: list[Message]) -> bool:
        while True:
            bid_id = scanner.id(scanner.first)
            ask_id = scanner.id(scanner.second)
            qty = scanner.whole(_LINE_FEED)
            is_last = qty >= 0
            if not is_last:
                qty = scanner.whole(_SEMICOLON)
            if not bid_id or not ask_id or qty <= 0:
                return False
            out.append(Trade(self.source, line, SYMBOL, bid_id, ask_id, _units(qty)))
            if is_last:
                return True

    def _instruction(self, fields: list[str], offset: int) -> Instruction:
        if len(fields) != 5 or fields[0] not in _COMMANDS:
            raise MalformedError("an instruction is Buy, Sell or Del, then id,timestamp,qty,price")
        kind = CANCEL if fields[0] == "Del" else ORDER
        instruction = Instruction(self.source, offset, SYMBOL, kind, identifier(fields[1], "id"))
        if self.source.partition < 0:
            instruction.seq = offset
        if kind == ORDER:
            instruction.is_bid = fields[0] == "Buy"
            instruction.rank = whole(fields[2], "timestamp")
            instruction.qty = positive(fields[3], "qty")
            instruction.price = number(fields[4], "price")
        return instruction

    def _trade(self, text: str, offset: int) -> Trade:
        fields = _fields(text)
        if len(fields) != 3:
            raise MalformedError("a trade is bid,ask,qty")
        bid_id, ask_id = identifier(fields[0], "bid"), identifier(fields[1], "ask")
        return Trade(self.source, offset, SYMBOL, bid_id, ask_id, size(fields[2], "qty"))


class _Column:
    """Its latest id. The next is often the same, and then needs no string of its own."""

    def __init__(self) -> None:
        self.text = ""
        self.value: i64 = 0


class _Scanner:
    """A place in a block of ASCII that ends in a line feed. A read that fails does not move it."""

    def __init__(self, block: bytes) -> None:
        self.block = block
        self.text = block.decode()
        self.at: i64 = 0
        self.size: i64 = len(block)
        self.first, self.second = _Column(), _Column()

    def skip(self, word: bytes) -> bool:
        block, at = self.block, self.at
        size: i64 = len(word)
        for index in range(size):
            if block[at + index] != word[index]:
                return False
        self.at = at + size
        return True

    def whole(self, end: i64) -> i64:
        """Digits up to the byte `end`, as a number; or -1."""
        block, at = self.block, self.at
        last = at + _MAX_DIGITS
        value: i64 = 0
        byte: i64 = block[at]
        while _ZERO <= byte <= _ZERO + 9 and at < last:
            value = value * 10 + byte - _ZERO
            at += 1
            byte = block[at]
        if at == self.at or byte != end:
            return -1
        self.at = at + 1
        return value

    def id(self, column: _Column) -> str:
        """Digits up to a comma, as they are written; or the empty string."""
        start = self.at
        value = self.whole(_COMMA)
        if value < 0:
            return ""
        width: i64 = len(column.text)
        if value != column.value or self.at - 1 - start != width:
            column.text, column.value = self.text[start : self.at - 1], value
        return column.text


def _fields(text: str) -> list[str]:
    fields = text.split(",")
    for field in fields:
        if field != field.strip().strip("\"'"):
            raise MalformedError(f"{field[:40]!r} has spaces or quotes around it")
    return fields


def _units(value: i64) -> int:
    """A sum costs half of what a product does. One whole table would not fit the cache."""
    units: int
    if value < _TABLED * _TABLED:
        units = _HIGH_UNITS[value >> 8] + _LOW_UNITS[value & 0xFF]
    else:
        units = _ONE * int(value)
    return units
