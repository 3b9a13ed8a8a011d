"""Reads the channel's messages, and keeps each product's place in its sequence."""

from typing import Any

import msgspec
from msgspec import Struct

from monitor.auction.exact import to_text
from monitor.auction.messages import INSTRUCTIONS, TRADES, Lost, Message, Source
from monitor.errors import MalformedError
from monitor.wire.decoder import Decoder
from monitor.wire.mapping.coinbase.turns import (
    Event,
    Turn,
    ended_turns,
    has_traded,
    restated,
    units,
)
from monitor.wire.native import convert, exact_decimal
from monitor.wire.record import Headers
from monitor.wire.times import from_rfc3339
from monitor.wire.values import identifier, is_bid, number, size, whole

STATE_FORMAT = 1
MAX_TURN = 100_000  # messages
MAX_PRODUCTS = 20_000
_OF_THE_BOOK = ("received", "open", "match", "change", "done")
_OTHERS = (
    "activate", "error", "heartbeat", "l2update", "last_match", "snapshot", "status",
    "subscriptions", "ticker",
)  # fmt: skip
_JSON = msgspec.json.Decoder(dict[str, Any], float_hook=exact_decimal)


class _Product(Struct):
    sequence: int
    ts: int = 0
    turn: Turn = []


class _State(Struct):
    format: int
    products: dict[str, _Product]


class CoinbaseDecoder(Decoder):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._products: dict[str, _Product] = {}

    def decode(self, payload: bytes, offset: int, headers: Headers, out: list[Message]) -> None:
        fields = _JSON.decode(payload)
        if fields.get("type") in _OTHERS:
            self.ignored += 1
            return
        if fields.get("type") == "auction":
            out.append(self._auction(fields, offset))
            return
        symbol, event = identifier(fields.get("product_id"), "product_id"), _event(fields, offset)
        product = self._products.get(symbol)
        if product is None:
            if len(self._products) >= MAX_PRODUCTS:
                raise MalformedError(f"there are over {MAX_PRODUCTS} products")
            product = self._products[symbol] = _Product(event.sequence - 1)
        if event.sequence <= product.sequence and (event.ts or 0) <= product.ts:
            self.ignored += 1  # a copy, or one whose absence has been reported
            return
        if event.sequence != product.sequence + 1 or len(product.turn) >= MAX_TURN:
            out.append(self._gap(symbol, product, event))
        product.sequence, product.ts = event.sequence, max(product.ts, event.ts or 0)
        for turn in ended_turns(product.turn, event):
            self._state_turn(symbol, turn, out)

    def lines(self, block: bytes, first_line: int) -> list[Message]:
        return super().lines(block, first_line) if block else self.end()

    def end(self) -> list[Message]:
        out: list[Message] = []
        for symbol, product in self._products.items():
            turn, product.turn = product.turn, []
            # With no match yet, nothing shows whether a modify was about to trade.
            if has_traded(turn):
                self._state_turn(symbol, turn, out)
        return out

    def state(self) -> bytes:
        return msgspec.json.encode(_State(STATE_FORMAT, self._products))

    def restore(self, state: bytes) -> None:
        self._products = msgspec.json.decode(state, type=_State).products

    def _auction(self, fields: dict[str, Any], offset: int) -> Lost:
        lost = Lost(self.source, offset, "unsupported", "an auction is not modelled")
        lost.symbol = identifier(fields.get("product_id"), "product_id")
        return lost

    def _gap(self, symbol: str, product: _Product, event: Event) -> Lost:
        reason, detail = "limit_exceeded", f"a turn of the engine has over {MAX_TURN} messages"
        if len(product.turn) < MAX_TURN:
            reason = "sequence_gap"
            detail = f"sequence jumped from {product.sequence} to {event.sequence}"
        lost = Lost(self.source, event.offset, reason, detail)
        lost.symbol, product.turn = symbol, []
        return lost

    def _state_turn(self, symbol: str, turn: Turn, out: list[Message]) -> None:
        instructions, outcomes = restated(turn)
        # Outcomes first, as a step is quickest to judge when they are already there.
        for carried, stated in ((TRADES, outcomes), (INSTRUCTIONS, instructions)):
            for event, raw in stated if self.source.carries & carried else ():
                raw.symbol = symbol
                try:
                    out.append(convert(raw, self.source, event.offset))
                except MalformedError as error:
                    lost = self.lost(event.offset, str(error))
                    lost.symbol = symbol
                    out.append(lost)


def _event(fields: dict[str, Any], offset: int) -> Event:
    kind = fields.get("type")
    if kind not in _OF_THE_BOOK:
        raise MalformedError(f"the type {str(kind)[:40]!r} is not one of the full channel's")
    if fields.get("sequence") is None:
        raise MalformedError("`sequence` is missing")
    own = "taker_order_id" if kind == "match" else "order_id"
    event = Event(
        kind, offset, whole(fields["sequence"], "sequence"), identifier(fields.get(own), own)
    )
    event.ts = None if fields.get("time") is None else whole(from_rfc3339(fields["time"]), "time")
    event.price = _amount(fields, "new_price" if kind == "change" else "price")
    name = {"change": "new_size", "open": "remaining_size", "done": "remaining_size"}.get(
        kind, "size"
    )
    event.qty, event.former_qty = _amount(fields, name), _amount(fields, "old_size")
    event.by_funds = units(_amount(fields, "funds")) > 0
    event.reason = str(fields.get("reason"))[:40]
    if kind in ("received", "open", "match"):
        event.side = "buy" if is_bid(fields.get("side")) else "sell"
    if kind in ("open", "match"):
        number(event.price, "price"), size(event.qty, name)
    if kind == "match":
        event.maker_id = identifier(fields.get("maker_order_id"), "maker_order_id")
        event.trade_id = identifier(fields.get("trade_id"), "trade_id")
    return event


def _amount(fields: dict[str, Any], name: str) -> str | None:
    return None if fields.get(name) is None else to_text(number(fields[name], name))
