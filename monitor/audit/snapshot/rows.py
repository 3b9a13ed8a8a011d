"""Orders and messages as the rows of a snapshot, and back."""

from typing import Any

from monitor.auction.messages import Instruction, Outcome, Reject, Source, Terms, Trade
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
        return [*row, step.may_be_copy]

    def outcome(self, outcome: Outcome) -> Row:
        row: Row = [self.numbers[outcome.source], outcome.offset, outcome.ts, outcome.arrived]
        row += [outcome.cause, outcome.after_loss, outcome.may_be_copy]
        if isinstance(outcome, Reject):
            return [*row, "reject", outcome.id, outcome.of]
        assert isinstance(outcome, Trade)
        row += ["trade", outcome.bid_id, outcome.ask_id, outcome.qty]
        return [*row, outcome.price, outcome.trade_id]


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
        return step

    def outcome(self, row: Row) -> Outcome:
        source = self.sources[row[0]]
        if row[7] == "reject":
            reject = Reject(source, row[1], self.symbol, row[8])
            reject.of = row[9]
            return _stamped(reject, row)
        outcome = Trade(source, row[1], self.symbol, row[8], row[9], row[10])
        outcome.price, outcome.trade_id = row[11:13]
        return _stamped(outcome, row)


def _stamped(outcome: Outcome, row: Row) -> Outcome:
    outcome.ts, outcome.arrived, outcome.cause, outcome.after_loss, outcome.may_be_copy = row[2:7]
    return outcome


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
    return [terms.tif, terms.post_only, terms.display_qty, terms.stop_price, terms.stp, terms.funds]


def _terms(row: Row | None) -> Terms | None:
    if row is None:
        return None
    terms = Terms()
    terms.tif, terms.post_only, terms.display_qty, terms.stop_price, terms.stp, terms.funds = row
    return terms
