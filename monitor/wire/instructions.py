"""Native instructions, from anything with the attributes of `Raw`. Raises `MalformedError`."""

from typing import Any, Final

from monitor.auction.messages import (
    AMEND,
    AUCTION,
    CANCEL,
    CONTINUOUS,
    EXPIRE,
    HALTED,
    MASS_CANCEL,
    ORDER,
    PHASE,
    REDUCE,
    RESET,
    TRIGGER,
    UNKNOWN,
    Instruction,
    Source,
    Terms,
)
from monitor.errors import MalformedError
from monitor.wire.raw import Plain
from monitor.wire.values import flag, identifier, is_bid, number, optional_id, positive, size, whole

KINDS: Final = {
    "order": ORDER,
    "cancel": CANCEL,
    "amend": AMEND,
    "reduce": AMEND,
    "phase": PHASE,
    "expire": EXPIRE,
    "mass_cancel": MASS_CANCEL,
    "trigger": TRIGGER,
    "reset": RESET,
}
_PLAIN: Final[Any] = Plain
TIFS: Final = ("gtc", "ioc", "fok", "gtd", "day")
_STPS: Final = ("none", "cancel_taker", "cancel_maker", "cancel_both", "decrement")


def read_instruction(raw: Any, kind: int, source: Source, offset: int) -> Instruction:
    symbol = raw.symbol
    is_venue_wide = symbol is None and (
        kind == RESET or (kind == MASS_CANCEL and raw.account is not None)
    )
    order_id = raw.id
    has_no_id = kind in (PHASE, MASS_CANCEL, RESET) or (
        order_id is None and kind in (EXPIRE, UNKNOWN)
    )
    instruction = Instruction(
        source,
        offset,
        "" if is_venue_wide else identifier(symbol, "symbol"),
        kind,
        "" if has_no_id else identifier(order_id, "id"),
    )
    instruction.seq = whole(raw.seq, "seq")
    instruction.ts = whole(raw.ts, "ts")
    if raw.sequence_epoch is not None:
        instruction.epoch = whole(raw.sequence_epoch, "sequence_epoch")
    if kind == ORDER:
        return read_order(raw, instruction)
    if kind == AMEND:
        return _amend(raw, instruction)
    if kind == PHASE:
        instruction.detail = identifier(raw.phase, "phase")
        if raw.price is not None:
            instruction.price = number(raw.price, "price")
        if instruction.detail not in (CONTINUOUS, AUCTION, HALTED):
            return unknown(instruction, "phase", instruction.detail)
    elif kind == MASS_CANCEL:
        instruction.account = optional_id(raw.account, "account")
        if raw.side is not None:
            instruction.detail = "buy" if is_bid(raw.side) else "sell"
    return instruction


def read_order(raw: Any, order: Instruction) -> Instruction:
    order.is_bid = is_bid(raw.side)
    price, qty, funds = raw.price, raw.qty, raw.funds
    if price is not None:
        order.price = number(price, "price")
    if qty is not None or funds is None:
        order.qty = positive(qty, "qty")
    order.account = optional_id(raw.account, "account")
    tif, post_only = raw.tif, raw.post_only
    is_simple = type(raw) is _PLAIN or (funds is None and _has_no_rare_terms(raw))
    if is_simple and tif is None and post_only is None:
        return order
    terms = order.terms = common_terms(tif, post_only)
    return order if is_simple and terms.tif in TIFS else _with_rare_terms(raw, order, terms)


def common_terms(tif: object, post_only: object) -> Terms:
    """Its `tif` may be one that is not modelled."""
    terms = Terms()
    terms.tif = optional_id(tif, "tif") or "gtc"
    terms.post_only = flag(post_only, "post_only")
    return terms


def _has_no_rare_terms(raw: Any) -> bool:
    return (
        raw.display_qty is None
        and raw.stop_price is None
        and raw.stp is None
        and raw.shown_qty is None
        and raw.filled_qty is None
        and raw.uncertain is None
    )


def _with_rare_terms(raw: Any, order: Instruction, terms: Terms) -> Instruction:
    price, qty, funds = raw.price, raw.qty, raw.funds
    terms.display_qty = _optional_qty(raw.display_qty, "display_qty")
    terms.stop_price = None if raw.stop_price is None else number(raw.stop_price, "stop_price")
    terms.stp = optional_id(raw.stp, "stp")
    terms.funds = _optional_qty(funds, "funds") if qty is not None else positive(funds, "funds")
    terms.shown_qty = _optional_qty(raw.shown_qty, "shown_qty")
    terms.filled_qty = _optional_qty(raw.filled_qty, "filled_qty")
    terms.uncertain = flag(raw.uncertain, "uncertain")
    if terms.tif not in TIFS:
        return unknown(order, "tif", terms.tif)
    if terms.stp and terms.stp not in _STPS:
        return unknown(order, "stp", terms.stp)
    if terms.funds and (price is not None or (terms.tif == "fok" and qty is None)):
        return unknown(order, "funds", "with a price, or FOK and no qty")
    return order


def _amend(raw: Any, amend: Instruction) -> Instruction:
    if raw.type == REDUCE:
        amend.detail, amend.qty = REDUCE, size(raw.qty, "qty")
        return amend
    new_id = optional_id(raw.new_id, "new_id")
    if new_id and new_id != amend.id:
        amend.old_id, amend.id = amend.id, new_id
    for term in ("stop_price", "display_qty", "funds"):
        if getattr(raw, term) is not None:
            return unknown(amend, "amend of", term)
    if raw.qty is None and raw.price is None and not new_id:
        raise MalformedError("an amend needs `qty`, `price` or `new_id`")
    if raw.qty is not None:
        amend.qty = _optional_qty(raw.qty, "qty")
    if raw.price is not None:
        amend.price = number(raw.price, "price")
    return amend


def unknown(instruction: Instruction, field: str, value: str) -> Instruction:
    instruction.kind = UNKNOWN
    instruction.detail = f"{field} {value!r}"
    return instruction


def _optional_qty(value: object, field: str) -> int:
    return 0 if value is None else size(value, field)
