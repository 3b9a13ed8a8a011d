"""The native format: one JSON object a message."""

from decimal import Decimal, InvalidOperation
from io import BytesIO
from typing import Any, Final

from msgspec import MsgspecError, ValidationError
from msgspec.json import Decoder as JsonDecoder

from monitor.auction.messages import BOTH, INSTRUCTIONS, TRADES, UNKNOWN, Lost, Message, Source
from monitor.errors import MalformedError, WrongGlanceError
from monitor.wire.decoder import MAX_MESSAGE_BYTES, Decoder
from monitor.wire.glance import ANOTHERS, Glance
from monitor.wire.instructions import KINDS, read_instruction, unknown
from monitor.wire.outcomes import STATEMENTS, TYPES, read_outcome, read_trade
from monitor.wire.paper import PaperDecoder, looks_like_paper
from monitor.wire.plain import read_plain
from monitor.wire.raw import Named, Plain, Raw, Short
from monitor.wire.record import Headers, Record
from monitor.wire.values import identifier, whole

__all__ = ["NativeDecoder", "Raw", "convert", "embedded_json", "exact_decimal", "salvage"]


def exact_decimal(text: str) -> Decimal:
    """A `float_hook` for msgspec: a JSON number with a point or an exponent, digit for digit."""
    try:
        return Decimal(text)
    except InvalidOperation:
        raise MalformedError("a number's exponent is out of range") from None


_JSON: Final = JsonDecoder(Raw, float_hook=exact_decimal)
_PLAIN_JSON: Final = JsonDecoder(Plain, float_hook=exact_decimal)
_SHORT_JSON: Final = JsonDecoder(Short, float_hook=exact_decimal)
_NAMED_JSON: Final = JsonDecoder(Named)
_ANY_JSON: Final = JsonDecoder(float_hook=exact_decimal)
_TYPE_FIRST: Final = b'{"type"'  # or else the parser must go over the message twice
_BEFORE_TRYING_AGAIN: Final = 256


def embedded_json(text: Any, place: str) -> Any:
    """What a string, or bytes, inside a message holds."""
    try:
        return _ANY_JSON.decode(text)
    except (MsgspecError, UnicodeError) as error:
        raise MalformedError(f"`{place}` does not hold JSON: {error}") from None


class NativeDecoder(Decoder):
    """Also reads a Kafka record that holds one line of the paper's format."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.glance: Glance | None = None  # if set, `lines` may raise `WrongGlanceError`
        self._paper = PaperDecoder(source)
        self._parse_any: Any = _JSON.decode
        self._parse_plain: Any = _PLAIN_JSON.decode
        self._parse_short: Any = _SHORT_JSON.decode
        self._parse_symbol: Any = _NAMED_JSON.decode
        self._until_plain = 0
        self._until_short = 0

    def decode(self, payload: bytes, offset: int, headers: Headers, out: list[Message]) -> None:
        if self.source.partition >= 0 and looks_like_paper(payload):
            self._paper.decode(payload, offset, headers, out)
        else:
            out.append(convert(self._parse(payload), self.source, offset))

    def salvage(self, payload: bytes, lost: Lost) -> None:
        try:
            salvage(self._parse(payload), lost)
        except (MsgspecError, ValueError):
            lost.symbol = self._symbol_of(payload)

    def lines(self, block: bytes, first_line: int) -> list[Message]:
        out: list[Message] = []
        number, glance = first_line, self.glance
        for line in BytesIO(block).readlines():  # several times as quick as `split`
            seeming = "" if glance is None else glance.at(line)
            if seeming != ANOTHERS and (seeming or not self._is_anothers(line)):
                if not (self._takes(line, number, out) or line.isspace()):
                    self.read(line.removesuffix(b"\n"), number, (), out)
                if seeming and not (out and out[-1].offset == number and out[-1].symbol == seeming):
                    raise WrongGlanceError
            number += 1
        return out

    def records(self, records: list[Any]) -> list[Message]:
        out: list[Message] = []
        record: Record
        for record in records:
            payload = record.value
            if payload is None:
                self.ignored += 1
            elif not self._is_anothers(payload) and not self._takes(payload, record.offset, out):
                self.read(payload, record.offset, (), out)
        return out

    def _takes(self, payload: bytes, offset: int, out: list[Message]) -> bool:
        """If not, `read` finds out what it is, and says so."""
        if len(payload) > MAX_MESSAGE_BYTES:
            return False
        try:
            raw = self._parse(payload)
            message = read_plain(raw, self.source, offset)
            out.append(convert(raw, self.source, offset) if message is None else message)
        except (MsgspecError, ValueError, TypeError, RecursionError):
            return False
        return True

    def _is_anothers(self, payload: bytes) -> bool:
        share = self.share
        if share is None:
            return False
        symbol = self._symbol_of(payload)
        return bool(symbol) and not share.holds(symbol)

    def _symbol_of(self, payload: bytes) -> str:
        if len(payload) > MAX_MESSAGE_BYTES:
            return ""
        try:
            return identifier(self._parse_symbol(payload).symbol, "symbol")
        except (MsgspecError, ValueError, RecursionError):
            return ""

    def _parse(self, payload: bytes) -> Any:
        """Where one message is not plain, those after it are likely not to be either."""
        if self._until_plain:
            self._until_plain -= 1
            return self._parse_any(payload)
        if self._until_short:
            self._until_short -= 1
        elif self.source.carries == INSTRUCTIONS and payload.startswith(_TYPE_FIRST):
            try:
                return self._parse_short(payload)
            except ValidationError:
                self._until_short = _BEFORE_TRYING_AGAIN
        try:
            return self._parse_plain(payload)
        except ValidationError:
            self._until_plain = _BEFORE_TRYING_AGAIN
        return self._parse_any(payload)


def convert(raw: Any, source: Source, offset: int) -> Message:
    """Check one message: anything with the attributes of `Raw`. Raises `MalformedError`."""
    name = raw.type
    kind = KINDS.get(name) if isinstance(name, str) else None
    if kind is not None:
        if not source.carries & INSTRUCTIONS:
            raise MalformedError(f"an instruction ({name}) stands among the trades")
        return read_instruction(raw, kind, source, offset)
    if name is None or (name in TYPES and (name in ("trade", "reject") or source.carries & TRADES)):
        if not source.carries & TRADES:
            raise MalformedError("`type` is missing or is a trade's, among the instructions")
        if name is None or name == "trade":
            return read_trade(raw, source, offset)
        return read_outcome(raw, name, source, offset)
    name = identifier(name, "type")
    if raw.bid_id is not None and source.carries & TRADES:
        return read_trade(raw, source, offset)
    if not source.carries & INSTRUCTIONS:
        raise MalformedError(f"unknown type {name!r} among the trades")
    return unknown(read_instruction(raw, UNKNOWN, source, offset), "type", name)


def salvage(raw: Any, lost: Lost) -> None:
    """Narrow a loss to a symbol, and to an order, as far as those fields can be read."""
    try:
        if raw.type in STATEMENTS or raw.type == "bust":
            lost.carried = 0  # it changed nothing in the book
        lost.symbol = identifier(raw.symbol, "symbol")
        is_instruction = isinstance(raw.type, str) and raw.type in KINDS
        if lost.carried == BOTH and (is_instruction or raw.bid_id is not None):
            lost.carried = INSTRUCTIONS if is_instruction else TRADES
        if (
            raw.id is not None
            and raw.type not in ("phase", "mass_cancel", "reset")
            and raw.new_id is None
        ):
            lost.id = identifier(raw.id, "id")
        lost.seq = whole(raw.seq, "seq")
    except MalformedError:
        return
