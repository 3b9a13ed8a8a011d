"""A short way for the commonest native messages: simple orders, amends, cancels and trades.

Reading a `Struct`'s fields one by one costs compiled code as much as parsing them did, so they are
unpacked at once. Whatever is unusual is left to `native.convert`, which gives the same messages.
"""

from typing import Any, Final

from msgspec.structs import astuple

from monitor.auction.messages import (
    ABSENT,
    AMEND,
    CANCEL,
    INSTRUCTIONS,
    ORDER,
    TRADES,
    Instruction,
    Message,
    Source,
    Trade,
)
from monitor.wire.instructions import TIFS, common_terms
from monitor.wire.raw import Plain, ShortAmend, ShortCancel, ShortOrder
from monitor.wire.values import identifier, is_bid, number, optional_id, positive, size

_astuple: Final[Any] = astuple
# The places of `Plain`'s fields.
_SYMBOL: Final = 0
_SEQ: Final = 1
_TS: Final = 2
_ID: Final = 3
_SIDE: Final = 4
_QTY: Final = 5
_PRICE: Final = 6
_ACCOUNT: Final = 7
_TIF: Final = 8
_POST_ONLY: Final = 9
_TRADE_ID: Final = 10
_BID_ID: Final = 11
_ASK_ID: Final = 12
_CAUSE: Final = 13
_TYPE: Final = 14
_PLAIN: Final[Any] = Plain
_ORDER: Final[Any] = ShortOrder
_CANCEL: Final[Any] = ShortCancel
_AMEND: Final[Any] = ShortAmend


def read_plain(parsed: object, source: Source, offset: int) -> Message | None:
    """For any struct of `raw`. None if it is not one of these. Raises `MalformedError`."""
    shape = type(parsed)
    if shape is _CANCEL:
        return _instruction(_astuple(parsed), source, offset, CANCEL)
    if shape is _ORDER:
        return _order(_astuple(parsed), source, offset)
    if shape is _AMEND:
        return _amend(_astuple(parsed), source, offset)
    if shape is not _PLAIN:
        return None
    fields: tuple[Any, ...] = _astuple(parsed)
    kind: str | None = fields[_TYPE]
    if kind is None:
        return _trade(fields, source, offset) if source.carries & TRADES else None
    if not source.carries & INSTRUCTIONS:
        return None
    if kind == "cancel":
        return _instruction(fields, source, offset, CANCEL)
    return _order(fields, source, offset) if kind == "order" else None


def _instruction(fields: tuple[Any, ...], source: Source, offset: int, kind: int) -> Instruction:
    symbol, order_id = identifier(fields[_SYMBOL], "symbol"), identifier(fields[_ID], "id")
    instruction = Instruction(source, offset, symbol, kind, order_id)
    instruction.seq, instruction.ts = _whole(fields[_SEQ]), _whole(fields[_TS])
    return instruction


def _order(fields: tuple[Any, ...], source: Source, offset: int) -> Instruction | None:
    order = _instruction(fields, source, offset, ORDER)
    order.is_bid = is_bid(fields[_SIDE])
    order.qty = positive(fields[_QTY], "qty")
    if fields[_PRICE] is not None:
        order.price = number(fields[_PRICE], "price")
    order.account = optional_id(fields[_ACCOUNT], "account")
    if fields[_TIF] is None and fields[_POST_ONLY] is None:
        return order
    terms = order.terms = common_terms(fields[_TIF], fields[_POST_ONLY])
    return order if terms.tif in TIFS else None


def _amend(fields: tuple[Any, ...], source: Source, offset: int) -> Instruction | None:
    if fields[_QTY] is None and fields[_PRICE] is None:
        return None
    amend = _instruction(fields, source, offset, AMEND)
    if fields[_QTY] is not None:
        amend.qty = size(fields[_QTY], "qty")
    if fields[_PRICE] is not None:
        amend.price = number(fields[_PRICE], "price")
    return amend


def _trade(fields: tuple[Any, ...], source: Source, offset: int) -> Trade:
    bid_id, ask_id = identifier(fields[_BID_ID], "bid_id"), identifier(fields[_ASK_ID], "ask_id")
    symbol, qty = identifier(fields[_SYMBOL], "symbol"), size(fields[_QTY], "qty")
    trade = Trade(source, offset, symbol, bid_id, ask_id, qty)
    if fields[_PRICE] is not None:
        trade.price = number(fields[_PRICE], "price")
    trade.trade_id = optional_id(fields[_TRADE_ID], "trade_id")
    trade.cause, trade.ts = _whole(fields[_CAUSE]), _whole(fields[_TS])
    return trade


def _whole(checked: int | None) -> int:
    return ABSENT if checked is None else checked
