"""Messages and orders as the objects of the native format."""

from typing import Any

from monitor.auction.exact import INFINITY, to_text
from monitor.auction.messages import (
    ABSENT,
    KIND_NAMES,
    MASS_CANCEL,
    ORDER,
    PHASE,
    Instruction,
    Message,
    Reject,
    Terms,
    Trade,
)
from monitor.auction.order import Order


def as_native(message: Message) -> dict[str, Any]:
    """The object that reads back as `message`. What is absent is left out."""
    if isinstance(message, Instruction):
        return _instruction(message)
    fields: dict[str, Any] = {"symbol": message.symbol, "ts": _whole(message.ts)}
    if isinstance(message, Trade):
        fields |= {
            "trade_id": message.trade_id or None,
            "bid_id": message.bid_id,
            "ask_id": message.ask_id,
            "qty": to_text(message.qty),
            "price": _decimal(message.price),
            "cause": _whole(message.cause),
        }
    elif isinstance(message, Reject):
        fields = {"type": "reject", **fields, "id": message.id or None}
        fields["of"] = None if message.of == ABSENT else KIND_NAMES[message.of]
        fields["cause"] = _whole(message.cause)
    return _present(fields)


def book_entry(symbol: str, order: Order, is_waiting: bool) -> dict[str, Any]:
    """An order as a line of a starting book."""
    fields = {
        "type": "order",
        "symbol": symbol,
        "id": order.id,
        "side": _side(order.is_bid),
        "qty": None if order.qty == INFINITY else to_text(order.qty),
        "price": None if order.is_market() else to_text(order.price),
        "account": order.account or None,
        **_terms(order.terms),
        "shown_qty": _decimal(order.shown or None),
        "filled_qty": _decimal(order.filled or None),
    }
    if not is_waiting:
        fields["stop_price"] = None
    return _present(fields)


def _instruction(instruction: Instruction) -> dict[str, Any]:
    kind = instruction.kind
    side = instruction.detail if kind == MASS_CANCEL else ""
    return _present(
        {
            "type": KIND_NAMES[kind],
            "symbol": instruction.symbol or None,
            "seq": _whole(instruction.seq),
            "ts": _whole(instruction.ts),
            "id": instruction.id or None,
            "side": _side(instruction.is_bid) if kind == ORDER else side or None,
            "qty": None if instruction.qty == ABSENT else to_text(instruction.qty),
            "price": _decimal(instruction.price),
            "account": instruction.account or None,
            **_terms(instruction.terms),
            "phase": instruction.detail if kind == PHASE else None,
        }
    )


def _terms(terms: Terms | None) -> dict[str, Any]:
    if terms is None:
        return {}
    return {
        "tif": None if terms.tif == "gtc" else terms.tif,
        "post_only": terms.post_only or None,
        "display_qty": _decimal(terms.display_qty or None),
        "stop_price": _decimal(terms.stop_price),
        "stp": terms.stp or None,
        "funds": _decimal(terms.funds or None),
    }


def _side(is_bid: bool) -> str:
    return "buy" if is_bid else "sell"


def _decimal(units: int | None) -> str | None:
    return None if units is None else to_text(units)


def _whole(value: int) -> int | None:
    return None if value == ABSENT else value


def _present(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}
