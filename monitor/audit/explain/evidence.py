"""A divergence with all that a person needs to act on it. Call with the book before the step."""

from collections.abc import Sequence
from typing import Final

from msgspec import to_builtins

from monitor.auction.book import Side
from monitor.auction.exact import to_text
from monitor.auction.messages import ABSENT, CONTINUOUS, ORDER, Instruction, Outcome, Trade
from monitor.auction.native_form import as_native, book_entry
from monitor.auction.order import Fill, Order, competitiveness
from monitor.auction.properties import Matching, canonical, traded
from monitor.audit.bounds.book import KnownBook
from monitor.audit.breach import Breach, named
from monitor.audit.context import place_of, stable_id
from monitor.audit.explain import harm
from monitor.audit.explain.harm import Misprint
from monitor.audit.explain.retell import retold
from monitor.audit.explain.sentences import amount, first_of, sentence, violates
from monitor.audit.explain.signature import Signature
from monitor.audit.explain.symptoms import level_in
from monitor.audit.findings import Clues, Divergence, Native, Pair, Place, Reproduction, Resident
from monitor.audit.judge.verdict import Verdict
from monitor.audit.start import uncertain_entry
from monitor.audit.step import REFUSED

MAX_LISTED: Final = 1000
_BEST_FEW: Final = 5
_MAX_HISTORY: Final = 20


def of_step(
    book: KnownBook, history: list[Instruction], verdict: Verdict, reproduces: bool = True
) -> Divergence:
    step, attempt = verdict.step, verdict.attempt
    instruction = step.instruction
    expected = verdict.trial.forecast.owed if attempt is None else canonical(attempt.fills)
    evidence = Evidence(book, instruction.symbol, history, expected, step.trades)
    evidence.involved.add(instruction.id)
    evidence.touched = set() if attempt is None else set(attempt.before)
    evidence.is_refused = step.fate == REFUSED
    evidence.fills = [] if attempt is None else attempt.fills
    evidence.reproduces = reproduces
    evidence.is_real = instruction.rank == ABSENT
    native = as_native(instruction)
    native["seq"] = instruction.number
    made = evidence.observed
    breaches = [retold(book, verdict, breach, expected, made) for breach in verdict.breaches]
    return evidence.divergence(instruction, _key(instruction), breaches, native)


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
    idle = idle_step(trade.symbol, seq, blamed)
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
    return evidence.divergence(placement, _key(placement), [breach], native)


def idle_step(symbol: str, seq: int, like: Instruction | None) -> Native:
    """One that does nothing, for a reproduction whose book is already as the step left it."""
    idle: Native = {"type": "cancel", "symbol": symbol, "seq": seq, "id": "no such order"}
    return idle | ({"sequence_epoch": like.epoch} if like is not None and like.epoch else {})


def _key(instruction: Instruction) -> list[object]:
    return [instruction.id, instruction.ts]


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
        self.whole: list[Order] = []  # and any that a reproduction must hold besides
        self.where: Place | None = None  # if not the instruction's
        self.fills: list[Fill] = []  # the shadow's
        self.reproduces = True
        self.is_real = False  # the reproduction's step serves as the finding's instruction too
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
        wanted = self._resting(self.involved | self.touched)
        bids, asks = self._residents(sides.bids, wanted), self._residents(sides.asks, wanted)
        size = max(len(self.expected), len(self.trades), len(self.touched), len(bids), len(asks))
        omitted = max(0, len(self.expected) - MAX_LISTED) + max(0, len(self.observed) - MAX_LISTED)
        broken = violates(breaches)
        misprints = harm.misprinted(self.fills, self.trades, self.book.price_rule)
        is_small = self.reproduces and size <= MAX_LISTED
        epoch = [step["sequence_epoch"]] if "sequence_epoch" in step else []
        return Divergence(
            id=stable_id([self.symbol, seq, *key, *epoch]),
            symbol=self.symbol,
            seq=seq,
            violates=broken,
            message=sentence(breaches, broken),
            expected=_priced(self._as_allowed()) if misprints else _pairs(self.expected),
            observed=_priced(self.trades) if misprints else _pairs(self.observed),
            omitted=omitted,
            instruction=step if self.is_real else _numbered(instruction),
            where=self.where or place_of(instruction or self.trades[0]),
            trades=[as_native(trade) for trade in self.trades[:MAX_LISTED]],
            bids=[_resident(order) for order in bids[:MAX_LISTED]],
            asks=[_resident(order) for order in asks[:MAX_LISTED]],
            history=self._past(),
            reproduction=self._reproduction(bids + asks, step) if is_small else None,
            clues=self._clues(instruction, first_of(breaches, broken[0]), misprints),
        )

    def _resting(self, keys: set[str]) -> dict[str, Order]:
        orders = self.book.engine.book.orders
        return {key: orders[key] for key in keys if key in orders}

    def _past(self) -> list[Native]:
        involved = self.involved
        steps = [each for each in self.history if each.id in involved]
        return [_numbered(each) for each in steps[-_MAX_HISTORY:] if each.id]

    def _as_allowed(self) -> list[Fill]:
        """The shadow's fills, each at the exchange's price if the rules allow that one too."""
        printed = {(trade.bid_id, trade.ask_id): trade.price for trade in self.trades}
        fills: list[Fill] = []
        for fill in self.fills:
            price = printed.get((fill.bid_id, fill.ask_id))
            if (
                price is not None
                and price != fill.price
                and fill.accepts(price, self.book.price_rule)
            ):
                fill = Fill(fill.taker, fill.maker, fill.qty, price)
            fills.append(fill)
        return fills

    def _clues(self, step: Instruction | None, breach: Breach, misprints: list[Misprint]) -> Clues:
        residents, fills = self.book.engine.book.orders, self.fills
        makers = [fill.maker for fill in fills]
        signature = Signature(self.book, self.history, step, self.trades, makers)
        signature.read(breach)
        if breach.kind in ("two_prices", "auction_price"):
            misprints = harm.in_an_uncross(self.trades)
        elif breach.kind == "passed_price" and fills and not misprints:
            misprints = harm.at_worse_levels(fills, self.trades, residents)
        taker_id = "" if step is None else step.id
        passed = harm.passed_over(residents, taker_id, self.expected, self.observed)
        orders = sorted([key for key in self.involved if key])
        resting = [residents[key] for key in orders if key in residents]
        levels = {(order.is_bid, order.price) for order in resting}
        if (level := level_in(breach)) is not None:
            levels.add(level)
        return Clues(
            signature.symptom,
            signature.cause,
            sorted(signature.hints),
            orders,
            sorted(levels),
            harm.harm(passed, misprints),
        )

    def _residents(self, side: Side, wanted: dict[str, Order]) -> list[Order]:
        """The best few, those involved and the few behind them, most competitive first."""
        found: list[Order] = []
        others = 0
        order = side.top()
        while order is not None and others < _BEST_FEW:
            others += wanted.pop(order.id, None) is None
            found.append(order)
            order = side.after(order)
        deeper = [each for each in wanted.values() if each.is_bid == side.is_bid]
        return found + sorted(deeper, key=competitiveness) if deeper else found

    def _reproduction(self, residents: list[Order], step: Native) -> Reproduction | None:
        if self.is_replayed and not self.trades:
            return None
        book = self._starting_book(residents, step)
        published: list[Outcome] = []
        for trade in self.trades:
            published += [trade] if trade.sides is None else [*trade.sides]
        trades = [as_native(part) | {"cause": step["seq"]} for part in published]
        if self.is_refused:
            reject = {"type": "reject", "symbol": self.symbol, "id": step.get("id")}
            trades.insert(0, reject | {"cause": step["seq"]})
        if "new_id" in step:  # the book has the order under that id already
            step = {key: value for key, value in step.items() if key != "new_id"} | {
                "id": step["new_id"]
            }
        return Reproduction(book, [step], trades, to_builtins(self.book.engine.rules))

    def _starting_book(self, residents: list[Order], step: Native) -> list[Native]:
        engine, name = self.book.engine, self.symbol
        stops = engine.holdings.stops
        book: list[Native] = []
        if engine.phase != CONTINUOUS:
            book.append({"type": "phase", "symbol": name, "phase": engine.phase})
        elif engine.opening_price is not None:
            price = to_text(engine.opening_price)
            book.append({"type": "phase", "symbol": name, "phase": CONTINUOUS, "price": price})
        kept = [order for order in residents if not (self.is_replayed and order.id == step["id"])]
        kept = sorted({order.id: order for order in kept + self.whole}.values(), key=_queue_order)
        book += [book_entry(name, order, False) for order in kept]
        waiting = [stops[key] for key in self.involved | self.touched if key in stops]
        book += [book_entry(name, stop, True) for stop in sorted(waiting, key=_arrival)]
        return book + self._uncertain_entries(step)

    def _uncertain_entries(self, step: Native) -> list[Native]:
        entries: dict[str, Native] = {}
        for is_bid in (True, False):
            for key in sorted({trade.party(is_bid) for trade in self.trades}):
                is_new = key == step.get("id") and step["type"] == "order"
                bounds = self.book.bounds(key)
                if not is_new and bounds is not None and self.book.is_uncertain(key):
                    entries[key] = uncertain_entry(self.symbol, key, is_bid, bounds)
        return list(entries.values())


def _queue_order(order: Order) -> tuple[bool, tuple[int, int, int]]:
    return not order.is_bid, competitiveness(order)


def _arrival(order: Order) -> int:
    return order.arrival


def _numbered(instruction: Instruction | None) -> Native:
    if instruction is None:
        return {}
    native = as_native(instruction)
    if instruction.kind == ORDER and instruction.rank != ABSENT:
        native["timestamp"] = instruction.rank
    native["seq"] = instruction.number
    return native


def _pairs(matching: Matching) -> list[Pair]:
    listed = list(matching.items())[:MAX_LISTED]
    return [Pair(bid_id, ask_id, amount(qty)) for (bid_id, ask_id), qty in listed]


def _priced(transactions: Sequence[Fill | Trade]) -> list[Pair]:
    """Canonical form leaves prices out, and so would show the two matchings as the same."""
    totals: dict[tuple[str, str, int | None], int] = {}
    for each in transactions:
        key = (each.bid_id, each.ask_id, each.price)
        totals[key] = totals.get(key, 0) + each.qty
    return [
        Pair(bid_id, ask_id, amount(qty), None if price is None else amount(price))
        for (bid_id, ask_id, price), qty in list(totals.items())[:MAX_LISTED]
    ]


def _resident(order: Order) -> Resident:
    seq = None if order.seq == ABSENT else order.seq
    return Resident(order.id, amount(order.price), amount(order.qty), seq)
