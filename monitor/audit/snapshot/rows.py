"""Orders and messages as the rows of a snapshot, and back."""

from typing import Any

from monitor.auction.messages import (
    Depth,
    Half,
    Instruction,
    Outcome,
    Reject,
    Snapshot,
    Source,
    Statement,
    Status,
    Terms,
    Trade,
)
from monitor.auction.order import Order
from monitor.audit.bounds.order import Bounds
from monitor.audit.bounds.trail import Adrift, Former

Row = list[Any]


class Writer:
    def __init__(self, sources: list[Source]) -> None:
        self.numbers = {source: number for number, source in enumerate(sources)}

    def instruction(self, step: Instruction) -> Row:
        row: Row = [self.numbers[step.source], step.offset, step.ts, step.arrived]
        row += [step.kind, step.id, step.seq, step.is_bid, step.qty, step.price, step.account]
        row += [_terms_row(step.terms), step.rank, step.detail, step.number, step.clock]
        return [*row, step.may_be_copy, step.old_id, step.epoch]

    def outcome(self, outcome: Outcome) -> Row:
        row: Row = [self.numbers[outcome.source], outcome.offset, outcome.ts, outcome.arrived]
        row += [outcome.cause, outcome.after_loss, outcome.may_be_copy]
        if isinstance(outcome, Trade):
            sides = None if outcome.sides is None else [self.outcome(s) for s in outcome.sides]
            row += ["trade", outcome.bid_id, outcome.ask_id, outcome.qty]
            return [*row, outcome.price, outcome.trade_id, sides]
        if isinstance(outcome, Reject):
            return [*row, "reject", outcome.id, outcome.of, outcome.denies_order]
        if isinstance(outcome, Half):
            row += ["fill", outcome.id, outcome.is_bid, outcome.qty]
            return [*row, outcome.price, outcome.trade_id]
        assert isinstance(outcome, Statement)
        return [*row, *self._statement(outcome), outcome.outcomes_before, outcome.may_be_late]

    def _statement(self, statement: Statement) -> Row:
        if isinstance(statement, Status):
            return ["status", statement.id, statement.leaves, statement.removed]
        if isinstance(statement, Depth):
            return ["depth", statement.bids, statement.asks, statement.levels]
        assert isinstance(statement, Snapshot)
        return ["snapshot", [self.instruction(order) for order in statement.orders]]


class Reader:
    def __init__(self, sources: list[Source], symbol: str) -> None:
        self.sources = sources
        self.symbol = symbol

    def instruction(self, row: Row) -> Instruction:
        step = Instruction(self.sources[row[0]], row[1], self.symbol, row[4], row[5])
        step.ts, step.arrived = row[2:4]
        step.seq, step.is_bid, step.qty, step.price, step.account = row[6:11]
        step.terms = _terms(row[11])
        step.rank, step.detail, step.number, step.clock, step.may_be_copy = row[12:17]
        step.old_id, step.epoch = row[17:19]
        return step

    def outcome(self, row: Row) -> Outcome:
        outcome = self._of_kind(self.sources[row[0]], row[1], row[7], row[8:])
        outcome.ts, outcome.arrived, outcome.cause = row[2:5]
        outcome.after_loss, outcome.may_be_copy = row[5:7]
        return outcome

    def _of_kind(self, source: Source, offset: int, kind: str, own: Row) -> Outcome:
        if kind == "trade":
            trade = Trade(source, offset, self.symbol, own[0], own[1], own[2])
            trade.price, trade.trade_id = own[3:5]
            sides = [self.outcome(side) for side in own[5] or []]
            trade.sides = [side for side in sides if isinstance(side, Half)] or None
            return trade
        if kind == "reject":
            reject = Reject(source, offset, self.symbol, own[0])
            reject.of, reject.denies_order = own[1:3]
            return reject
        if kind == "fill":
            half = Half(source, offset, self.symbol, own[0], own[1], own[2])
            half.price, half.trade_id = own[3:5]
            return half
        statement = self._statement(source, offset, kind, own)
        statement.outcomes_before, statement.may_be_late = own[-2:]
        return statement

    def _statement(self, source: Source, offset: int, kind: str, own: Row) -> Statement:
        if kind == "status":
            status = Status(source, offset, self.symbol, own[0], own[1])
            status.removed = own[2]
            return status
        if kind == "depth":
            bids, asks = ([(price, size) for price, size in side] for side in own[:2])
            depth = Depth(source, offset, self.symbol, bids, asks)
            depth.levels = own[2]
            return depth
        return Snapshot(source, offset, self.symbol, [self.instruction(row) for row in own[0]])


def order_row(order: Order) -> Row:
    row: Row = [order.id, order.is_bid, order.price, order.qty]
    row += [order.seq, order.rank, order.arrival]
    has_flags = order.has_traded or order.is_presumed
    if order.account or order.terms is not None or order.filled or has_flags:
        row += [order.account, order.shown, order.filled, _terms_row(order.terms)]
    return [*row, order.has_traded, order.is_presumed] if has_flags else row


def order_of(row: Row) -> Order:
    order = Order(row[0], row[1], row[2], row[3])
    order.seq, order.rank, order.arrival = row[4:7]
    if len(row) > 7:
        order.account, order.shown, order.filled = row[7:10]
        order.terms = _terms(row[10])
    if len(row) > 11:
        order.has_traded, order.is_presumed = row[11:13]
    return order


def bounds_row(bounds: Bounds) -> Row:
    origin = None if bounds.origin is None else order_row(bounds.origin)
    flags = [bounds.may_wait, bounds.is_priced, bounds.is_shared]
    return [bounds.bid, bounds.ask, bounds.most, origin, *flags]


def bounds_from(row: Row) -> Bounds:
    bounds = Bounds(row[0], row[1], row[2], None if row[3] is None else order_of(row[3]))
    bounds.may_wait, bounds.is_priced, bounds.is_shared = row[4:7]
    return bounds


def adrift_row(adrift: Adrift) -> Row:
    bounds = None if adrift.bounds is None else bounds_row(adrift.bounds)
    return [bounds, adrift.has_trades, adrift.refusable]


def adrift_of(row: Row) -> Adrift:
    adrift = Adrift(None if row[0] is None else bounds_from(row[0]))
    adrift.has_trades, adrift.refusable = row[1:3]
    return adrift


def former_row(former: Former) -> Row:
    return [former.id, bounds_row(former.bounds), former.was_in_doubt, former.hung_on_others]


def former_of(row: Row) -> Former:
    former = Former(row[0], bounds_from(row[1]), row[2])
    former.hung_on_others = row[3]
    return former


def _terms_row(terms: Terms | None) -> Row | None:
    if terms is None:
        return None
    row = [terms.tif, terms.post_only, terms.display_qty, terms.stop_price, terms.stp, terms.funds]
    progress = [terms.shown_qty, terms.filled_qty, terms.uncertain]
    return [*row, *progress] if any(progress) else row


def _terms(row: Row | None) -> Terms | None:
    if row is None:
        return None
    terms = Terms()
    terms.tif, terms.post_only, terms.display_qty, terms.stop_price, terms.stp, terms.funds = row[
        :6
    ]
    terms.shown_qty, terms.filled_qty, terms.uncertain = row[6:] or (0, 0, False)
    return terms
