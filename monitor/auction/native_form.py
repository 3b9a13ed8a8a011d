"""Messages and orders as the objects of the native format."""

from typing import Any

from monitor.auction.exact import INFINITY, to_text
from monitor.auction.messages import (
    ABSENT,
    KIND_NAMES,
    MASS_CANCEL,
    ORDER,
    PHASE,
    REDUCE,
    UNSTATED,
    Bust,
    Depth,
    Half,
    Instruction,
    Levels,
    Message,
    Outcome,
    Reject,
    Snapshot,
    Status,
    Terms,
    Trade,
)
from monitor.auction.order import Order

_IMPLIED = ("type", "symbol")


def as_native(message: Message) -> dict[str, Any]:
    """The object that reads back as `message`. What is absent is left out."""
    if isinstance(message, Instruction):
        return _instruction(message)
    if isinstance(message, Trade):
        return _trade(message)
    assert isinstance(message, Outcome)
    kind, own = _outcome(message)
    position = "after" if kind in ("depth", "snapshot") else "cause"
    head = {"type": kind, "symbol": message.symbol, "ts": _whole(message.ts)}
    return _present(head | own | {position: _whole(message.cause)})


def _outcome(outcome: Outcome) -> tuple[str, dict[str, Any]]:
    if isinstance(outcome, Half):
        own = {"id": outcome.id, "side": _side(outcome.is_bid)}
        amounts = {"qty": to_text(outcome.qty), "price": _decimal(outcome.price)}
        return "fill", {"trade_id": outcome.trade_id or None, **own, **amounts}
    if isinstance(outcome, Reject):
        return "reject", {
            "id": outcome.id or None,
            "of": None if outcome.of == ABSENT else KIND_NAMES[outcome.of],
            "reason": "unknown_order" if outcome.denies_order else None,
        }
    if isinstance(outcome, Bust):
        return "bust", {"trade_id": outcome.trade_id}
    return _statement(outcome)


def _statement(outcome: Outcome) -> tuple[str, dict[str, Any]]:
    if isinstance(outcome, Status):
        amounts = {"leaves": to_text(outcome.leaves), "removed": _size(outcome.removed)}
        return "status", {"id": outcome.id, **amounts}
    if isinstance(outcome, Depth):
        sides = {"bids": as_levels(outcome.bids), "asks": as_levels(outcome.asks)}
        return "depth", {"levels": _whole(outcome.levels), **sides}
    assert isinstance(outcome, Snapshot)
    return "snapshot", {"orders": [_entry(order) for order in outcome.orders]}


def as_levels(levels: Levels) -> list[list[str | None]]:
    return [[to_text(price), _size(size)] for price, size in levels]


def _entry(order: Instruction) -> dict[str, Any]:
    fields = {key: value for key, value in _instruction(order).items() if key not in _IMPLIED}
    if order.terms is not None:
        fields["shown_qty"] = _decimal(order.terms.shown_qty or None)
        fields["filled_qty"] = _decimal(order.terms.filled_qty or None)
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
    kind, detail = instruction.kind, instruction.detail
    side = detail if kind == MASS_CANCEL else ""
    fields: dict[str, Any] = {"type": REDUCE if detail == REDUCE else KIND_NAMES[kind]}
    _put(fields, "symbol", instruction.symbol or None)
    _put(fields, "seq", _whole(instruction.seq))
    _put(fields, "ts", _whole(instruction.ts))
    _put(fields, "sequence_epoch", instruction.epoch or None)
    _put(fields, "id", instruction.old_id or instruction.id or None)
    _put(fields, "new_id", instruction.id if instruction.old_id else None)
    _put(fields, "side", _side(instruction.is_bid) if kind == ORDER else side or None)
    _put(fields, "qty", None if instruction.qty == ABSENT else to_text(instruction.qty))
    _put(fields, "price", _decimal(instruction.price))
    _put(fields, "account", instruction.account or None)
    if instruction.terms is not None:
        fields.update(_present(_terms(instruction.terms)))
    _put(fields, "phase", detail if kind == PHASE else None)
    return fields


def _trade(trade: Trade) -> dict[str, Any]:
    fields: dict[str, Any] = {"symbol": trade.symbol}
    _put(fields, "ts", _whole(trade.ts))
    _put(fields, "trade_id", trade.trade_id or None)
    fields["bid_id"], fields["ask_id"] = trade.bid_id, trade.ask_id
    fields["qty"] = to_text(trade.qty)
    _put(fields, "price", _decimal(trade.price))
    _put(fields, "cause", _whole(trade.cause))
    return fields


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


def _size(units: int) -> str | None:
    return None if units == UNSTATED else to_text(units)


def _whole(value: int) -> int | None:
    return None if value == ABSENT else value


def _put(fields: dict[str, Any], name: str, value: object) -> None:
    """Quicker than `_present`, for the messages that every finding quotes."""
    if value is not None:
        fields[name] = value


def _present(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}
