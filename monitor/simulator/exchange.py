"""A seeded exchange: the same scenario always publishes the same messages.

exchange = Exchange(Scenario(seed=7, symbols=3, faults=("cancel-ignored",)))
batch = exchange.play(10_000)  # and again, for what follows
batch.instructions, batch.trades  # msgspec encodes each as a native message
batch.faults  # each at the first step that shows it
"""

import itertools
from collections import deque
from collections.abc import Iterator
from decimal import Decimal
from random import Random

from msgspec import Struct

from monitor.auction.rules import Rulebook
from monitor.config.schema import nearest
from monitor.errors import MonitorError
from monitor.simulator.engine import Engine
from monitor.simulator.faults.catalogue import FAULTS
from monitor.simulator.faults.injection import Injection
from monitor.simulator.faults.misstatements import MISSTATEMENTS
from monitor.simulator.flow import FLOWS, Flow, Traders
from monitor.simulator.messages import Batch, Injected, Instruction, Reject
from monitor.simulator.publisher import Published, Publisher

_NAMES = ("ACME", "BOLT", "CORE", "DUNE", "ECHO", "FERN", "GLOW", "HALO")
_MATCHING_NS = 1_000
_WARM_UP = 500
# Within these, a tick times a lot has 18 places at most and no sum is rounded.
_FINEST, _COARSEST = Decimal("1e-9"), Decimal("1e6")


class Scenario(Struct, frozen=True, kw_only=True):
    seed: int = 0
    symbols: int = 1
    suffix: str = ""  # on each symbol's name
    flow: Flow = FLOWS["mixed"]
    rulebook: Rulebook = Rulebook()
    cause: bool = True
    ts: bool = True
    start_ns: int = 1_700_000_000 * 10**9
    interval_ns: int = 10**6  # between the stamps of two instructions
    # Mass cancels with no symbol. Each must be written to every partition.
    cross_symbol: bool = False
    publishes: tuple[str, ...] = ()  # of `KINDS`, beside trades and rejects
    # The first starts once there is a book, and each next one `fault_every` instructions after
    # that, or when the one before has shown.
    faults: tuple[str, ...] = ()
    fault_every: int = 500
    repeat_faults: bool = False
    engine: type[Engine] = Engine  # or one of `BUGS`


class _Market:
    def __init__(self, symbol: str, scenario: Scenario, random: Random) -> None:
        self.symbol = symbol
        self.engine = scenario.engine(scenario.rulebook.of(symbol))
        for size in (self.engine.tick, self.engine.lot):
            if size > _COARSEST or size % _FINEST:
                raise MonitorError(
                    f"cannot simulate a tick or lot of {size}: the most is 9 places and 1000000"
                )
        self.traders = Traders(scenario.flow, random, self.engine, rejects_amends=scenario.cause)
        self.publisher = Publisher(symbol, scenario.publishes, scenario.seed)
        self.seq = 0
        self.trades = 0
        self.damaged = False


class Exchange:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.symbols = [_name(index) + scenario.suffix for index in range(scenario.symbols)]
        self.played = 0
        self.pending = deque(scenario.faults)  # faults that have not shown yet
        stamps = itertools.count(scenario.start_ns + scenario.interval_ns, scenario.interval_ns)
        self._stamps: Iterator[int | None] = stamps if scenario.ts else itertools.repeat(None)
        self._random = Random(scenario.seed)
        self._markets = [_Market(symbol, scenario, self._random) for symbol in self.symbols]
        self._injection: Injection | None = None
        self._injected = 0
        self._next_fault = min(scenario.fault_every, _WARM_UP)
        for name in scenario.faults:
            _check_fault(name, scenario)

    def play(self, count: int) -> Batch:
        """The next `count` instructions, and all that the exchange publishes for them."""
        batch = Batch()
        markets, random = self._markets, self._random.random
        for _ in range(count):
            market = markets[int(random() * len(markets))]
            if self.pending and self.played >= self._next_fault:
                target = markets[self._injected % len(markets)]
                # Half of the flow goes where the fault is, so that it soon shows.
                if market is target or random() < 0.5:
                    self._play_fault(target, batch)
                    continue
            instruction = market.traders.next(market.engine)
            is_sweep = instruction.type == "mass_cancel" and not market.traders.refused
            if is_sweep and self._goes_everywhere(instruction):
                self._cancel_everywhere(instruction, batch)
            else:
                self._step(market, instruction, market.traders.refused, None, batch)
        return batch

    def engines(self) -> dict[str, Engine]:
        return {market.symbol: market.engine for market in self._markets}

    def _play_fault(self, market: _Market, batch: Batch) -> None:
        if market.damaged:
            # Orders that the last fault left uncertain could hide this one.
            market.damaged = False
            self._step(market, Instruction("mass_cancel"), False, None, batch)
            return
        if self.pending[0] in MISSTATEMENTS:
            self._play_misstatement(market, batch)
            return
        if self._injection is None:
            self._injection = Injection(FAULTS[self.pending[0]], self._random)
        instruction = market.traders.next(market.engine, self._injection.fault.bait)
        self._step(market, instruction, market.traders.refused, self._injection, batch)

    def _play_misstatement(self, market: _Market, batch: Batch) -> None:
        instruction, start = market.traders.next(market.engine), len(batch.trades)
        self._step(market, instruction, market.traders.refused, None, batch)
        outcomes, fault = batch.trades[start:], MISSTATEMENTS[self.pending[0]]
        # In an auction a venue may lawfully show the book as its uncross would leave it.
        may_be_lawful = fault.needs == "depth" and market.engine.phase == "auction"
        if not may_be_lawful and fault.commit(outcomes, market.engine.lot):
            batch.trades[start:] = outcomes
            market.damaged = True
            self._shown(market, fault.violates, frozenset(), batch)

    def _step(
        self,
        market: _Market,
        instruction: Instruction,
        refused: bool,
        injection: Injection | None,
        batch: Batch,
    ) -> None:
        market.seq += 1
        instruction.symbol, instruction.seq = market.symbol, market.seq
        instruction.ts = next(self._stamps)
        batch.instructions.append(instruction)
        self.played += 1
        start = len(batch.trades)
        market.publisher.look_at(market.engine)
        if injection is None:
            trades = [] if refused else market.engine.apply(instruction)
        else:
            trades, damaged = injection.step(market.engine, instruction, refused)
            if damaged is not None:
                market.engine, market.damaged = damaged, True
                self._shown(market, injection.fault.violates, injection.orders, batch)
        if trades or refused:
            ts = None if instruction.ts is None else instruction.ts + _MATCHING_NS
            cause = market.seq if self.scenario.cause else None
            if refused:
                kind = "" if instruction.type == "order" or cause else instruction.type
                batch.trades.append(Reject(market.symbol, instruction.id, ts, cause, kind))
            for trade in trades:
                market.trades += 1
                trade.symbol, trade.trade_id = market.symbol, str(market.trades)
                trade.ts, trade.cause = ts, cause
            batch.trades.extend(trades)
        if self.scenario.publishes:
            position = market.seq if self.scenario.cause else None
            step = Published(instruction, refused, batch.trades[start:], position)
            batch.trades[start:] = market.publisher.outcomes(market.engine, step)
        if instruction.type == "reset" and self._random.random() < 0.5:
            market.seq = market.trades = 0

    def _shown(self, market: _Market, violates: str, orders: frozenset[str], batch: Batch) -> None:
        name = self.pending.popleft()
        batch.faults.append(
            Injected(name, market.symbol, batch.instructions[-1].seq, violates, orders)
        )
        self._injection = None
        self._injected += 1
        self._next_fault += self.scenario.fault_every
        if self.scenario.repeat_faults:
            self.pending.append(name)

    def _goes_everywhere(self, cancel: Instruction) -> bool:
        wanted = self.scenario.cross_symbol and self._injection is None
        return wanted and bool(cancel.account) and self._random.random() * len(self.symbols) < 0.3

    def _cancel_everywhere(self, cancel: Instruction, batch: Batch) -> None:
        cancel.ts = next(self._stamps)
        batch.instructions.append(cancel)
        self.played += 1
        for market in self._markets:
            market.engine.apply(cancel)


def _check_fault(name: str, scenario: Scenario) -> None:
    if name in MISSTATEMENTS:
        kind = MISSTATEMENTS[name].needs
        if kind not in scenario.publishes:
            raise MonitorError(f"the fault {name} needs --publish {kind}")
        return
    if name not in FAULTS:
        raise MonitorError(f"unknown fault {name!r}; {nearest(name, [*FAULTS, *MISSTATEMENTS])}")
    for rules in (scenario.rulebook.default, *scenario.rulebook.symbols.values()):
        if unmet := FAULTS[name].unmet(rules):
            raise MonitorError(f"the fault {name} needs the rule {' and '.join(unmet)}")


def _name(index: int) -> str:
    lap, place = divmod(index, len(_NAMES))
    return _NAMES[place] + (str(lap + 1) if lap else "")
