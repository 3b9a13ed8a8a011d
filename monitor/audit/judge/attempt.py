"""The shadow's run of one instruction, recorded and then undone."""

from monitor.auction.messages import PHASE, Instruction
from monitor.auction.order import Fill, Order
from monitor.audit.bounds.book import KnownBook


class Attempt:
    """Its order has traded `elsewhere` with orders outside the shadow; `turns` takers may enter."""

    def __init__(
        self, book: KnownBook, instruction: Instruction, elsewhere: int, turns: int, lot: int
    ) -> None:
        self.book = book
        self.instruction = instruction
        self.elsewhere = elsewhere
        self.turns = turns
        self.lot = lot
        engine = book.engine
        self.opening_price = engine.opening_price
        self.entrants: list[Order] = []  # each taker as it entered
        engine.entrants = self.entrants
        self.perform(turns)
        engine.entrants = None
        self.fills: list[Fill] = engine.fills.copy()
        self.prevented = engine.matcher.prevented
        self.before: dict[str, Order] = {}  # all that it touched, as they were
        for change in engine.holdings.changes:
            if change.order.id not in self.before:
                self.before[change.order.id] = change.before
        self.is_own_held = book.holdings.get(instruction.id) is not None
        stoppers = self._stoppers()
        engine.undo()
        self.meets_presumed = any(not book.is_firm(order) for order in self._met(stoppers))

    def own(self) -> Order | None:
        """The instruction's own order as it entered, if it did."""
        return self.entrants[0] if self.entrants and self.instruction.kind != PHASE else None

    def stops(self) -> list[Order]:
        return self.entrants if self.instruction.kind == PHASE else self.entrants[1:]

    def perform(self, turns: int) -> None:
        """Execute it, to be committed or undone by the caller."""
        engine = self.book.engine
        usual, engine.matcher.lot = engine.matcher.lot, self.lot
        if not engine.ignores(self.instruction):
            engine.execute(self.instruction, self.elsewhere, turns)
        engine.matcher.lot = usual

    def _stoppers(self) -> list[Order]:
        """The orders at which a taker's terms may have ended its turn, with no trade."""
        book, found = self.book, []
        for taker in self.entrants:
            top = book.engine.book.side(not taker.is_bid).top()
            if top is not None and taker.accepts(top.price) and book.consults_book(taker):
                found.append(top)
        return found

    def _met(self, stoppers: list[Order]) -> list[Order]:
        held = [self.book.holdings.get(key) for key in [*self.before, *[o.id for o in stoppers]]]
        return [order for order in held if order is not None]
