"""What the simulated exchange can say of a step beside its trades."""

from decimal import Decimal
from random import Random

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from monitor.simulator.book import ZERO, Order
from monitor.simulator.engine import Engine
from monitor.simulator.messages import (
    Bust,
    Depth,
    Fill,
    Instruction,
    Outcome,
    Reject,
    Snapshot,
    Status,
    Trade,
)

KINDS = ("status", "depth", "snapshot", "fill", "bust")

_MATCHING_NS = 1_000
_SNAPSHOT_CHANCE = 0.04
_BUST_CHANCE = 0.02
_NOT_OF_A_BOOK = ("type", "symbol", "seq", "ts")


class Published(Struct):
    """A step, with its trades or its reject."""

    instruction: Instruction
    refused: bool
    outcomes: list[Outcome]
    position: int | None  # its `seq`, if outcomes are to name it


class Publisher:
    def __init__(self, symbol: str, kinds: tuple[str, ...], seed: int) -> None:
        self._symbol = symbol
        self._kinds = kinds
        # Its own, so that the trades are the same whatever else is published.
        self._random = Random(f"{seed} {symbol}") if kinds else Random(0)
        self._levels = self._random.choice((None, 1, 3, 5))
        self._before: dict[str, Decimal] = {}

    def look_at(self, engine: Engine) -> None:
        """Call before each step."""
        if "status" in self._kinds:
            self._before = {order.id: order.qty for order in engine.book.orders()}

    def outcomes(self, engine: Engine, step: Published) -> list[Outcome]:
        ts = None if step.instruction.ts is None else step.instruction.ts + _MATCHING_NS
        kinds, chance = self._kinds, self._random.random
        found: list[Outcome] = []
        for outcome in step.outcomes:
            found += (
                _sides(outcome) if isinstance(outcome, Trade) and "fill" in kinds else [outcome]
            )
            if isinstance(outcome, Trade) and "bust" in kinds and chance() < _BUST_CHANCE:
                found.append(Bust(self._symbol, outcome.trade_id, ts))
        if "status" in kinds and not step.refused:
            found += self._statuses(engine, step, ts)
        if "depth" in kinds:
            bids, asks = (self._side(engine.book.side(is_bid)) for is_bid in (True, False))
            found.append(Depth(self._symbol, bids, asks, self._levels, ts, step.position))
        if "snapshot" in kinds and chance() < _SNAPSHOT_CHANCE:
            found.append(Snapshot(self._symbol, snapshot_entries(engine), ts, step.position))
        return found

    def _statuses(self, engine: Engine, step: Published, ts: int | None) -> list[Outcome]:
        instruction, before = step.instruction, self._before.copy()
        if instruction.type == "cancel" and instruction.id not in before:
            return [
                Reject(self._symbol, instruction.id, ts, step.position, "cancel", "unknown_order")
            ]
        totals: dict[str, Decimal] = {}
        for trade in step.outcomes:
            assert isinstance(trade, Trade)
            for key in (trade.bid_id, trade.ask_id):
                totals[key] = totals.get(key, ZERO) + trade.qty
        if instruction.type == "order" and instruction.qty and instruction.id not in before:
            before[instruction.id] = instruction.qty
        found: list[Outcome] = []
        for key, qty in before.items():
            order = engine.book.find(key)
            leaves = ZERO if order is None else order.qty
            if (leaves != qty or key == instruction.id) and leaves.is_finite():
                is_resized = instruction.type in ("amend", "order") and key in self._before
                is_told = qty.is_finite() and not (is_resized and key == instruction.id)
                removed = qty - leaves - totals.get(key, ZERO) if is_told else None
                found.append(Status(self._symbol, key, leaves, removed, ts, step.position))
        return found

    def _side(self, orders: list[Order]) -> list[tuple[Decimal, Decimal]]:
        levels: dict[Decimal, Decimal] = {}
        for order in orders:
            if order.price.is_finite():
                levels[order.price] = levels.get(order.price, ZERO) + order.shown
        return list(levels.items())[: self._levels]


def _sides(trade: Trade) -> list[Outcome]:
    bid = Fill(
        trade.symbol,
        trade.bid_id,
        "buy",
        trade.qty,
        trade.price,
        trade.trade_id,
        trade.ts,
        trade.cause,
    )
    return [bid, replace(bid, id=trade.ask_id, side="sell")]


def snapshot_entries(engine: Engine) -> list[dict[str, object]]:
    resting = sorted(engine.book.resting.values(), key=lambda order: order.rank)
    entries = [_entry(order, False) for order in resting]
    return entries + [_entry(stop, True) for stop in engine.book.stops.values()]


def _entry(order: Order, is_waiting: bool) -> dict[str, object]:
    terms = replace(
        order.terms,
        id=order.id,
        qty=order.qty if order.qty.is_finite() else None,
        price=order.price if order.price.is_finite() else None,
        stop_price=order.terms.stop_price if is_waiting else None,
    )
    fields = {k: v for k, v in msgspec.to_builtins(terms).items() if k not in _NOT_OF_A_BOOK}
    if terms.display_qty is not None and not is_waiting:
        fields["shown_qty"] = order.shown
    return fields | ({"filled_qty": order.traded} if order.traded else {})
