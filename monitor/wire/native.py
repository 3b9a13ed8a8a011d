"""The native format: one JSON object a message."""

from decimal import Decimal, InvalidOperation
from typing import Any, Final

from msgspec import MsgspecError
from msgspec.json import Decoder as JsonDecoder

from monitor.auction.messages import (
    AMEND,
    AUCTION,
    BOTH,
    CANCEL,
    CONTINUOUS,
    EXPIRE,
    HALTED,
    INSTRUCTIONS,
    MASS_CANCEL,
    ORDER,
    PHASE,
    TRADES,
    TRIGGER,
    UNKNOWN,
    Instruction,
    Lost,
    Message,
    Reject,
    Source,
    Terms,
    Trade,
)
from monitor.errors import MalformedError
from monitor.wire.decoder import MAX_MESSAGE_BYTES, Decoder, Headers
from monitor.wire.paper import PaperDecoder, looks_like_paper
from monitor.wire.raw import Raw
from monitor.wire.values import flag, identifier, number, positive, size, whole

__all__ = ["NativeDecoder", "Raw", "convert", "exact_decimal", "salvage"]

_KINDS: Final = {
    "order": ORDER,
    "cancel": CANCEL,
    "amend": AMEND,
    "phase": PHASE,
    "expire": EXPIRE,
    "mass_cancel": MASS_CANCEL,
    "trigger": TRIGGER,
}
_TIFS: Final = ("gtc", "ioc", "fok", "gtd", "day")
_STPS: Final = ("none", "cancel_taker", "cancel_maker", "cancel_both", "decrement")
_TRADE_TYPES: Final = ("trade", "reject")


def exact_decimal(text: str) -> Decimal:
    """A `float_hook` for msgspec: a JSON number with a point or an exponent, digit for digit."""
    try:
        return Decimal(text)
    except InvalidOperation:
        raise MalformedError("a number's exponent is out of range") from None


_JSON: Final = JsonDecoder(Raw, float_hook=exact_decimal)


class NativeDecoder(Decoder):
    """Also reads a Kafka record that holds one line of the paper's format."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._paper = PaperDecoder(source)
        self._parse: Any = _JSON.decode

    def decode(self, payload: bytes, offset: int, headers: Headers, out: list[Message]) -> None:
        if self.source.partition >= 0 and looks_like_paper(payload):
            self._paper.decode(payload, offset, headers, out)
        else:
            out.append(convert(self._parse(payload), self.source, offset))

    def salvage(self, payload: bytes, lost: Lost) -> None:
        try:
            salvage(self._parse(payload), lost)
        except (MsgspecError, ValueError):
            return

    def records(self, records: list[Any]) -> list[Message]:
        out: list[Message] = []
        parse = self._parse
        for record in records:
            payload = record.value
            try:
                if len(payload) <= MAX_MESSAGE_BYTES:
                    out.append(convert(parse(payload), self.source, record.offset))
                    continue
            except (MsgspecError, ValueError, TypeError, RecursionError):
                pass  # `read` finds out what it is, and says so
            if payload is None:
                self.ignored += 1
            else:
                self.read(payload, record.offset, (), out)
        return out


def convert(raw: Any, source: Source, offset: int) -> Message:
    """Check one message: anything with the attributes of `Raw`. Raises `MalformedError`."""
    name = raw.type
    kind = _KINDS.get(name) if isinstance(name, str) else None
    if kind is not None:
        if not source.carries & INSTRUCTIONS:
            raise MalformedError(f"an instruction ({name}) stands among the trades")
        return _instruction(raw, kind, source, offset)
    if name is None or name in _TRADE_TYPES:
        if not source.carries & TRADES:
            raise MalformedError("`type` is missing or is a trade's, among the instructions")
        return _reject(raw, source, offset) if name == "reject" else _trade(raw, source, offset)
    name = identifier(name, "type")
    if raw.bid_id is not None and source.carries & TRADES:
        return _trade(raw, source, offset)
    if not source.carries & INSTRUCTIONS:
        raise MalformedError(f"unknown type {name!r} among the trades")
    return _unknown(_instruction(raw, UNKNOWN, source, offset), "type", name)


def salvage(raw: Any, lost: Lost) -> None:
    """Narrow a loss to a symbol, and to an order, as far as those fields can be read."""
    try:
        lost.symbol = identifier(raw.symbol, "symbol")
        is_instruction = isinstance(raw.type, str) and raw.type in _KINDS
        if lost.carried == BOTH and (is_instruction or raw.bid_id is not None):
            lost.carried = INSTRUCTIONS if is_instruction else TRADES
        if raw.id is not None and raw.type not in ("phase", "mass_cancel"):
            lost.id = identifier(raw.id, "id")
        lost.seq = whole(raw.seq, "seq")
    except MalformedError:
        return


def _instruction(raw: Any, kind: int, source: Source, offset: int) -> Instruction:
    symbol = raw.symbol
    is_venue_wide = kind == MASS_CANCEL and symbol is None and raw.account is not None
    order_id = raw.id
    has_no_id = kind in (PHASE, MASS_CANCEL) or (order_id is None and kind in (EXPIRE, UNKNOWN))
    instruction = Instruction(
        source,
        offset,
        "" if is_venue_wide else identifier(symbol, "symbol"),
        kind,
        "" if has_no_id else identifier(order_id, "id"),
    )
    instruction.seq = whole(raw.seq, "seq")
    instruction.ts = whole(raw.ts, "ts")
    if kind == ORDER:
        return _order(raw, instruction)
    if kind == AMEND:
        return _amend(raw, instruction)
    if kind == PHASE:
        instruction.detail = identifier(raw.phase, "phase")
        if raw.price is not None:
            instruction.price = number(raw.price, "price")
        if instruction.detail not in (CONTINUOUS, AUCTION, HALTED):
            return _unknown(instruction, "phase", instruction.detail)
    elif kind == MASS_CANCEL:
        instruction.account = _optional_id(raw.account, "account")
        if raw.side is not None:
            instruction.detail = "buy" if _is_bid(raw.side) else "sell"
    return instruction


def _order(raw: Any, order: Instruction) -> Instruction:
    order.is_bid = _is_bid(raw.side)
    price, qty, funds = raw.price, raw.qty, raw.funds
    if price is not None:
        order.price = number(price, "price")
    if qty is not None or funds is None:
        order.qty = positive(qty, "qty")
    order.account = _optional_id(raw.account, "account")
    if (
        funds is None
        and raw.tif is None
        and raw.post_only is None
        and raw.display_qty is None
        and raw.stop_price is None
        and raw.stp is None
        and raw.filled_qty is None
        and raw.uncertain is None
    ):
        return order
    terms = order.terms = Terms()
    terms.tif = _optional_id(raw.tif, "tif") or "gtc"
    terms.post_only = flag(raw.post_only, "post_only")
    terms.display_qty = _optional_qty(raw.display_qty, "display_qty")
    terms.stop_price = None if raw.stop_price is None else number(raw.stop_price, "stop_price")
    terms.stp = _optional_id(raw.stp, "stp")
    terms.funds = _optional_qty(funds, "funds") if qty is not None else positive(funds, "funds")
    terms.shown_qty = _optional_qty(raw.shown_qty, "shown_qty")
    terms.filled_qty = _optional_qty(raw.filled_qty, "filled_qty")
    terms.uncertain = flag(raw.uncertain, "uncertain")
    if terms.tif not in _TIFS:
        return _unknown(order, "tif", terms.tif)
    if terms.stp and terms.stp not in _STPS:
        return _unknown(order, "stp", terms.stp)
    if terms.funds and (price is not None or terms.tif == "fok"):
        return _unknown(order, "funds", "with a price or FOK")
    return order


def _amend(raw: Any, amend: Instruction) -> Instruction:
    for term in ("stop_price", "display_qty", "funds"):
        if getattr(raw, term) is not None:
            return _unknown(amend, "amend of", term)
    if raw.qty is None and raw.price is None:
        raise MalformedError("an amend needs `qty`, `price` or both")
    if raw.qty is not None:
        amend.qty = _optional_qty(raw.qty, "qty")
    if raw.price is not None:
        amend.price = number(raw.price, "price")
    return amend


def _unknown(instruction: Instruction, field: str, value: str) -> Instruction:
    instruction.kind = UNKNOWN
    instruction.detail = f"{field} {value!r}"
    return instruction


def _trade(raw: Any, source: Source, offset: int) -> Trade:
    trade = Trade(
        source,
        offset,
        identifier(raw.symbol, "symbol"),
        identifier(raw.bid_id, "bid_id"),
        identifier(raw.ask_id, "ask_id"),
        size(raw.qty, "qty"),
    )
    price = raw.price
    if price is not None:
        trade.price = number(price, "price")
    trade.ts = whole(raw.ts, "ts")
    trade.trade_id = _optional_id(raw.trade_id, "trade_id")
    trade.cause = whole(raw.cause, "cause")
    return trade


def _reject(raw: Any, source: Source, offset: int) -> Reject:
    # A mass cancel names no order, so its reject has only a cause or a kind.
    has_no_id = raw.id is None and (raw.cause is not None or raw.of == "mass_cancel")
    symbol = identifier(raw.symbol, "symbol")
    reject = Reject(source, offset, symbol, "" if has_no_id else identifier(raw.id, "id"))
    if raw.of is not None:
        kind = identifier(raw.of, "of")
        if kind not in _KINDS:
            raise MalformedError(f"`of` must be a type of instruction, not {kind!r}")
        reject.of = _KINDS[kind]
    reject.ts = whole(raw.ts, "ts")
    reject.cause = whole(raw.cause, "cause")
    return reject


def _is_bid(side: object) -> bool:
    if isinstance(side, str) and side in ("buy", "sell"):
        return side == "buy"
    raise MalformedError(f'`side` must be "buy" or "sell", not {identifier(side, "side")!r}')


def _optional_id(value: object, field: str) -> str:
    if value is None or (isinstance(value, str) and not value):
        return ""
    return identifier(value, field)


def _optional_qty(value: object, field: str) -> int:
    return 0 if value is None else size(value, field)
