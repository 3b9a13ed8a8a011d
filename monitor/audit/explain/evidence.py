"""A divergence with all that a person needs to act on it. Call with the book before the step."""

from typing import Final

from msgspec import to_builtins

from monitor.auction.book import Side
from monitor.auction.exact import to_text
from monitor.auction.messages import ABSENT, CONTINUOUS, ORDER, Instruction, Trade
from monitor.auction.native_form import as_native, book_entry
from monitor.auction.order import Order, competitiveness
from monitor.auction.properties import Matching, canonical, traded
from monitor.audit.bounds.book import KnownBook
from monitor.audit.breach import Breach, named
from monitor.audit.context import place_of, stable_id
from monitor.audit.explain.sentences import sentence, violates
from monitor.audit.findings import Divergence, Native, Pair, Reproduction, Resident
from monitor.audit.judge.verdict import Verdict
from monitor.audit.start import uncertain_entry
from monitor.audit.step import REFUSED

MAX_LISTED: Final = 1000
_BEST_FEW: Final = 5
_MAX_HISTORY: Final = 20


def of_step(book: KnownBook, history: list[Instruction], verdict: Verdict) -> Divergence:
    step, attempt = verdict.step, verdict.attempt
    instruction = step.instruction
    expected = verdict.trial.forecast.owed if attempt is None else canonical(attempt.fills)
    evidence = Evidence(book, instruction.symbol, history, expected, step.trades)
    evidence.involved.add(instruction.id)
    evidence.touched = set() if attempt is None else set(attempt.before)
    evidence.is_refused = step.fate == REFUSED
    native = as_native(instruction) | {"seq": instruction.number}
    key: list[object] = [instruction.id, instruction.ts]
    return evidence.divergence(instruction, key, verdict.breaches, native)


def of_stray(
    book: KnownBook,
    history: list[Instruction],
    trade: Trade,
    blamed: Instruction | None,
    breaches: list[Breach],
) -> Divergence:
    """For a trade that no step owns. The book is as the last step left it."""
    seq = 0 if blamed is None else blamed.number
    key: list[object] = [trade.trade_id, trade.bid_id, trade.ask_id, trade.qty, trade.ts]
    idle = {"type": "cancel", "symbol": trade.symbol, "seq": seq, "id": "no such order"}
    return Evidence(book, trade.symbol, history, {}, [trade]).divergence(
        blamed, key, breaches, idle
    )


def of_refusal(
    book: KnownBook, history: list[Instruction], placement: Instruction, trades: list[Trade]
) -> Divergence:
    """For the reject of an order that has made these trades."""
    evidence = Evidence(book, placement.symbol, history, {}, trades)
    evidence.involved.add(placement.id)
    evidence.is_refused = evidence.is_replayed = True
    breach = Breach("refused_after_trading", named(placement.id, placement.is_bid))
    native = as_native(placement) | {"seq": placement.number}
    return evidence.divergence(placement, [placement.id, placement.ts], [breach], native)


class Evidence:
    def __init__(
        self,
        book: KnownBook,
        symbol: str,
        history: list[Instruction],
        expected: Matching,
        trades: list[Trade],
    ) -> None:
        self.book = book
        self.symbol = symbol
        self.history = history
        self.expected = expected
        self.trades = trades  # all the step's, those with uncertain orders too
        self.observed = canonical(trades)
        self.involved = set(traded(expected)) | set(traded(self.observed))
        self.touched: set[str] = set()  # other orders that the step met or triggered
        self.is_refused = False
        self.is_replayed = False  # the book already holds the step's order

    def divergence(
        self,
        instruction: Instruction | None,
        key: list[object],
        breaches: list[Breach],
        step: Native,
    ) -> Divergence:
        sides, seq = self.book.engine.book, step["seq"]
        bids, asks = self._residents(sides.bids), self._residents(sides.asks)
        size = max(len(self.expected), len(self.trades), len(self.touched), len(bids), len(asks))
        omitted = sum(max(0, len(pairs) - MAX_LISTED) for pairs in (self.expected, self.observed))
        history = [each for each in self.history if each.id in self.involved]
        return Divergence(
            id=stable_id([self.symbol, seq, *key]),
            symbol=self.symbol,
            seq=seq,
            violates=violates(breaches),
            message=sentence(breaches),
            expected=_pairs(self.expected),
            observed=_pairs(self.observed),
            omitted=omitted,
            instruction={} if instruction is None else _numbered(instruction),
            where=place_of(instruction or self.trades[0]),
            trades=[as_native(trade) for trade in self.trades[:MAX_LISTED]],
            bids=[_resident(order) for order in bids[:MAX_LISTED]],
            asks=[_resident(order) for order in asks[:MAX_LISTED]],
            history=[_numbered(each) for each in history[-_MAX_HISTORY:] if each.id],
            reproduction=None if size > MAX_LISTED else self._reproduction(bids + asks, step),
        )

    def _residents(self, side: Side) -> list[Order]:
        """The best few, those involved and the few behind them, most competitive first."""
        orders = self.book.engine.book.orders
        wanted = self.involved | self.touched
        found = {key: orders[key] for key in wanted if key in orders}
        others = 0
        order = side.top()
        while order is not None and others < _BEST_FEW:
            others += order.id not in wanted
            found[order.id] = order
            order = side.after(order)
        return sorted([o for o in found.values() if o.is_bid == side.is_bid], key=competitiveness)

    def _reproduction(self, residents: list[Order], step: Native) -> Reproduction | None:
        if self.is_replayed and not self.trades:
            return None
        engine, name = self.book.engine, self.symbol
        stops = engine.holdings.stops
        book: list[Native] = []
        if engine.phase != CONTINUOUS:
            book.append({"type": "phase", "symbol": name, "phase": engine.phase})
        elif engine.opening_price is not None:
            price = to_text(engine.opening_price)
            book.append({"type": "phase", "symbol": name, "phase": CONTINUOUS, "price": price})
        kept = [order for order in residents if not (self.is_replayed and order.id == step["id"])]
        book += [book_entry(name, order, False) for order in kept]
        waiting = [stops[key] for key in self.involved | self.touched if key in stops]
        book += [book_entry(name, stop, True) for stop in sorted(waiting, key=_arrival)]
        book += self._uncertain_entries(step)
        trades = [as_native(trade) | {"cause": step["seq"]} for trade in self.trades]
        if self.is_refused:
            reject = {"type": "reject", "symbol": name, "id": step.get("id"), "cause": step["seq"]}
            trades.insert(0, reject)
        return Reproduction(book, [step], trades, to_builtins(engine.rules))

    def _uncertain_entries(self, step: Native) -> list[Native]:
        entries: dict[str, Native] = {}
        for is_bid in (True, False):
            for key in sorted({trade.party(is_bid) for trade in self.trades}):
                is_new = key == step.get("id") and step["type"] == "order"
                bounds = self.book.bounds(key)
                if not is_new and bounds is not None and self.book.is_uncertain(key):
                    entries[key] = uncertain_entry(self.symbol, key, is_bid, bounds)
        return list(entries.values())


def _arrival(order: Order) -> int:
    return order.arrival


def _numbered(instruction: Instruction) -> Native:
    native = as_native(instruction)
    if instruction.kind == ORDER and instruction.rank != ABSENT:
        native["timestamp"] = instruction.rank
    return native | {"seq": instruction.number}


def _pairs(matching: Matching) -> list[Pair]:
    listed = list(matching.items())[:MAX_LISTED]
    return [Pair(bid_id, ask_id, to_text(qty)) for (bid_id, ask_id), qty in listed]


def _resident(order: Order) -> Resident:
    seq = None if order.seq == ABSENT else order.seq
    return Resident(order.id, to_text(order.price), to_text(order.qty), seq)
