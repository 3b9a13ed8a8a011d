"""Native outcomes, from anything with the attributes of `Raw`. Raises `MalformedError`."""

from typing import Any, Final

from msgspec import ValidationError, convert

from monitor.auction.messages import (
    ABSENT,
    ORDER,
    UNSTATED,
    Bust,
    Depth,
    Half,
    Instruction,
    Levels,
    Outcome,
    Reject,
    Snapshot,
    Source,
    Status,
    Trade,
)
from monitor.errors import MalformedError
from monitor.wire.instructions import KINDS, read_order
from monitor.wire.raw import Raw
from monitor.wire.values import identifier, is_bid, number, optional_id, size, whole

STATEMENTS: Final = ("status", "depth", "snapshot")
TYPES: Final = ("trade", "reject", "fill", "bust", *STATEMENTS)


def read_trade(raw: Any, source: Source, offset: int) -> Trade:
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
    trade.trade_id = optional_id(raw.trade_id, "trade_id")
    trade.cause = whole(raw.cause, "cause")
    return trade


def read_outcome(raw: Any, name: str, source: Source, offset: int) -> Outcome:
    """Any of `TYPES` but a trade."""
    symbol = identifier(raw.symbol, "symbol")
    outcome: Outcome
    if name == "reject":
        outcome = _reject(raw, source, offset, symbol)
    elif name == "fill":
        outcome = _half(raw, source, offset, symbol)
    elif name == "bust":
        outcome = Bust(source, offset, symbol, identifier(raw.trade_id, "trade_id"))
    elif name == "status":
        outcome = _status(raw, source, offset, symbol)
    elif name == "depth":
        outcome = _depth(raw, source, offset, symbol)
    else:
        outcome = Snapshot(source, offset, symbol, _entries(raw.orders, source, offset, symbol))
    outcome.ts = whole(raw.ts, "ts")
    has_after = name in STATEMENTS and raw.after is not None
    outcome.cause = whole(raw.after, "after") if has_after else whole(raw.cause, "cause")
    return outcome


def _reject(raw: Any, source: Source, offset: int, symbol: str) -> Reject:
    # A mass cancel names no order, so its reject has only a cause or a kind.
    has_no_id = raw.id is None and (raw.cause is not None or raw.of == "mass_cancel")
    reject = Reject(source, offset, symbol, "" if has_no_id else identifier(raw.id, "id"))
    reject.of = KINDS.get(raw.of, ABSENT) if isinstance(raw.of, str) else ABSENT
    reject.denies_order = raw.reason == "unknown_order"
    return reject


def _half(raw: Any, source: Source, offset: int, symbol: str) -> Half:
    order_id = identifier(raw.id, "id")
    half = Half(source, offset, symbol, order_id, is_bid(raw.side), size(raw.qty, "qty"))
    half.price = None if raw.price is None else number(raw.price, "price")
    half.trade_id = optional_id(raw.trade_id, "trade_id")
    return half


def _status(raw: Any, source: Source, offset: int, symbol: str) -> Status:
    leaves = number(raw.leaves, "leaves")
    status = Status(source, offset, symbol, identifier(raw.id, "id"), leaves)
    status.removed = UNSTATED if raw.removed is None else number(raw.removed, "removed")
    return status


def _depth(raw: Any, source: Source, offset: int, symbol: str) -> Depth:
    depth = Depth(source, offset, symbol, _levels(raw.bids, "bids"), _levels(raw.asks, "asks"))
    depth.levels = whole(raw.levels, "levels")
    return depth


def _levels(value: Any, field: str) -> Levels:
    """A level of size zero is padding. A negative size is the exchange's fault, not bad input."""
    levels: Levels = []
    for level in _listed(value, field):
        if not isinstance(level, list | tuple) or len(level) < 2:
            raise MalformedError(f"each of `{field}` must be a price and a size")
        displayed = UNSTATED if level[1] is None else number(level[1], f"{field} size")
        if displayed:
            levels.append((number(level[0], f"{field} price"), displayed))
    return levels


def _entries(value: Any, source: Source, offset: int, symbol: str) -> list[Instruction]:
    entries: dict[str, Instruction] = {}
    for place, fields in enumerate(_listed(value, "orders"), 1):
        try:
            raw = convert(fields, Raw)
            entry = Instruction(source, offset, symbol, ORDER, identifier(raw.id, "id"))
            read_order(raw, entry)
        except (MalformedError, ValidationError) as error:
            raise MalformedError(f"order {place} of `orders`: {error}") from None
        if entry.id in entries:
            raise MalformedError(f"`orders` has the id {entry.id} twice")
        entries[entry.id] = entry
    return list(entries.values())


def _listed(value: Any, field: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise MalformedError(f"`{field}` must be a list")
    return list(value)
