"""Injects one fault by running a damaged twin beside the correct engine.

Until the two publish different trades, either could be the exchange. So a twin whose damage
spreads to a second order, lies too deep to matter or shows as something other than the fault's
property can be thrown away unseen, and the fault waits for another chance.
"""

from random import Random

from monitor.simulator.engine import Engine
from monitor.simulator.faults.catalogue import Fault
from monitor.simulator.faults.chance import Chance
from monitor.simulator.faults.evidence import Evidence, totals
from monitor.simulator.messages import Instruction, Trade

_PATIENCE = 40  # steps that damage may stay hidden


class Injection:
    def __init__(self, fault: Fault, random: Random) -> None:
        self.fault = fault
        self.orders: frozenset[str] = frozenset()  # once it has shown: see `Injected`
        self._random = random
        self._twin: Engine | None = None
        self._victim = ""
        self._hidden_for = 0

    def step(
        self, engine: Engine, instruction: Instruction, refused: bool
    ) -> tuple[list[Trade], Engine | None]:
        """Take a step. Return its trades and, if they show the fault, the engine to go on with."""
        before = engine.copy()
        right = [] if refused else engine.apply(instruction)
        twin, self._twin = self._twin, None
        if twin is not None:
            wrong = [] if refused else twin.apply(instruction)
            self._hidden_for += 1
        else:
            if self.fault.on_trade and not right:
                return right, None
            twin = before.copy()
            chance = Chance(twin, instruction, refused, right, self._random)
            published = self.fault.commit(chance)
            # A fault that prints an order's limit has none to print for a market order.
            if published is None or not all(trade.price.is_finite() for trade in published):
                return right, None
            wrong, self._victim, self._hidden_for = published, chance.victim, 0
        if wrong == right:
            if self._hidden_for < _PATIENCE and self._only_victim_differs(engine, twin):
                self._twin = twin
            return right, None
        if self._victim and totals(wrong)[self._victim] == totals(right)[self._victim]:
            return right, None
        if Evidence(before, instruction, refused, right, wrong).breaks(self.fault.violates):
            self.orders = frozenset(totals(right + wrong))
            return wrong, twin
        return right, None

    def _only_victim_differs(self, engine: Engine, twin: Engine) -> bool:
        one, other = (
            [(order.id, order.price, order.qty, order.shown) for order in each.book.orders()]
            for each in (engine, twin)
        )
        if one == other or engine.reached != twin.reached:
            return False
        return [row for row in one if row[0] != self._victim] == [
            row for row in other if row[0] != self._victim
        ]
